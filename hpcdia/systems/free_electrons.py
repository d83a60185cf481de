"""Wick's theorem. Every bath is stationary at U = 0, so it stands in for the derivatives of Ω."""

from __future__ import annotations

from itertools import product

import numpy as np

from hpcdia.arrays import Real
from hpcdia.lattice.angular import PAULI
from hpcdia.systems.observables import Observables


def spin_correlations(up: Real, down: Real) -> Real:
    """Return ⟨S_i · S_j⟩ from the density matrix of each spin."""
    moments, unit = np.diag(up - down), np.eye(len(up))
    along = np.outer(moments, moments) + up * (unit - up) + down * (unit - down)
    return along / 4 + (up * (unit - down) + down * (unit - up)) / 2


def double_occupancy_and_spin(state: Observables) -> tuple[float, float]:
    """Return Σ ⟨n↑ n↓⟩ and ⟨S²⟩ of a site."""
    system, double, squared = state.system, 0.0, 0.0
    for place in system.placements:
        density, orbitals = state.on_spinors(place), place.frame.shape[1]
        up, down, flips = (
            density.diagonal()[:orbitals],
            density.diagonal()[orbitals:],
            density.diagonal(orbitals),
        )
        double += (up @ down - np.vdot(flips, flips)).real
        sites = np.arange(orbitals) // len(system.site_shares(place.impurity))
        for site, sigma in product(np.unique(sites), PAULI):
            spin = np.kron(sigma / 2, np.diag(sites == site))
            weighted = spin @ density
            squared += (weighted.trace() ** 2 + (weighted @ (spin - weighted)).trace()).real
    return float(double) / system.sites, float(squared) / system.sites
