"""`AdaptiveMOFAHL`, and the parts of its swarm, which `SurrogateMOFAHL` uses too."""
