"""Pieces of the functional that both routes share."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.model import Impurity, SolvedImpurity
from hpcdia.lattice.base import Lattice
from hpcdia.potential.reference import Reference

# At T = 0 a finite bath always misses G_loc as ω → 0, so the residual starts at this many spreads.
_RESIDUAL_FROM = 0.05


def free_levels(eps: Real, T: float) -> tuple[Real, Real]:
    """Return the grand potential of each free mode ε (n − ½), and its derivative by ε."""
    if T == 0:
        return -np.abs(eps) / 2, -np.sign(eps) / 2
    half = eps / (2 * T)
    return -T * np.logaddexp(half, -half), -0.5 * np.tanh(half)


def offset(reference: Reference) -> float:
    """Return what the usual form of H, in n and not n − ½, adds to Ω."""
    return -reference.interaction.constant - sum(reference.shifts.tolist()) / 2


def derivatives(
    reference: Reference,
    impurity: Impurity,
    solution: SolvedImpurity,
    omega: float,
    star: Real | None,
    by_shift: Real,
    kinetic: float,
) -> tuple[float, Real, Real, Real, Real]:
    """Return the derivatives of Ω by T, the interaction, the levels, ε and V.

    `star` holds those of Ω − `offset` by the star parameters, or is None if none are wanted.
    `kinetic` is the derivative by the scale of the band. The one by T follows by Euler's theorem,
    since Ω is of first degree in all these energies and T together.
    """
    terms, (levels, eps, V) = len(reference.interaction.strengths), impurity.symmetry.places
    if star is None:
        by_T, star = 0.0, np.zeros(len(impurity.star))
    else:
        star[:terms] -= reference.orbitals / 2 * reference.interaction.operators.hartree
        energy = float(impurity.star @ star + reference.shifts @ by_shift) + kinetic
        by_T = (omega - energy) / reference.T if reference.T else -math.log(solution.degeneracy)
    return float(by_T), star[:terms], star[levels], star[eps], star[V]


def free_moments(solution: SolvedImpurity, reference: Reference) -> NDArray[np.bool_]:
    """Tell which flavours carry a degenerate ground state at T = 0; their Σ has a pole in the gap.

    They are those of the orbitals with an odd number of electrons or, if there is none, all.
    """
    carriers = (solution.odd_orbitals or -1) * (reference.T == 0 and solution.degeneracy > 1)
    return (carriers >> np.arange(len(reference.baths)) // 2 & 1).astype(bool)


def largest_residual(lattice: Lattice, T: float, omega: Real, mismatch: Complex) -> float:
    """Return max |G_loc − G'| over the flavours and the frequencies that count."""
    counted = mismatch if T else mismatch[:, omega >= _RESIDUAL_FROM * lattice.spread]
    return float(np.abs(counted).max())


def bath_residuals(
    lattice: Lattice, omega: Real, shares: Real, zeta: Complex, field: Complex, wanted: Complex
) -> tuple[float, float]:
    """Return R = T Σ_n ρ/(1 + ρ)/(1 + ω²) in spreads, summed over orbitals, averaged over spins.

    ρ is the square of 1/G_loc − 1/G', which vanishes in DMFT. The second result is the part of R
    that Σ feels: each term counts by the share of Im Σ in Im 1/G', which free electrons lack.
    """
    rho, unit = np.abs((field - wanted) / lattice.spread) ** 2, lattice.spread
    terms = rho / (1 + rho) * (shares / (1 + (omega / unit) ** 2) / (2 * unit))
    scattering = np.maximum(zeta.imag - omega, 0)
    return float(terms.sum()), float(np.vdot(terms, scattering / (scattering + omega - field.imag)))
