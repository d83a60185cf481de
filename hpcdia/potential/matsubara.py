"""The functional as a sum over imaginary frequencies.

With F = level + Δ and ζ = 1/G′ + F in each block, and h the lattice's local matrix,

    Ω = Σ_atoms (Ω′ − Ω_bath − constant) + Tr h/2 − 2T Σ_n Re[⟨ln det(ζ − h − H_k)⟩ + Σ ln det G′]
    δ[…] = Tr G′⁻¹ G_loc M δG′ + Tr G_loc (δF − δh),    M = F − (ζ − 1/G_loc)

A function without interaction is an atom with G′ = 1/iω and Ω′ = −T ln 2.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.choice import solve_impurity
from hpcdia.impurity.model import Purpose
from hpcdia.impurity.solution import BlockPullback, ImpuritySolution, Settings
from hpcdia.impurity.star import Impurity, Star, StarGradient, free_levels
from hpcdia.numerics.stacks import hermitian_part, inverse, mean_of, product
from hpcdia.potential.frequencies import frequency_rule, starting_at
from hpcdia.potential.hosts.base import Dressed, Host
from hpcdia.potential.result import ImpurityResult, Potential
from hpcdia.potential.thermodynamics import (
    assembled,
    no_derivatives,
    residuals,
    without_free_moments,
)

# Where Z is sampled at T = 0, in units of the lowest excitation.
_SLOPE_NODES = np.array([0.02, 0.04, 0.06, 0.08, 0.10])
_TO_ZERO = np.array([210, -120, 45, -10, 1]) / 126  # extrapolates from them in ω²
# A pole is strong if it has this share of the largest weight/energy. The other is in spreads.
_STRONG, _WEAK_POLES_FROM = 0.03, 0.01
# At T = 0, the sum for blocks of several rows starts at these fractions of the lowest pole or
# level, or else of the spread. Below, the rounding of a pole of Σ at μ would spread over its block.
_LOWEST, _LOWEST_IN_SPREADS = 1e-4, 1e-7
_LOWEST_IF_SELECTED = 1e-8  # in spreads


def matsubara_potential(host: Host, probes: Real, settings: Settings) -> Potential:
    """Return the functional for reduced baths. At T = 0, no level may lie at μ by accident."""
    reference, gradient = host.reference, settings.purpose is Purpose.GRADIENT
    T, impurities, spinors = reference.T, reference.impurities, reference.structure.spinors
    solutions = [solve_impurity(impurity, T, settings, host.symmetry) for impurity in impurities]
    slope_nodes, nodes, shares = _frequencies(host, solutions)
    omega = np.concatenate([probes, slope_nodes, nodes])
    probed, rule = slice(len(probes)), slice(len(omega) - len(nodes), None)
    weights = np.zeros(len(omega))
    weights[rule] = 2 * shares  # both signs of ω

    dressed, pullbacks = zip(*[dress(solution, omega) for solution in solutions])
    response = host.respond([functions.zeta for functions in dressed], omega, gradient)
    total = -float(weights @ host.trace_log(response, dressed, omega))
    error = float(weights @ response.error)
    results, misses, first = [], [], probed.stop if T else rule.start
    for index, (solution, functions) in enumerate(zip(solutions, dressed)):
        star, copies = solution.impurity.stacked, reference.copies(index)
        local, fields = response.local[index], response.fields[index]
        bath_potential, bath_slopes = _free_bath(solution.impurity, T)
        total += copies * (solution.free_energy - bath_potential)
        error += copies * (solution.left_out * (host.spread + T) + solution.energy_error)

        mismatch = functions.field - fields
        if gradient:
            weighted = local * (copies * weights)[:, None, None]
            by_strengths, by_star = _derivatives(
                star, omega, pullbacks[index], functions.inverse, weighted, mismatch, copies
            )
            np.einsum("bll->bl", by_star.bath)[...] -= copies * bath_slopes
        else:
            by_strengths, by_star = no_derivatives(solution.impurity)
        slopes = functions.zeta[:, probed.stop : rule.start] / slope_nodes[:, None, None]
        slopes = hermitian_part(-1j * slopes) if star.is_complex else slopes.imag
        Z = inverse(slopes[:, 0]) if T else _quasiparticle_weight(solution, slopes)
        at_probes = functions.zeta[:, probed], mean_of(fields)[:, probed]
        results.append(ImpurityResult(by_strengths, by_star, Z, *at_probes))
        misses.append(residuals(host, omega, weights, first, functions, local, mismatch))

    green = hermitian_part(response.green) + 0j if spinors else response.green.real
    filling = (weights @ green.reshape(*green.shape[:2], -1)).reshape(reference.local.shape)
    degeneracies = [solution.degeneracy for solution in solutions]
    kinetic = float(weights @ response.kinetic) if gradient else None
    potential = assembled(reference, total, error, filling, kinetic, results, misses, degeneracies)
    return potential._replace(
        truncation=max(solution.truncation for solution in solutions),
        is_short_of_memory=any(solution.is_short_of_memory for solution in solutions),
    )


def dress(solution: ImpuritySolution, omega: Real) -> tuple[Dressed, BlockPullback]:
    """Return an impurity's functions at iω, and the pullback of G′."""
    green, pullback = solution.green(omega)
    field, inverse_green = solution.impurity.stacked.field(1j * omega), inverse(green)
    if solution.is_even:
        field.real = 0
    zeta = inverse_green + field
    if zeta.shape[-1] == 1:
        # Near a bath level at T = 0 two poles cancel, and rounding must not make Σ acausal.
        zeta.imag = np.maximum(zeta.imag, omega[:, None, None])
    return Dressed(green, inverse_green, field, zeta), pullback


