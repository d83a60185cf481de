"""The Python interface: one stationary point, or the functional at a given bath."""
