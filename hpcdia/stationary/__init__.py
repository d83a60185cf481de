"""Find one stationary point from scratch: a DMFT start, a growing bath, and Newton's method."""
