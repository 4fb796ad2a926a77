"""Frame error rates on the binary symmetric channel."""
