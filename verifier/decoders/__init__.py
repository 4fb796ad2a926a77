"""Decoder definitions as frozen data, their validation, and the plain reference decoder."""
