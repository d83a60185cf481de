"""The functional on the real axis, from zeros and poles: the paper's route.

With ψ(ω) = −T ln 2cosh(ω/2T), the poles x of G' and the roots ω(ε) of ω + μ − Σ(ω) = ε,

    Ω = Ω' − U/4 − shift + 2 ∫dε ρ(ε) Σ ψ(ω(ε)) − 2 Σ ψ(x)

The poles of Σ cancel between the two trace terms, and the bath's levels against the free bath.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.impurity.poles import roots
from hpcdia.lattice.base import Lattice
from hpcdia.potential.band_rule import band_rule
from hpcdia.potential.frequencies import frequency_rule
from hpcdia.potential.real_axis import RealAxis
from hpcdia.potential.reference import Potential, Reference
from hpcdia.potential.thermal import entropy, free_levels, largest_residual


def pole_potential(lattice: Lattice, reference: Reference) -> Potential:
    """Return the functional for a reduced bath."""
    T = reference.T
    functions = RealAxis(lattice, reference, derivatives=True)
    spectrum, green = functions.spectrum, functions.green_poles
    partners, slopes = free_levels(green.positions, T)
    # Each root is summed against a pole of G' beside it: the two whole sums can reach 1e6.
    unpaired = partners[len(functions.sigma.poles.weights) + 1 :]
    omega = spectrum.free_energy - reference.U / 4 - reference.shift - unpaired.sum()
    by_terms = functions.averages - slopes @ green.position_changes
    density = 1 + float(slopes @ green.weights)
    by_shift, kinetic = -1.0, 0.0

    energies, weights = _band(lattice, reference, functions)
    for which, place, positions, residues, changes in _lattice_poles(
        functions, energies - reference.shift
    ):
        values, slopes = free_levels(positions, T)
        omega += weights[which] @ (values - partners[place])
        response = weights[which] * slopes * residues  # to a change of ε + Σ
        by_terms += response @ changes
        by_shift -= response.sum()
        kinetic += float(response @ energies[which])
    if reference.is_symmetric(lattice):
        by_shift = -1.0  # the half of the band that was left out cancels the other

    star = spectrum.model.to_star @ by_terms
    star[0] -= 0.25
    by_eps, by_V = star[2:].reshape(2, -1)
    by_T = -entropy(reference, spectrum, omega, star, by_shift, kinetic)
    frequencies = frequency_rule(T, reference.reach(lattice))[0]
    mismatch = functions.green(1j * frequencies) - green(1j * frequencies)
    residual = largest_residual(lattice, T, frequencies, mismatch)
    Z = _quasiparticle_weight(functions)
    return Potential(omega, star[0], by_T, by_shift, star[1], Z, residual, density, by_eps, by_V)


def _band(lattice: Lattice, reference: Reference, functions: RealAxis) -> tuple[Real, Real]:
    """Return a rule in ε. The sum over roots is singular where ε = ζ at a Matsubara frequency."""
    lowest, kink = np.pi * reference.T, None
    if reference.T == 0:
        # The frequencies reach zero, where a root crosses μ and the sum has a kink.
        nearest = np.abs(functions.sigma_poles.positions).min(initial=lattice.spread)
        lowest = max(0.02 * min(nearest, lattice.spread), 1e-9 * lattice.spread)
        at_mu = float(functions.zeta(np.zeros(1, complex))[0].real)
        kink = at_mu if lattice.edges[0] < at_mu < lattice.edges[1] else None
    singular = functions.zeta(1j * np.geomspace(lowest, lowest + 10 * lattice.spread, 80))
    if not reference.is_symmetric(lattice):
        return band_rule(lattice, singular, kink)
    energies, weights = band_rule(lattice, singular, kink=0.0)
    return energies[energies > 0], 2 * weights[energies > 0]


def _lattice_poles(
    functions: RealAxis, levels: Real
) -> Iterator[tuple[Index, Index, Real, Real, Real]]:
    """Yield the poles of 1/(ω − level − Σ): their level, rank, position, residue and ∂Σ/∂λ."""
    sigma = functions.sigma
    if len(sigma.poles.weights) == 0:
        changes = np.tile(sigma.constant_changes, (len(levels), 1))
        which = np.arange(len(levels))
        yield which, 0 * which, levels + sigma.constant, np.ones(len(levels)), changes
        return
    for found in roots(sigma.poles, 1.0, -levels - sigma.constant):
        changes = found.changes + sigma.constant_changes
        yield found.constants, found.intervals, found.positions, 1 / (1 + found.steepness), changes


def _quasiparticle_weight(functions: RealAxis) -> float:
    spectrum, poles = functions.spectrum, functions.sigma_poles
    if spectrum.has_free_moment:
        return 0.0
    return float(1 / (1 + poles.weights @ (1 / (poles.positions**2 + (np.pi * spectrum.T) ** 2))))
