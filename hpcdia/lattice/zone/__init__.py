"""Bands that are given by H(k), and their sums over the Brillouin zone."""
