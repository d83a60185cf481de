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
from hpcdia.impurity.channels import FlavourChannels
from hpcdia.impurity.engines import solve
from hpcdia.impurity.flavour_basis import FlavourBasis
from hpcdia.impurity.flavour_poles import flavour_poles
from hpcdia.impurity.model import FlavourParameters, Purpose
from hpcdia.impurity.pole_form import SelfEnergy
from hpcdia.impurity.poles import roots
from hpcdia.impurity.star import free_levels
from hpcdia.lattice.base import Band
from hpcdia.potential.band_rule import band_rule
from hpcdia.potential.frequencies import frequency_rule
from hpcdia.potential.hosts.base import Dressed, Host
from hpcdia.potential.hosts.site import SiteHost
from hpcdia.potential.result import ImpurityResult, Potential
from hpcdia.potential.thermodynamics import (
    assembled,
    no_derivatives,
    residuals,
    without_free_moments,
)

_ONLY_ZERO: tuple[Real, Real] = np.zeros(1), np.ones(1)


def pole_potential(host: Host, probes: Real, gradient: bool) -> Potential:
    """Return the functional for reduced baths."""
    assert isinstance(host, SiteHost), "`limits.check_route` refuses any other"
    reference, symmetry, shifts = host.reference, host.symmetry, host.shifts.ravel()
    T, (impurity,) = reference.T, reference.impurities
    basis = FlavourBasis(FlavourParameters.of(impurity, symmetry))
    if basis.cost(T).dense_block is None:
        raise InputError(
            "method poles needs every pole, and this reference system has too many: use method "
            "matsubara, or fewer sites (at most 8 for one orbital, and 9 in all for several)"
        )
    solution = solve(basis, T, Purpose.SPECTRUM)
    poles = flavour_poles(basis.system, solution, gradient)
    bands = None if reference.doubled else host.lattice.separate_bands

    nodes, shares = frequency_rule(T, reference.reach + host.radius)
    frequencies, weights = np.append(probes, nodes), np.append(0 * probes, 2 * shares)
    z = 1j * frequencies
    green, zeta = (values[..., None, None] for values in (poles.green(z), z - poles.sigma(z)))
    if symmetry.even:
        zeta.real = 0
    response = host.respond([zeta], frequencies, gradient and not bands)

    omega, by_terms = solution.free_energy, poles.averages.copy()
    kinetic = 0.0 if bands else float(weights @ response.kinetic)
    omega -= 0.0 if bands else float(weights @ response.logarithm)
    excess = np.zeros(len(symmetry.leaders))  # the lattice's n − ½ of each channel
    for channel, (f, sigma) in enumerate(zip(symmetry.leaders, poles.sigmas)):
        count, of_green = np.count_nonzero(symmetry.channels == channel), poles.greens[channel]
        partners, slopes = free_levels(of_green.positions, T)
        # Each root is summed against a pole of G′ beside it: the two whole sums can reach 1e6.
        omega -= count * partners[len(sigma.poles.weights) + 1 :].sum()
        by_terms -= count * slopes @ of_green.position_changes

        rule = _band(bands[f // 2], T, sigma, shifts[f], symmetry.even) if bands else _ONLY_ZERO
        energies, masses = rule
        for which, place, positions, residues, changes in _lattice_poles(
            sigma, energies - shifts[f]
        ):
            values, slopes = free_levels(positions, T)
            omega += count * masses[which] @ (values - partners[place])
            by_level = masses[which] * slopes * residues  # the response to a change of ε + Σ
            by_terms += count * by_level @ changes
            excess[channel] += by_level.sum()
            kinetic += count * float(by_level @ energies[which])
        if not bands:
            rest = weights * (response.green[f] - 1 / (zeta[f] + shifts[f])).ravel()
            by_terms += count * sigma.changes(z, rest).real
            excess[channel] += rest.real.sum()

    derivatives = no_derivatives(impurity)
    if gradient:
        derivatives = FlavourChannels(basis.system).unfolded(poles.to_star @ by_terms)
    with np.errstate(divide="ignore"):  # a pole at μ gives Z = 0
        steepness = [s.weights @ (1 / (s.positions**2 + (np.pi * T) ** 2)) for s in poles.of_sigma]
    Z: Real = 1 / (1 + np.reshape(steepness, (-1, 1, 1)))
    Z = Z if T else without_free_moments(Z, solution)
    field, (wanted,), probed = impurity.stacked.field(z), response.fields, slice(len(probes))
    result = ImpurityResult(*derivatives, Z, zeta[:, probed], wanted[0, :, probed])
    dressed = Dressed(green, zeta - field, field, zeta)
    misses = residuals(
        host, frequencies, weights, len(probes), dressed, response.local[0], field - wanted
    )
    # An even model is half filled: the half of the band that was left out cancels the other.
    filling = symmetry.orientations * (not symmetry.even) * excess[symmetry.channels]
    sums = float(weights @ response.error), filling[:, None, None], kinetic if gradient else None
    return assembled(reference, omega, *sums, [result], [misses], [solution.degeneracy])


def _band(band: Band, T: float, sigma: SelfEnergy, shift: float, even: bool) -> tuple[Real, Real]:
    """Return a rule in ε. The sum over roots is singular where ε = ζ at a Matsubara frequency."""

    def zeta(z: Complex) -> Complex:
        return z - sigma.poles(z) + shift - sigma.constant

    lowest, kink = np.pi * T, None
    if T == 0:
        # The frequencies reach zero, where a root crosses μ and the sum has a kink.
        nearest = np.abs(sigma.poles.positions).min(initial=band.spread)
        lowest = max(0.02 * nearest, 1e-9 * band.spread)
        at_mu = float(zeta(np.zeros(1, complex))[0].real)
        kink = at_mu if band.edges[0] < at_mu < band.edges[1] else None
    singular = zeta(1j * np.geomspace(lowest, lowest + 10 * band.spread, 80))
    if not even:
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
