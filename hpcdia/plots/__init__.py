"""Figures of results, as matplotlib Figure objects. pyplot is never used."""
