"""Read the user's input and band files, and turn them into numbers and lattices."""
