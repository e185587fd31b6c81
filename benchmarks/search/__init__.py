"""`AdaptiveMOFAHL` against its peers."""
