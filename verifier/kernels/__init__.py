"""The fast decoders: batches of error patterns in, outcomes out.

A *kernel* decodes many patterns at once, one in each *lane* of a vector. Its node rules (`rules/`) are traced into
vector loops (`tracing/`), laid out for one code (`program.py`, `schedules.py`) and called in order (`driver/`).
docs/kernels.md explains the terms.
"""
