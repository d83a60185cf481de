"""Densities of states, and the readers of band files."""

from hpcdia.lattice.base import Lattice
from hpcdia.lattice.factory import make_lattice

__all__ = ["Lattice", "make_lattice"]
