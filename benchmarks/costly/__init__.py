"""`SurrogateMOFAHL` against its peers, on plain problems."""
