"""Files of arrays and JSON: written atomically, and read without running any code."""
