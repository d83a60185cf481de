"""The leading effect of the hybridisation that a finite bath misses.

DMFT would have G′ = G_loc. Their difference δG changes Σ to first order, and the stationary Ω by
about Tr δG δΣ. The exact δΣ needs the impurity's two-particle vertex. But Σ(τ) is roughly a
product of Green's functions at the same τ, and exactly so in second order of U. So

    δΣ(τ) ≈ Σ(τ) δG(τ)/G′(τ)        δΩ ≈ ∫ dτ Tr δΣ(τ) δG(−τ)

with the impurity's own Σ. The factors of order one are left to `scans/uncertainty.py`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.numerics.stacks import mean_of
from hpcdia.potential.hosts.base import Dressed
from hpcdia.potential.imaginary_time import TimeRule

# G′(τ) of a gapped flavour falls below any error, and is taken to be at least this.
_LEAST_GREEN = 1e-3


class BathError(NamedTuple):
    """The estimated errors from a finite bath. Each is a sum over the flavours."""

    omega: float  # δΩ
    slow: float  # ∫ τ d(δΩ), which is δΩ over the energy at which it arises
    Z: float  # δZ


def bath_error(
    rule: TimeRule, T: float, omega: Real, impurity: Dressed, local: Complex
) -> BathError:
    """Return the errors of one impurity, summed over its atoms. `local` has each atom's G_loc."""
    functions = np.array([-impurity.zeta, impurity.green, mean_of(local)])[:, :, rule.nodes]
    blocks, rows = functions.shape[1], functions.shape[-1]
    functions[0] += 1j * omega[rule.nodes, None, None] * np.eye(rows)
    # The symmetric part has real residues. Each function becomes [flavour, column, end, τ].
    symmetric = (functions + functions.swapaxes(3, 4)).reshape(3, blocks, -1, rows * rows) / 2
    sigma, green, lattice = rule(symmetric.swapaxes(2, 3)).reshape(3, blocks * rows, rows, 2, -1)
    sigma, missed = sigma * rule.steps, lattice - green
    diagonal = np.arange(blocks * rows), np.tile(np.arange(rows), blocks)
    sigma[diagonal] = np.maximum(sigma[diagonal], 0)
    size = np.maximum(green[diagonal], 0) + _LEAST_GREEN

    # Σ of one flavour depends on the G of every flavour, so δG/G′ is averaged over them.
    typical = (np.sqrt((missed**2).sum(axis=1)) / size).sum(axis=(0, 1)) / (2 * len(size))
    terms = np.abs(sigma * missed[:, :, ::-1]).sum(axis=(0, 1, 2)) * typical

    # 1/Z − 1 = −Im Σ(iω)/ω at the first frequency.
    kernel = np.sin(math.pi * T * rule.times) / (math.pi * T) if T else rule.times
    slope = (sigma[diagonal] @ kernel).sum(axis=1)
    change = (sigma[diagonal] * missed[diagonal] / size @ kernel).sum(axis=1)
    by_Z = np.abs(change) / (1 + slope) ** 2
    sums = terms.sum(), terms @ rule.times, by_Z.sum()
    return BathError(*(len(local) * float(value) for value in sums))
