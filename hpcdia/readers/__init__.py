"""From what users write, and the files that they bring, to numbers and lattices."""
