"""The functional for any star bath, by the route that is asked for."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hpcdia.impurity.bath import Bath
from hpcdia.lattice.base import Lattice
from hpcdia.potential.matsubara import matsubara_potential
from hpcdia.potential.poles import pole_potential
from hpcdia.potential.reference import Potential, Reference

METHODS = ("matsubara", "poles")


def evaluate(lattice: Lattice, reference: Reference, method: str = "matsubara") -> Potential:
    """Return Ω and its derivatives, those by the bath in the bath's own order."""
    reference, amplitudes = reference.reduced(lattice)
    potential = (pole_potential if method == "poles" else _beside_mu)(lattice, reference)
    # Ω depends on the bath through Δ alone, so merged levels share a derivative by their weights.
    return replace(
        potential, by_eps=amplitudes**2 @ potential.by_eps, by_V=amplitudes @ potential.by_V
    )


def _beside_mu(lattice: Lattice, reference: Reference) -> Potential:
    """Take the Matsubara route, around the one place where it is ill-conditioned.

    G' vanishes at each bath level. At T = 0 the frequencies reach a level at μ, and without
    symmetry rounding then shifts that zero off the level. Ω is analytic in the level, so it is
    interpolated from four safe positions.
    """
    eps, V = reference.bath.eps, reference.bath.V
    if reference.T == 0 and len(eps) and not reference.is_symmetric(lattice):
        safe = 5e-3 * V**2 / (abs(reference.U) + V)
        if np.any(near := np.abs(eps) < safe):
            moved = (Bath(eps + step * safe * near, V) for step in (-4, -2, 2, 4))
            values = [
                matsubara_potential(lattice, replace(reference, bath=b)).pack() for b in moved
            ]
            return Potential.unpack(np.array([-1, 4, 4, -1]) / 6 @ values)
    return matsubara_potential(lattice, reference)
