"""Error rates, on the binary symmetric channel and on soft input."""
