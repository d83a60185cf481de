"""The leading effect of the hybridisation that a finite bath misses.

DMFT would have G′ = G_loc. Their difference δG changes Σ to first order, and the stationary Ω by
about Tr δG δΣ. The exact δΣ needs the impurity's two-particle vertex. But Σ(τ) is roughly a
product of Green's functions at the same τ, and exactly so in second order of U. So

    δΣ(τ) ≈ Σ(τ) δG(τ)/G′(τ)        δΩ ≈ ∫ dτ δΣ(τ) δG(−τ)

with the impurity's own Σ. The factors of order one are left to `scans/uncertainty.py`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.numerics.stacks import diagonals, mean_of
from hpcdia.potential.hosts.base import Dressed
from hpcdia.potential.imaginary_time import TimeRule

# G′(τ) of a gapped flavour falls below any error, and is taken to be at least this.
_LEAST_GREEN = 1e-3


class BathError(NamedTuple):
    """Each is a sum over the flavours."""

    omega: float  # δΩ
    slow: float  # ∫ τ d(δΩ), which is δΩ over the energy at which it arises
    Z: float  # δZ


def bath_error(
    rule: TimeRule, T: float, omega: Real, impurity: Dressed, local: Complex
) -> BathError:
    """Return that of an impurity at all its places, whose G_loc are in `local`."""
    functions = np.array([-impurity.zeta, impurity.green, mean_of(local)])[:, :, rule.nodes]
    flavours = diagonals(functions).swapaxes(2, 3).reshape(3, -1, functions.shape[2]).copy()
    flavours[0] += 1j * omega[rule.nodes]
    sigma, green, lattice = rule(flavours)
    sigma, missed = np.maximum(sigma, 0) * rule.steps, lattice - green
    relative = missed / (np.maximum(green, 0) + _LEAST_GREEN)
    # Σ of one flavour holds the Green's functions of all.
    typical = np.abs(relative).sum(axis=(0, 1)) / (2 * len(relative))
    terms = np.abs(sigma * missed[:, ::-1]).sum(axis=(0, 1)) * typical

    # 1/Z − 1 = −Im Σ(iω)/ω at the first frequency.
    kernel = np.sin(math.pi * T * rule.times) / (math.pi * T) if T else rule.times
    slope, change = (np.array([sigma, sigma * relative]) @ kernel).sum(axis=2)
    by_Z = np.abs(change) / (1 + slope) ** 2
    sums = terms.sum(), terms @ rule.times, by_Z.sum()
    return BathError(*(len(local) * float(value) for value in sums))
