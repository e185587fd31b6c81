"""What any problem is made of: its variables, its outputs, and the readings of those."""
