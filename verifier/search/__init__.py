"""The search for light failures, which limit a guarantee from above. docs/capability.md explains it."""
