"""Numbers that are worked out after a run: slopes, standard errors, prices and importances."""
