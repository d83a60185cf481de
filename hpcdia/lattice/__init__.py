"""Densities of states, and the readers of band files."""
