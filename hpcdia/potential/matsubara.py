"""The functional as a sum over imaginary frequencies.

With ζ = 1/G' + Δ + ε_c, and L and D as in `Lattice.transform`,

    Ω = Ω' − Ω_bath − U/4 − shift − 2T Σ_n [ln(ζ G') + L(ζ)]
    δ[…] = (G_loc/G') (Δ + ε_c − D) δG' + G_loc δ(Δ + ε_c)

Neither line subtracts large terms at large ω, and Σ is never formed.
"""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.imaginary_axis import ImaginaryAxis
from hpcdia.impurity.spectrum import diagonalise
from hpcdia.impurity.transitions import Transitions
from hpcdia.lattice.base import Lattice
from hpcdia.lattice.logarithm import log_of_one_plus
from hpcdia.potential.frequencies import frequency_rule
from hpcdia.potential.reference import Potential, Reference
from hpcdia.potential.thermal import entropy, free_levels, largest_residual

# Where Z is sampled at T = 0, in units of the lowest excitation.
_SLOPE_NODES = np.array([0.02, 0.04, 0.06, 0.08, 0.10])
_TO_ZERO = np.array([210, -120, 45, -10, 1]) / 126  # extrapolates from them in ω²


def matsubara_potential(lattice: Lattice, reference: Reference) -> Potential:
    """Return the functional for a reduced bath."""
    U, T, bath = reference.U, reference.T, reference.bath
    spectrum = diagonalise(reference.hamiltonian(lattice), T)
    transitions = Transitions(spectrum)
    omega, weights = frequency_rule(T, reference.reach(lattice))
    probes = _probe_frequencies(transitions)
    omega = np.concatenate([probes, omega])
    weights = np.concatenate([np.zeros(len(probes)), 4 * weights])  # both spins and signs of ω

    axis = ImaginaryAxis(transitions, omega)
    green = axis.green()
    field, zeta = _dyson(reference, green, omega)
    hybridisation, logarithm = lattice.transform(zeta)
    local: Complex = 1 / (zeta - hybridisation)
    if reference.is_symmetric(lattice):
        local = 1j * local.imag  # rounding in the real part would grow as 1/ω² at T = 0

    summand = log_of_one_plus(field * green, zeta * green) + logarithm
    bath_values, bath_slopes = free_levels(bath.eps, T)
    total = spectrum.free_energy - bath_values.sum() - U / 4 - reference.shift
    total -= weights @ summand.real

    weighted = weights * local
    star = axis.gradient(weighted / green * (hybridisation - field))
    free = 1 / np.subtract.outer(1j * omega, bath.eps)
    filling = weighted.real.sum()
    by_eps, by_V = star[2:].reshape(2, -1)
    star[:2] -= 0.25, filling
    by_eps -= bath_slopes + bath.V**2 * (weighted @ free**2).real
    by_V -= 2 * bath.V * (weighted @ free).real

    by_shift = -1 - filling
    kinetic = float((weighted @ hybridisation).real)
    by_T = -entropy(reference, spectrum, total, star, by_shift, kinetic)
    residual = largest_residual(lattice, T, omega, local - green)
    Z = 0.0 if spectrum.has_free_moment else _quasiparticle_weight(probes, zeta[: len(probes)])
    density = 1 + float(weights @ green.real)
    return Potential(total, star[0], by_T, by_shift, star[1], Z, residual, density, by_eps, by_V)


def dmft_field(lattice: Lattice, reference: Reference, omega: Real) -> Complex:
    """Return the Δ + ε_c at iω that one DMFT iteration asks for."""
    transitions = Transitions(diagonalise(reference.hamiltonian(lattice), reference.T))
    green = ImaginaryAxis(transitions, omega).green()
    return lattice.transform(_dyson(reference, green, omega)[1])[0]


def _dyson(reference: Reference, green: Complex, omega: Real) -> tuple[Complex, Complex]:
    """Return Δ + ε_c and ζ at iω."""
    field = reference.bath.hybridisation(1j * omega) + (reference.level + reference.shift)
    zeta = 1 / green + field
    # Near a bath level at T = 0 two poles cancel, and rounding must not make Σ acausal.
    return field, zeta.real + 1j * np.maximum(zeta.imag, omega)


def _probe_frequencies(transitions: Transitions) -> Real:
    """Return the frequencies from which Z is read."""
    T = transitions.spectrum.T
    if T:
        return np.array([np.pi * T])
    strong = transitions.energies[transitions.weights > 1e-20]
    return _SLOPE_NODES * max(strong.min(), transitions.spectrum.resolution)


def _quasiparticle_weight(probes: Real, zeta: Complex) -> float:
    """Return Z = ω/Im ζ at the first Matsubara frequency or, at T = 0, its limit."""
    slopes = zeta.imag / probes
    return float(1 / (slopes[0] if len(probes) == 1 else _TO_ZERO @ slopes))
