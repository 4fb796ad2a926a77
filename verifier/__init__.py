"""Prove how many errors an iterative LDPC decoder is guaranteed to correct."""
