"""What a run's evaluations say of its answer."""
