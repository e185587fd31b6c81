"""How often the report's claims are made, and how often they are wrong."""
