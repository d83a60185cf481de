"""Impurity models whose G' is a matrix: mixed orbitals, clusters and Nambu spinors."""
