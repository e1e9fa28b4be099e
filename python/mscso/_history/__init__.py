"""A run's evaluations with their description: from a result, a log or a prior."""
