"""What it costs a bath to miss DMFT's demand. All is in spreads.

A bath that misses DMFT's field by δΔ changes Ω by δΔ K δΔ, where K = G_loc G′ ∂Σ/∂Δ is a
two-particle function. A fit lands beside the stationary bath if its weights resemble K:

- At each frequency K is about |G′|² |𝒢 Im Σ|, since Σ is a power of the Weiss function 𝒢. So the
  weights follow the quasiparticle peak as it narrows, and need no cutoff at T = 0.
- Hartree's term adds the square of the change in density, 2T Σ Re G_loc δΔ G′.
- A free moment adds 1/T times the square of the field on it, 2T Σ Re G′ δΔ Σ, with Σ's static part
  left out. That is exact for the atom.

The weight of a frequency is the same for a whole matrix, and each sum has a row for each of its
entries, so that no frame is preferred.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.numerics.stacks import eigh, hermitian_part, inverse, mean_diagonal, squared_norm
from hpcdia.stationary.demand import Demand
from hpcdia.systems.layers import Layers
from hpcdia.systems.system import Channel


class Floors(NamedTuple):
    """The least Im Σ and the fewest carriers, so that no weight vanishes or diverges."""

    scattering: float
    carriers: float


# A fit that starts a corrector only has to survive free electrons. One that is the answer must
# also suit full and empty flavours, whose baths act through the Σ of all others.
AS_START, AS_ANSWER = Floors(1e-6, 1e-4), Floors(0.05, 0.5)
# The weight of level + Δ at the highest frequency, relative to that of all the others. Without it
# a bath level could diverge and mimic a shift of the impurity's.
_TAIL = 0.1
# Below this frequency at T = 0, rounding beside a bath level at μ shows in the slope of Σ.
_RESOLVED = 1e-4


class Misfit(NamedTuple):
    """The weighted distance of one bath's field from the `wanted` one."""

    ansatz: Layers
    omega: Real
    wanted: Real
    weights: Real  # of each number of the field
    sums: Real  # [row, number]: combinations of them that count once more

    def __call__(self, x: Real) -> tuple[Real, Real]:
        """Return the residuals, and their derivatives by x."""
        values, jacobian = self.ansatz.field(x, self.omega)
        both = np.column_stack([values - self.wanted, jacobian])
        both = np.vstack([self.weights[:, None] * both, self.sums @ both])
        return both[:, 0], both[:, 1:]

    def gradient(self, x: Real) -> Real:
        """Return what vanishes at the best bath, whose held level lies at μ."""
        residuals, jacobian = self(x)
        gradient, held = residuals @ jacobian, self.ansatz.held
        gradient[held] = x[held] * (jacobian[:, held] ** 2).sum(axis=0)
        return gradient


def misfit_of(
    channel: Channel,
    ansatz: Layers,
    x: Real,
    demand: Demand,
    T: float,
    biased: bool,
    floors: Floors,
) -> Misfit:
    """Return what the fit of a channel minimises, with the weights that suit its bath x.

    If `biased`, a field acts on a free moment.
    """
    omega, shares, size = demand.omega, demand.shares, ansatz.size
    zeta, field = channel.mean(demand.zeta), channel.mean(demand.field)
    bath_field = ansatz.star(x).field(1j * omega)
    local, green = inverse(zeta - field), inverse(zeta - bath_field)

    scattering = np.maximum(mean_diagonal(zeta.imag) - omega, 0)
    scattering += floors.scattering * omega / (1 + omega**2)
    weiss = omega - mean_diagonal(bath_field.imag)
    each = np.sqrt(squared_norm(green) / size * shares * scattering / weiss)
    outward = each * (omega / (1 + omega / 3)) ** demand.emphasis
    each = outward * np.linalg.norm(each) / np.linalg.norm(outward)
    filled = 0.5 + eigh(2 * (hermitian_part(local).T @ shares))[0]
    carriers = 4 * np.abs(filled * (1 - filled)).sum() / size + floors.carriers
    hartree = np.sqrt(shares @ (scattering * np.sqrt(squared_norm(local) / size))) / carriers
    unit = np.eye(size) + 0 * zeta
    basis = ansatz.components
    sums = [_sums(basis, 2 * np.sqrt(hartree) * shares, local, green)]
    sums.append(_sums(basis, _TAIL * np.linalg.norm(each) * (omega == omega[-1]), unit, unit))
    if biased:
        first = 0 if T else omega.searchsorted(_RESOLVED)
        coherence = T + omega[first] / (omega[first] + scattering[first])
        dynamic = hermitian_part(zeta[-1] - zeta) - 1j * scattering[:, None, None] * unit
        scale = np.sqrt(scattering[-1] * omega[-1] * coherence)
        sums.append(_sums(basis, 2 * shares / scale, green, dynamic))
    on_numbers = ansatz.split(np.concatenate(sums).conj().T).T
    return Misfit(ansatz, omega, ansatz.flatten(field), ansatz.weights(each), on_numbers)


def _sums(basis: Real | Complex, weights: Real, left: Complex, right: Complex) -> Complex:
    """Return the weights in Re Σ_ω weight (left δΔ right), as [entry, ω and entry of δΔ]."""
    if len(basis) == 1:
        return (weights * (left * right).ravel())[None]
    products = (weights[:, None, None] * left)[:, None] @ basis @ right[:, None]
    return np.tensordot(basis, products, ((1, 2), (3, 2))).reshape(len(basis), -1)
