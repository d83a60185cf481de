"""The signs of a stationary point that is no physical solution. Energies are in spreads."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hpcdia.arrays import Real
from hpcdia.impurity.bath import Bath
from hpcdia.potential.reference import Potential


def runs_away(baths: Sequence[Bath], levels: Real, shifts: Real, T: float, strength: float) -> bool:
    """Tell whether a bath is on its way to one of the stationary points at infinity.

    A level that is far away no longer moves Σ, so F is flat there. A true solution follows DMFT,
    where |Δ + ε_c| < 1/ω.
    """
    omega = 1 + np.pi * T
    scale = omega + strength + np.abs(shifts).max()
    for bath, level, shift in zip(baths, levels, shifts):
        field = bath.hybridisation(np.array([1j * omega]))[0] + level + shift
        if abs(field) > 3 or np.abs(bath.eps).max(initial=0) > 20 * scale:
            return True
    return False


def fills_alike(potential: Potential) -> bool:
    """Tell whether the impurity is about as full as the lattice, in each flavour.

    If it is all empty or all full, Σ is a constant that no parameter moves: F is then flat, and
    stationary only in name.
    """
    carriers = _carriers(potential)
    apart = np.abs(potential.by_shift + potential.impurity_density).max()
    return bool(carriers.max() < 2 * carriers.min() + 1e-6 and apart < 0.2)


def has_left_the_band(potential: Potential, missing_density: float) -> bool:
    """Outside the band μ is a soft mode, which a search may leave far from the density's."""
    return bool(abs(missing_density) > min(2e-3, 0.1 * _carriers(potential)[0] + 1e-5))


def _carriers(potential: Potential) -> Real:
    """Return the electrons or holes, whichever are fewer, of the lattice and of the impurity."""
    densities = np.array([-potential.by_shift, potential.impurity_density])
    return np.where(densities[0] < 0.5, densities, 1 - densities).sum(axis=1)
