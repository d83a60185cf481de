"""Reference systems whose Σ comes in blocks, and the one adapter by which the search sees them."""
