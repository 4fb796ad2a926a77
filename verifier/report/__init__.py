"""A run's result as JSON, as text and as a page."""
