"""The functional as a sum over imaginary frequencies.

With ζ = 1/G' + Δ + ε_c for each flavour, and L and D as in `Lattice.local`,

    Ω = Ω' − Ω_bath − constant − Σ_f shift/2 − 2T Σ_n [Σ_f ln(ζ G') + L(ζ)]
    δ[…] = Σ_f (G_loc/G') (Δ + ε_c − D) δG' + G_loc δ(Δ + ε_c)

Neither line subtracts large terms at large ω, and Σ is never formed.
"""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.engines import Engine, solve
from hpcdia.impurity.flavour_basis import FlavourBasis
from hpcdia.impurity.model import Purpose, SolvedImpurity
from hpcdia.lattice.base import Lattice
from hpcdia.potential.frequencies import frequency_rule
from hpcdia.potential.reference import Potential, Reference
from hpcdia.potential.thermal import (
    bath_residuals,
    derivatives,
    free_levels,
    free_moments,
    largest_residual,
    offset,
)

# Where Z is sampled at T = 0, in units of the lowest excitation.
_SLOPE_NODES = np.array([0.02, 0.04, 0.06, 0.08, 0.10])
_TO_ZERO = np.array([210, -120, 45, -10, 1]) / 126  # extrapolates from them in ω²
# A pole is strong if it has this share of the largest weight/energy. The other is in spreads.
_STRONG, _WEAK_POLES_FROM = 0.03, 0.01


def matsubara_potential(
    lattice: Lattice,
    reference: Reference,
    probes: Real,
    gradient: bool,
    engine: Engine,
    tolerance: float,
) -> Potential:
    """Return the functional for reduced baths."""
    T, impurity = reference.T, reference.impurity(lattice)
    symmetry, eps, V = impurity.symmetry, impurity.eps, impurity.V
    purpose = Purpose.GRADIENT if gradient else Purpose.VALUES
    solution = solve(FlavourBasis(impurity), T, purpose, engine, tolerance)
    nodes, shares = frequency_rule(T, reference.reach(lattice))
    slope_nodes = (
        np.array([np.pi * T]) if T else _SLOPE_NODES * _lowest_excitation(solution, lattice)
    )
    omega = np.concatenate([probes, slope_nodes, nodes])
    rule = slice(len(omega) - len(nodes), None)
    weights = np.zeros(len(omega))
    weights[rule] = 2 * shares  # both signs of ω

    by_channel, pullback = solution.green(omega)
    green = symmetry.to_flavours(by_channel)
    free = 1 / (1j * omega - eps[..., None])
    field = np.add.reduce(free * (V * V)[..., None], 1)
    field += (reference.levels + reference.shifts)[:, None]
    if symmetry.even:
        field.real = 0
    zeta = 1 / green + field
    # Near a bath level at T = 0 two poles cancel, and rounding must not make Σ acausal.
    zeta.imag = np.maximum(zeta.imag, omega)
    hybridisation, logarithm = lattice.local(zeta, reference.staggered)
    local: Complex = 1 / (zeta - hybridisation)
    if symmetry.even:
        local.real = 0  # rounding would grow as 1/ω² at T = 0

    summand = np.add.reduce(_log_modulus(field * green, zeta * green)) + logarithm
    coupled = V != 0
    bath_values, bath_slopes = free_levels(eps, T)
    total = solution.free_energy + offset(reference) - np.vdot(bath_values, coupled)
    total -= weights @ summand
    error = solution.left_out * (lattice.spread + T)
    if gradient:
        error += float(weights[rule] @ lattice.local_error(zeta[:, rule], reference.staggered))

    weighted = weights * local
    filling = np.add.reduce(weighted.real, 1)
    by_shift, star = -0.5 - filling, None
    if gradient:
        star = pullback(symmetry.to_channels(weighted / green * (hybridisation - field)))
        levels, at_eps, at_V = symmetry.places
        star[levels] -= filling
        star[at_eps] -= bath_slopes + V * V * ((free * free) @ weighted[..., None])[..., 0].real
        star[at_V] -= 2 * V * (free @ weighted[..., None])[..., 0].real
    kinetic = float(np.vdot(weighted.conj(), hybridisation).real)
    by_T, by_interaction, by_level, by_eps, by_V = derivatives(
        reference, impurity, solution, total, star, by_shift, kinetic
    )

    slopes = zeta.imag[:, len(probes) : rule.start] / slope_nodes
    Z = 1 / slopes[:, 0] if T else ~free_moments(solution, reference) / (slopes @ _TO_ZERO)
    largest = largest_residual(lattice, T, omega[len(probes) :], (local - green)[:, len(probes) :])
    residuals = bath_residuals(
        lattice, nodes, shares, *(a[:, rule] for a in (zeta, field, hybridisation))
    )
    density = 0.5 + green.real @ weights
    arrays = by_interaction, by_shift, by_level, Z, density, by_eps, by_V
    probed = hybridisation[:, : len(probes)], zeta[:, : len(probes)]
    return Potential(float(total), by_T, largest, *residuals, float(error), *arrays, *probed)


def _lowest_excitation(solution: SolvedImpurity, lattice: Lattice) -> float:
    """Return the energy below which Σ is linear at T = 0.

    Between two close bath levels G' has a weak pole that hardly moves Σ. Beside it ζ is the
    difference of two huge numbers, so such a pole counts only as far down as ζ stays accurate.
    """
    x, weights = (
        np.maximum(solution.lehmann.energies, solution.resolution),
        solution.lehmann.weights,
    )
    strengths = weights / x
    weak = max(x[weights > 1e-20].min(), _WEAK_POLES_FROM * lattice.spread)
    return float(min(weak, x[strengths >= _STRONG * strengths.max()].min()))


def _log_modulus(w: Complex, one_plus_w: Complex) -> Real:
    """Return ln|1 + w|: from w, but from a separately known 1 + w where that is small."""
    excess = (w * (2 + w.conj())).real
    return np.where(excess > -0.5, np.log1p(np.maximum(excess, -0.5)) / 2, np.log(abs(one_plus_w)))
