"""Guarding guarantees: claims, and their comparison with a fresh run."""
