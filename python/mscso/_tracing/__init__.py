"""From the Python functions of a problem to tapes, for `jit=True`."""
