"""Batches of patterns in, outcomes out. All vector code lives here."""
