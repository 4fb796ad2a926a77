"""Compiling numba kernels, and keeping compiled code on disk."""
