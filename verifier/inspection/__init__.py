"""What a decoder does with one pattern."""
