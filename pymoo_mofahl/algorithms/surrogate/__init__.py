"""`SurrogateMOFAHL`, and how it divides its budget among its three sources of designs."""
