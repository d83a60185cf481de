"""The parts of the functional that both routes share."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.model import SolvedImpurity
from hpcdia.impurity.solution import ImpuritySolution
from hpcdia.impurity.star import Impurity, StarGradient
from hpcdia.numerics.stacks import mean_diagonal, squared_norm
from hpcdia.potential.bath_error import BathError, bath_error
from hpcdia.potential.hosts.base import Dressed, Host
from hpcdia.potential.imaginary_time import time_rule
from hpcdia.potential.reference import Reference
from hpcdia.potential.result import ImpurityResult, Potential

# At T = 0 a finite bath always misses G_loc as ω → 0, so the residual starts at this many spreads.
_RESIDUAL_FROM = 0.05


class Residuals(NamedTuple):
    """As in `Potential`, for all copies of one impurity."""

    largest: float
    whole: float
    felt: float
    error: BathError


def no_derivatives(impurity: Impurity) -> tuple[Real, StarGradient]:
    level, eps, V = impurity.stacked
    by_bath = np.zeros((*eps.shape, eps.shape[1]), level.dtype)
    return np.zeros(len(impurity.interaction.strengths)), StarGradient(0 * level, by_bath, 0 * V)


def assembled(
    reference: Reference,
    omega: float,
    error: float,
    filling: Real,
    kinetic: float | None,
    results: Sequence[ImpurityResult],
    misses: Sequence[Residuals],
    degeneracies: Sequence[float],
) -> Potential:
    """Return the potential of H in its usual form, from that of its form in n − ½.

    `filling` is ⟨c†c⟩ − ½, and `kinetic` the derivative by the scale of the hopping, or None if no
    derivatives are wanted. The one by T follows by Euler's theorem, since Ω is of first degree in
    all energies and T together.
    """
    T, structure = reference.T, reference.structure
    by_local, free, entropy = filling + structure.charge / 2, structure.orbitals, 0.0
    omega += float(np.vdot(reference.local, structure.charge).real) / 2
    energy = float(np.vdot(reference.local, by_local).real) + (kinetic or 0.0)
    for index, (impurity, result) in enumerate(zip(reference.impurities, results)):
        copies, interaction = reference.copies(index), impurity.interaction
        omega -= copies * interaction.constant
        free -= copies * impurity.orbitals
        if kinetic is not None:
            (level, eps, V), by = impurity.stacked, result.gradient
            result.by_interaction[:] -= (
                copies * impurity.orbitals / 2 * interaction.operators.hartree
            )
            energy += np.dot(result.by_interaction, interaction.strengths)
            energy += (np.vdot(level, by.level) + np.vdot(eps, by.eps) + np.vdot(V, by.V)).real
            entropy += copies * math.log(degeneracies[index])
    omega -= 2 * free * T * math.log(2)
    by_T = (omega - energy) / T if T and kinetic is not None else -entropy
    largest, residual, felt, errors = zip(*misses)
    head = float(omega), float(by_T), max(largest), sum(residual), sum(felt), float(error)
    return Potential(*head, by_local, tuple(results), BathError(*map(sum, zip(*errors))))


def without_free_moments(Z: Real, solution: SolvedImpurity | ImpuritySolution) -> Real:
    """Return the flavours' Z at T = 0, with zero where a degenerate ground state is a free moment.

    That is on the orbitals with an odd number of electrons or, if there is none, on all.
    """
    carriers = (solution.odd_orbitals or -1) * (solution.degeneracy > 1)
    return np.where(carriers >> np.arange(len(Z))[:, None, None] // 2 & 1, 0.0, Z)


def residuals(
    host: Host,
    omega: Real,
    weights: Real,
    first: int,
    impurity: Dressed,
    local: Complex,
    mismatch: Complex,
) -> Residuals:
    """Return max |G_loc − G′|, R = T Σ_n ρ/(1 + ρ)/(1 + ω²) in spreads, its felt part and effect.

    ρ is the squared norm of a block of the `mismatch` 1/G_loc − 1/G′, which vanishes in DMFT. Σ
    feels each term by the share of Im Σ in Im 1/G′, which free electrons lack. The frequencies
    ascend from the `first`, and those before it have no weight.
    """
    unit, reference = host.spread, host.reference
    rho = squared_norm(mismatch) / unit**2
    terms = np.add.reduce(rho / (1 + rho)) * (weights / (4 * unit + 4 / unit * omega**2))
    scattering = np.maximum(mean_diagonal(impurity.zeta.imag) - omega, 0)
    felt = scattering / (scattering + omega - mean_diagonal(impurity.field.imag))
    if not reference.T:
        first += int(omega[first:].searchsorted(_RESIDUAL_FROM * unit))
    largest = np.abs(local[:, :, first:] - impurity.green[:, first:]).max()
    rule = time_rule(reference.T, reference.reach + host.radius)
    error = bath_error(rule, reference.T, omega, impurity, local)
    return Residuals(float(largest), float(terms.sum()), float(np.vdot(terms, felt)), error)
