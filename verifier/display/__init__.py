"""Text, pages and drawings that all results share."""
