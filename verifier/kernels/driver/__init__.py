"""The numba code that packs patterns into lanes and calls the traced loops in order."""