def _free_bath(impurity: Impurity, T: float) -> tuple[float, Real]:
    """Return Ω_bath, and its derivative by each [block, level]."""
    potentials, slopes = free_levels(impurity.stacked.eps, T)
    fillers = potentials.size - 2 * (impurity.sites - impurity.orbitals)  # each adds −T ln 2
    return float(potentials.sum()) + fillers * T * math.log(2), slopes


def _derivatives(
    star: Star,
    omega: Real,
    pullback: BlockPullback,
    inverse_green: Complex,
    weighted: Complex,
    mismatch: Complex,
    copies: int,
) -> tuple[Real, StarGradient]:
    """Return those of Ω′ and of the sum over frequencies, for all `copies` of an impurity.

    `weighted` is G_loc at each place, times the weight of the frequency and the copies.
    """
    adjoint = product(inverse_green, mean_of(product(weighted, mismatch)))
    weighted = mean_of(weighted)
    if not star.is_complex and adjoint.shape[-1] > 1:  # G′ and Δ stay symmetric
        adjoint, weighted = ((matrix + matrix.swapaxes(2, 3)) / 2 for matrix in (adjoint, weighted))
    by_strengths, through_green = pullback(adjoint / -copies)
    through_field = star.pullback(1j * omega, weighted)
    by_star = (copies * first - second for first, second in zip(through_green, through_field))
    return copies * by_strengths, StarGradient(*by_star)


def _frequencies(host: Host, solutions: Sequence[ImpuritySolution]) -> tuple[Real, Real, Real]:
    """Return the frequencies that give Z, and the nodes and the shares of the sum."""
    reference = host.reference
    nodes, shares = frequency_rule(reference.T, reference.reach + host.radius)
    if reference.T:
        return np.array([np.pi * reference.T]), nodes, shares
    if reference.structure.size > 1 or any(solution.truncation for solution in solutions):
        energies = [x[weights > 1e-12] for x, weights in (s.excitations for s in solutions)]
        energies += [block.eps for impurity in reference.impurities for block in impurity.blocks]
        lowest = _LOWEST * np.abs(np.concatenate(energies)).min(initial=host.spread)
        lowest = min(lowest, _LOWEST_IN_SPREADS * host.spread)
        if any(solution.truncation for solution in solutions):  # a level may lie exactly at μ
            lowest = max(lowest, _LOWEST_IF_SELECTED * host.spread)
        nodes, shares = starting_at(lowest, nodes, shares)
    lowest = min(_lowest_excitation(solution, host.spread) for solution in solutions)
    return _SLOPE_NODES * lowest, nodes, shares


def _lowest_excitation(solution: ImpuritySolution, spread: float) -> float:
    """Return the energy below which Σ is linear at T = 0.

    Between two close bath levels G′ has a weak pole that hardly moves Σ. Beside it ζ is the
    difference of two huge numbers, so such a pole counts only as far down as ζ stays accurate.
    """
    x, weights = solution.excitations
    strengths = weights / x
    weak = max(x[weights > 1e-20].min(), _WEAK_POLES_FROM * spread)
    return float(min(weak, x[strengths >= _STRONG * strengths.max()].min()))


def _quasiparticle_weight(solution: ImpuritySolution, slopes: Real) -> Real:
    """Return Z at T = 0. Unlike Im ζ/ω, its inverse is analytic in ω² beside a pole of Σ at μ."""
    Z = np.tensordot(inverse(slopes), _TO_ZERO, (1, 0))
    return without_free_moments(Z, solution) if Z.shape[-1] == 1 else Z
