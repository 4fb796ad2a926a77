"""Runs and what surrounds them, from the user's inputs to the result."""
