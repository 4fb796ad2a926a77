"""Decoders whose arithmetic is given as formulas. docs/datapaths.md defines them."""
