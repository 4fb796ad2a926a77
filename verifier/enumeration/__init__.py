"""Sources of error patterns: all orbits, those inside sets, samples, and hard ones for tests."""
