"""Tr ln and G_loc of a lattice, for a local self-energy."""
