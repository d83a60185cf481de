"""The hybridisation that DMFT requires for a self-energy, and the weights for fitting it.

A bath that misses DMFT's field by δΔ changes Ω by δΔ K δΔ, where K = G_loc G′ ∂Σ/∂Δ is a
two-particle function. A fit lands beside the stationary bath if its weights resemble K:

- At each frequency K is about |G′|² |𝒢 Im Σ|, since Σ is a power of the Weiss function 𝒢. So the
  weights follow the quasiparticle peak as it narrows, and need no cutoff at T = 0.
- Hartree's term adds the square of the change in density, 2T Σ Re G_loc G′ δΔ.
- A free moment adds 1/T times the square of the field on it, 2T Σ Re G′ Σ δΔ, with Σ's static part
  left out. That is exact for the atom.

All is in spreads.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.model.model import Model
from hpcdia.numerics.roots import rising_root
from hpcdia.potential.frequencies import frequency_rule

# The first step of μ toward a density.
MU_STEP = 0.03
# Lower frequencies than this have negligible weight.
_LOWEST = 1e-10
# A floor on Im Σ, so that the weights do not vanish for free electrons.
LEAST_SCATTERING = 1e-6
# The weight of Δ + ε_c at the highest frequency, relative to that of all the others. Without it a
# level could diverge and mimic a shift of ε_c.
TAIL = 0.1


class Demand(NamedTuple):
    """For each flavour, at the frequencies `omega`: ζ, and the Δ + ε_c that goes with it."""

    omega: Real
    shares: Real  # of each frequency in T Σ_n
    zeta: Complex
    field: Complex
    offset: float  # of μ, from `Model.middle`
    emphasis: float = 0.0  # a further power of ω in the weights, which moves the levels outward

    @property
    def green(self) -> Complex:
        return 1 / (self.zeta - self.field)

    @property
    def densities(self) -> Real:
        return 0.5 + 2 * self.green.real @ self.shares

    def costs(self, flavour: int, bath_field: Complex, biased: bool) -> tuple[Real, Complex]:
        """Return the weight of |δΔ| at each frequency, and those in each sum Re Σ weight δΔ.

        `bath_field` is that of the current bath. If `biased`, the flavours' moments differ.
        """
        omega, shares, zeta = self.omega, self.shares, self.zeta[flavour]
        local, green = self.green[flavour], 1 / (zeta - bath_field)
        scattering = np.maximum(zeta.imag - omega, 0) + LEAST_SCATTERING * omega / (1 + omega**2)
        each = np.abs(green) * np.sqrt(shares * scattering / (omega - bath_field.imag))
        outward = each * (omega / (1 + omega / 3)) ** self.emphasis
        each = outward * np.linalg.norm(each) / np.linalg.norm(outward)
        density = float(self.densities[flavour])
        carriers = 4 * abs(density * (1 - density)) + 1e-4
        hartree = np.sqrt(shares @ (scattering * np.abs(local))) / carriers
        sums = [2 * np.sqrt(hartree) * shares * local * green]
        sums.append(TAIL * np.linalg.norm(each) * (omega == omega[-1]))
        if biased:
            strength = scattering[-1] * omega[-1]
            coherence = omega[0] / np.pi + omega[0] / (omega[0] + scattering[0])
            dynamic = zeta[-1].real - zeta.real - 1j * scattering
            sums.append(2 * shares * green * dynamic / np.sqrt(strength * coherence))
        return each, np.array(sums)


def frequencies(model: Model, level_shift: float = 0.0) -> tuple[Real, Real]:
    """Return the frequencies and shares that sum the model's G.

    `level_shift` is how far a double counting moves any level out of the lattice's edges.
    """
    band = max(map(abs, model.lattice.edges)) + level_shift
    interaction = 2 * model.orbitals * model.couplings.largest
    reach = 3 * band + interaction + abs(model.field) + 30 * model.T
    omega, shares = np.array(frequency_rule(model.T, reach)) / model.base_lattice.spread
    return omega[omega > _LOWEST], shares[omega > _LOWEST]


def demand(model: Model, zeta: Complex, offset: float, density: float | None = None) -> Demand:
    """Return the demand for ζ at `frequencies`. μ first moves, at fixed Σ, to meet a density."""
    unit, (omega, shares) = model.base_lattice.spread, frequencies(model)

    @cache
    def moved(change: float) -> Demand:
        field = model.lattice.local(unit * (zeta + change), model.phase_order.staggered)[0]
        return Demand(omega, shares, zeta + change, field / unit, offset + change)

    if density is None:
        return moved(0.0)
    return moved(rising_root(lambda change: moved(change).densities.sum() - density, MU_STEP))


def demand_of_pairs(model: Model, zeta: Complex, offset: float, density: float) -> Demand:
    """Bound pairs are a classical gas, whose density is set by Boltzmann's factor and not by Σ."""
    found = demand(model, zeta, offset)
    shares = np.clip(np.array([density, found.densities.sum()]) / len(zeta), 1e-9, 1 - 1e-9)
    goal, current = np.log(shares / (1 - shares))
    return found._replace(
        offset=offset + model.T / model.base_lattice.spread * (goal - current) / 2
    )
