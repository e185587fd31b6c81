"""Tells whether a user's model has been edited."""
