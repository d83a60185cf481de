"""Integrals over a density of states."""
