"""Wick's theorem. Every bath is stationary at U = 0, so it stands in for the derivatives of Ω."""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Real
from hpcdia.systems.observables import Observables


def spin_correlations(up: Real, down: Real) -> Real:
    """Return ⟨S_i · S_j⟩ from the density matrix of each spin."""
    moments, unit = np.diag(up - down), np.eye(len(up))
    along = np.outer(moments, moments) + up * (unit - up) + down * (unit - down)
    return along / 4 + (up * (unit - down) + down * (unit - up)) / 2


def double_occupancy_and_spin(state: Observables) -> tuple[float, float]:
    """Return Σ ⟨n↑ n↓⟩ and ⟨S²⟩ of a site."""
    system, double, squared = state.system, 0.0, 0.0
    for place, (up, down) in zip(system.placements, state.on_atoms):
        sites = np.arange(len(up)) // len(system.site_shares(place.impurity))
        double += up.diagonal() @ down.diagonal()
        squared += spin_correlations(up, down)[np.equal.outer(sites, sites)].sum()
    return float(double) / system.sites, float(squared) / system.sites
