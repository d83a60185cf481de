"""Mott phase diagrams of the Hubbard model by the dynamical impurity approach."""

from hpcdia._version import __version__

__all__ = ["__version__"]
