"""Real frequencies: the gap, a smooth self-energy, and transport."""
