"""The impurity model: its baths, its symmetry, and the two engines that solve it."""
