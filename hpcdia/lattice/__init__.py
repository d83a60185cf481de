"""What a local self-energy sees of a lattice: Tr ln and G_loc."""
