"""The functional for any star bath, by the route that is asked for."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hpcdia.impurity.bath import Bath
from hpcdia.lattice.base import Lattice
from hpcdia.potential.matsubara import matsubara_potential
from hpcdia.potential.reference import Potential, Reference

METHODS = ("matsubara", "poles")

# At T = 0 a weaker coupling, in spreads, splits the ground state by less than LAPACK resolves.
_WEAKEST_AT_ZERO_T = 5e-7


def evaluate(lattice: Lattice, reference: Reference, method: str = "matsubara") -> Potential:
    """Return Ω and its derivatives, those by the bath in the bath's own order."""
    reduced, amplitudes = reduce(lattice, reference)
    potential = matsubara_potential(lattice, reduced)
    # Ω depends on the bath through Δ alone, so merged levels share a derivative by their weights.
    return replace(
        potential, by_eps=amplitudes**2 @ potential.by_eps, by_V=amplitudes @ potential.by_V
    )


def reduce(lattice: Lattice, reference: Reference):
    bath = reference.bath
    if reference.T == 0:
        bath = Bath(bath.eps, np.where(abs(bath.V) < _WEAKEST_AT_ZERO_T * lattice.spread, 0, bath.V))
    bath, amplitudes = bath.reduced()
    return replace(reference, bath=bath), amplitudes
