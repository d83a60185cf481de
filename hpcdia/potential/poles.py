"""The functional on the real axis, from zeros and poles: the paper's route.

With ψ(ω) = −T ln 2cosh(ω/2T), the poles x of G' and the roots ω(ε) of ω + μ − Σ(ω) = ε,

    Ω = Ω' − constant + Σ_f [−shift/2 + ∫dε ρ(ε) Σ ψ(ω(ε)) − Σ ψ(x)]

The poles of Σ cancel between the two trace terms, and the bath's levels against the free bath.

In Néel order, or with hopping between orbitals, no DOS describes a flavour. The roots at ε = 0 then
give Tr ln ζ, and the rest of the lattice's trace, −2T Σ_n L(ζ), is summed on the imaginary axis.
Σ and its derivatives still come from their real poles, there too.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hpcdia.arrays import Complex, Index, Real
from hpcdia.errors import InputError
from hpcdia.impurity.flavour_basis import FlavourBasis
from hpcdia.impurity.pole_form import SelfEnergy
from hpcdia.impurity.poles import roots
from hpcdia.lattice.base import Band, Lattice
from hpcdia.potential.band_rule import band_rule
from hpcdia.potential.frequencies import frequency_rule
from hpcdia.potential.real_axis import RealAxis, separate_bands
from hpcdia.potential.reference import Potential, Reference
from hpcdia.potential.thermal import (
    bath_residuals,
    derivatives,
    free_levels,
    free_moments,
    largest_residual,
    offset,
)


def pole_potential(
    lattice: Lattice, reference: Reference, probes: Real, gradient: bool
) -> Potential:
    """Return the functional for reduced baths."""
    T = reference.T
    if FlavourBasis(reference.impurity(lattice)).cost(T).dense_block is None:
        raise InputError(
            "method poles needs every pole, and this reference system has too many: use method "
            "matsubara, or fewer sites (at most 8 for one orbital, and 9 in all for several)"
        )
    functions = RealAxis(lattice, reference, derivatives=gradient)
    impurity, solution = functions.impurity, functions.solution
    symmetry, bands = impurity.symmetry, separate_bands(lattice, reference.staggered)

    nodes, shares = frequency_rule(T, reference.reach(lattice))
    z, rule = 1j * np.concatenate([probes, nodes]), slice(len(probes), None)
    zeta = functions.zeta(z)
    if symmetry.even:
        zeta.real = 0
    hybridisation, logarithm = lattice.local(zeta, reference.staggered)
    local: Complex = 1 / (zeta - hybridisation)[:, rule]
    if symmetry.even:
        local.real = 0

    omega = solution.free_energy + offset(reference)
    by_terms, kinetic, error = functions.averages.copy(), 0.0, 0.0
    # n − ½ of each channel.
    on_lattice, on_impurity = np.zeros((2, len(symmetry.leaders)))
    for channel, (f, sigma) in enumerate(zip(symmetry.leaders, functions.sigmas)):
        count, green = np.count_nonzero(symmetry.channels == channel), functions.green_poles[f]
        partners, slopes = free_levels(green.positions, T)
        # Each root is summed against a pole of G' beside it: the two whole sums can reach 1e6.
        omega -= count * partners[len(sigma.poles.weights) + 1 :].sum()
        by_terms -= count * slopes @ green.position_changes
        on_impurity[channel] = slopes @ green.weights

        only_zero = np.zeros(1), np.ones(1)
        energies, weights = _band(bands[f // 2], T, functions, f) if bands else only_zero
        for which, place, positions, residues, changes in _lattice_poles(
            sigma, energies - reference.shifts[f]
        ):
            values, slopes = free_levels(positions, T)
            omega += count * weights[which] @ (values - partners[place])
            response = weights[which] * slopes * residues  # to a change of ε + Σ
            by_terms += count * response @ changes
            on_lattice[channel] += response.sum()
            kinetic += count * float(response @ energies[which])
        if bands is None:
            rest = 2 * shares * (local[f] - 1 / zeta[f, rule])
            omega -= 2 * count / len(zeta) * shares @ logarithm[rule]
            by_terms += count * sigma.changes(z[rule], rest).real
            on_lattice[channel] += rest.real.sum()
            kinetic += 2 * count * float(shares @ (local[f] * hybridisation[f, rule]).real)
    if bands is None and gradient:
        error = float(2 * shares @ lattice.local_error(zeta[:, rule], reference.staggered))

    # An even model is half filled: the half of the band that was left out cancels the other.
    signs = symmetry.orientations * (not symmetry.even)
    by_shift = -0.5 - signs * on_lattice[symmetry.channels]
    density = 0.5 + signs * on_impurity[symmetry.channels]
    star = functions.to_star @ by_terms if gradient else None
    by_T, by_interaction, by_level, by_eps, by_V = derivatives(
        reference, impurity, solution, omega, star, by_shift, kinetic
    )
    largest = largest_residual(lattice, T, nodes, local - functions.impurity_green(z[rule]))
    field = np.array([bath.hybridisation(z[rule]) for bath in reference.baths])
    field += (reference.levels + reference.shifts)[:, None]
    residuals = bath_residuals(lattice, nodes, shares, zeta[:, rule], field, hybridisation[:, rule])
    arrays = by_interaction, by_shift, by_level, _weights(functions, reference), density
    probed = hybridisation[:, : len(probes)], zeta[:, : len(probes)]
    return Potential(float(omega), by_T, largest, *residuals, error, *arrays, by_eps, by_V, *probed)


def _band(band: Band, T: float, functions: RealAxis, f: int) -> tuple[Real, Real]:
    """Return a rule in ε. The sum over roots is singular where ε = ζ at a Matsubara frequency."""
    lowest, kink = np.pi * T, None
    if T == 0:
        # The frequencies reach zero, where a root crosses μ and the sum has a kink.
        nearest = np.abs(functions.sigma_poles[f].positions).min(initial=band.spread)
        lowest = max(0.02 * min(nearest, band.spread), 1e-9 * band.spread)
        at_mu = float(functions.zeta(np.zeros(1, complex))[f, 0].real)
        kink = at_mu if band.edges[0] < at_mu < band.edges[1] else None
    singular = functions.zeta(1j * np.geomspace(lowest, lowest + 10 * band.spread, 80))[f]
    if not functions.impurity.symmetry.even:
        return band_rule(band, singular, kink)
    energies, weights = band_rule(band, singular, kink=0.0)
    return energies[energies > 0], 2 * weights[energies > 0]


def _lattice_poles(
    sigma: SelfEnergy, levels: Real
) -> Iterator[tuple[Index, Index, Real, Real, Real]]:
    """Yield the poles of 1/(ω − level − Σ): their level, rank, position, residue and ∂Σ/∂λ."""
    if len(sigma.poles.weights) == 0:
        changes = np.tile(sigma.constant_changes, (len(levels), 1))
        which = np.arange(len(levels))
        yield which, 0 * which, levels + sigma.constant, np.ones(len(levels)), changes
        return
    for found in roots(sigma.poles, 1.0, -levels - sigma.constant):
        changes = found.changes + sigma.constant_changes
        yield found.constants, found.intervals, found.positions, 1 / (1 + found.steepness), changes


def _weights(functions: RealAxis, reference: Reference) -> Real:
    """Return each flavour's Z = ω/Im ζ at ω = πT."""
    first, localised = np.pi * reference.T, free_moments(functions.solution, reference)
    return np.array(
        [
            0.0 if moment else 1 / (1 + poles.weights @ (1 / (poles.positions**2 + first**2)))
            for poles, moment in zip(functions.sigma_poles, localised)
        ]
    )
