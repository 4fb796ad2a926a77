"""Readers and writers of parity-check matrix files."""
