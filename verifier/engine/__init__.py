"""A job becomes work units; executors run them; the journal records them; tallies merge."""
