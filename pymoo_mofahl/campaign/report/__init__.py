"""Shows one run: its status as text, and a page to explore and share."""
