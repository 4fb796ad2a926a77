"""Built on runs: inspection, critical numbers, error rates and decoder design."""
