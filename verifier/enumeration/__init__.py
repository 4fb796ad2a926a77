"""Sources of error patterns: all orbits, those inside subgraphs, sampled and listed."""
