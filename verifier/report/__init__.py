"""Results as JSON, text, HTML, JUnit and plots, and their comparison with a baseline."""
