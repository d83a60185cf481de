"""Exact impurity models with spin-orbit coupling, whose interaction keeps no number of a spin."""
