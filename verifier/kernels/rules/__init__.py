"""The variable node and check node rules of every decoder family, written for tracing."""
