"""A small compiler: node rules that are written in Python are traced into vector loops."""
