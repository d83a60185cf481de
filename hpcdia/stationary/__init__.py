"""From nothing to one stationary point: a start from DMFT, a growing bath, and Newton's method."""
