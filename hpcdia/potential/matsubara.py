"""The functional as a sum over imaginary frequencies.

With ζ = 1/G' + Δ + ε_c, and L and D as in `Lattice.transform`,

    Ω = Ω' − Ω_bath − U/4 − shift − 2T Σ_n [ln(ζ G') + L(ζ)]
    δ[…] = (G_loc/G') (Δ + ε_c − D) δG' + G_loc δ(Δ + ε_c)

Neither line subtracts large terms at large ω, and Σ is never formed.
"""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity import imaginary_axis
from hpcdia.impurity.spectrum import diagonalise
from hpcdia.impurity.transitions import Transitions
from hpcdia.lattice.base import Lattice
from hpcdia.logarithm import log_of_one_plus
from hpcdia.potential.frequencies import frequency_rule
from hpcdia.potential.reference import Potential, Reference

# At T = 0 a finite bath always misses G_loc as ω → 0, so the residual starts at this many spreads.
_RESIDUAL_FROM = 0.05
# Where Z is sampled at T = 0, in units of the lowest excitation.
_SLOPE_NODES = np.array([0.02, 0.04, 0.06, 0.08, 0.10])


def matsubara_potential(lattice: Lattice, reference: Reference) -> Potential:
    """Return the functional for a reduced bath."""
    U, T, bath = reference.U, reference.T, reference.bath
    spectrum = diagonalise(reference.hamiltonian(lattice), T)
    transitions = Transitions(spectrum)
    omega, weights = frequency_rule(T, reference.reach(lattice))
    probes = probe_frequencies(transitions)
    omega = np.concatenate([probes, omega])
    weights = np.concatenate([np.zeros(len(probes)), 4 * weights])  # both spins and signs of ω

    green, field, zeta = _dyson(reference, transitions, omega)
    hybridisation, logarithm = lattice.transform(zeta)
    local = 1 / (zeta - hybridisation)

    summand = log_of_one_plus(field * green, zeta * green) + logarithm
    bath_energy, bath_slopes = free_bath(bath.eps, T)
    omega_total = spectrum.free_energy - bath_energy - U / 4 - reference.shift
    omega_total -= float(weights @ summand.real)

    coefficients = -weights * local / green * (field - hybridisation)
    star = imaginary_axis.gradient(transitions, omega, coefficients)
    weighted = weights * local
    free = 1 / np.subtract.outer(1j * omega, bath.eps)
    filling = float(weighted.real.sum())
    by_eps, by_V = star[2:].reshape(2, -1)
    by_eps = by_eps - bath_slopes - bath.V**2 * (weighted @ free**2).real
    by_V = by_V - 2 * bath.V * (weighted @ free).real
    by_U, by_level, by_shift = star[0] - 0.25, star[1] - filling, -1 - filling

    if T:
        # Euler's theorem: Ω is of first degree in all energies together, the band's included.
        kinetic = float((weighted @ hybridisation).real)
        rest = U * by_U + reference.shift * by_shift + reference.level * by_level + kinetic
        by_T = (omega_total - rest - bath.eps @ by_eps - bath.V @ by_V) / T
    else:
        by_T = -np.log(spectrum.partition)
    counted = omega >= (0 if T else _RESIDUAL_FROM * lattice.spread)
    residual = float(np.abs(local - green)[counted].max())
    Z = quasiparticle_weight(transitions, probes, zeta[: len(probes)])
    return Potential(omega_total, by_U, by_T, by_shift, by_level, Z, residual, by_eps, by_V)


def dmft_field(lattice: Lattice, reference: Reference, omega: Real) -> tuple[Complex, float]:
    """Return the Δ + ε_c at iω that one DMFT iteration asks for, and the lattice's density."""
    transitions = Transitions(diagonalise(reference.hamiltonian(lattice), reference.T))
    nodes, weights = frequency_rule(reference.T, reference.reach(lattice))
    zeta = _dyson(reference, transitions, np.concatenate([omega, nodes]))[2]
    hybridisation = lattice.transform(zeta)[0]
    local = 1 / (zeta - hybridisation)[len(omega) :]
    return hybridisation[: len(omega)], 1 + 4 * float(weights @ local.real)


def _dyson(
    reference: Reference, transitions: Transitions, omega: Real
) -> tuple[Complex, Complex, Complex]:
    """Return G', Δ + ε_c and ζ at iω."""
    green = imaginary_axis.green(transitions, omega)
    field = reference.bath.hybridisation(1j * omega) + (reference.level + reference.shift)
    zeta = 1 / green + field
    # Near a bath level at T = 0 two poles cancel, and rounding must not make Σ acausal.
    return green, field, zeta.real + 1j * np.maximum(zeta.imag, omega)


def free_bath(eps: Real, T: float) -> tuple[float, Real]:
    """Return the grand potential of Σ ε (n − 1) alone, and its derivative by each ε."""
    if T == 0:
        return -float(np.abs(eps).sum()), -np.sign(eps)
    half = eps / (2 * T)
    return -2 * T * float(np.logaddexp(half, -half).sum()), -np.tanh(half)


def probe_frequencies(transitions: Transitions) -> Real:
    """Return the frequencies from which Z is read."""
    T = transitions.spectrum.T
    if T:
        return np.array([np.pi * T])
    strong = transitions.energies[transitions.weights > 1e-20]
    return _SLOPE_NODES * max(strong.min(), transitions.spectrum.resolution)  # type: ignore[no-any-return]


def quasiparticle_weight(transitions: Transitions, probes: Real, zeta: Complex) -> float:
    """Return Z = ω/Im ζ at the first Matsubara frequency or, at T = 0, its limit."""
    if transitions.spectrum.T == 0 and transitions.spectrum.partition > 1:
        return 0.0  # a free moment: Σ has a pole in the gap
    powers = np.vander((probes / probes[-1]) ** 2)
    return float(1 / np.linalg.solve(powers, zeta.imag / probes)[-1])
