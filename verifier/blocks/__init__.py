"""The method of blocks: one decoding of a bound clears every pattern inside a set of bits (see docs/blocks.md)."""
