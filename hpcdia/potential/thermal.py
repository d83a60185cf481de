"""Pieces of the functional that both routes share."""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.spectrum import Spectrum
from hpcdia.lattice.base import Lattice
from hpcdia.potential.reference import Reference

# At T = 0 a finite bath always misses G_loc as ω → 0, so the residual starts at this many spreads.
_RESIDUAL_FROM = 0.05


def free_levels(eps: Real, T: float) -> tuple[Real, Real]:
    """Return the grand potential of each free level ε (n − 1), and its derivative by ε."""
    if T == 0:
        return -np.abs(eps), -np.sign(eps)
    half = eps / (2 * T)
    return -2 * T * np.logaddexp(half, -half), -np.tanh(half)


def entropy(
    reference: Reference,
    spectrum: Spectrum,
    omega: float,
    star: Real,
    by_shift: float,
    kinetic: float,
) -> float:
    """Return −∂Ω/∂T from the derivatives by (U, level, each ε, each V), the shift and the band.

    By Euler's theorem: Ω is of first degree in all these energies and T together.
    """
    if reference.T == 0:
        return float(np.log(spectrum.partition))
    energies = np.concatenate(
        [[reference.U, reference.level], reference.bath.eps, reference.bath.V]
    )
    return float(energies @ star + reference.shift * by_shift + kinetic - omega) / reference.T


def largest_residual(lattice: Lattice, T: float, omega: Real, mismatch: Complex) -> float:
    """Return max |G_loc − G'| over the frequencies that count."""
    counted = omega >= (0 if T else _RESIDUAL_FROM * lattice.spread)
    return float(np.abs(mismatch[counted]).max())
