"""Kubo's formula without vertex corrections: L_m = ∫ dω (−f′) ω^m Γ(ω, ω), and σ(Ω).

The frequency and the line of k are sampled together, by several scrambled Sobol sequences. Their
scatter is the error of the sum. They are doubled until it is small, or until a fixed cost is spent.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from hpcdia.arrays import Complex, Real
from hpcdia.spectral.bubble import Bubble
from hpcdia.spectral.piece import VARIANTS
from hpcdia.spectral.sectors import BandSector, Sector
from hpcdia.spectral.smooth import SmoothSigma
from hpcdia.spectral.windows import Window

_SEQUENCES = 8
_FEWEST, _MOST = 16, 2**12  # samples of each
_VARIANT_SHARE = 8  # a variant of Σ takes so many times fewer
# Against NRG and between sizes, a scattering rate errs by so much even where all variants agree.
# The last two have it added and taken off.
_LIFETIME_ERROR = 0.1
# In spreads: keeps a band of infinite lifetime integrable. In a gap it fades like Im Σ.
_LEAST_DAMPING = 1e-10

# From the moments [..., m, a, b] to any results [..., number].
Derive = Callable[[Real], Real]


class Goal(NamedTuple):
    """When a sum ends."""

    accuracy: float  # its standard error, relative to L_0
    budget: float  # in multiplications
    floor: float = 0.0  # the least L_0 to which the accuracy refers


class Estimate(NamedTuple):
    value: Real
    uncertainty: Real


class Kubo:
    """`scattering` is subtracted from Im Σ of every function."""

    def __init__(
        self, sigma: SmoothSigma, sectors: list[Sector | BandSector], T: float, scattering: float
    ) -> None:
        self._sigma, self._T, self._scattering = sigma, T, scattering
        self._bubbles = list(map(Bubble, sectors))
        dimension = 1 + max(bubble.transverse for bubble in self._bubbles)
        sequences = (qmc.Sobol(dimension, seed=seed).random(_MOST) for seed in range(_SEQUENCES))
        self._points = np.stack(list(sequences), axis=1)

    @property
    def conducting(self) -> Real:
        """Orthonormal columns that span the directions in which a current can flow."""
        shares, axes = np.linalg.eigh(np.add.reduce([b.conducting for b in self._bubbles]))
        return axes[:, shares > 1e-6]

    def estimate(self, photon: float, derive: Derive, goal: Goal) -> Estimate:
        """Return some results, with the error of the sum and that of Σ as their uncertainty."""
        window = Window(photon, self._T, self._sigma.gap)
        samples, spent = self._sampled(window, photon, slice(_FEWEST), None)
        while len(samples) < _MOST and 2 * spent < goal.budget and not _meets(samples, goal):
            more, cost = self._sampled(window, photon, slice(len(samples), 2 * len(samples)), None)
            samples, spent = np.concatenate([samples, more]), spent + cost
        means = samples.mean(axis=0)
        # The jackknife's standard error, taken twice.
        others = derive((means.sum(axis=0) - means) / (_SEQUENCES - 1))
        of_sum = 2 * (_SEQUENCES - 1) ** 0.5 * others.std(axis=0)
        of_sigma = np.zeros(1)
        if not self._sigma.is_static:
            some = slice(max(len(samples) // _VARIANT_SHARE, _FEWEST))
            variants = [self._sampled(window, photon, some, n)[0] for n in range(VARIANTS)]
            best, *varied = derive(np.mean([samples[some], *variants], axis=(1, 2)))
            of_sigma = np.abs(varied - best).max(axis=0)
        return Estimate(derive(means.mean(axis=0)), np.hypot(of_sum, of_sigma))

    def _sampled(
        self, window: Window, photon: float, which: slice, variant: int | None
    ) -> tuple[Real, float]:
        """Return the integrand of L_m as [sample, sequence, m, a, b], and its cost."""
        points = self._points[which].reshape(-1, self._points.shape[-1])
        x, weights = window(points[:, 0])
        cells = [self._inverse_green(x + shift, variant) for shift in sorted({0.0, photon})]
        known: list[tuple[Bubble, Complex, Real]] = []
        spent = 0.0
        for bubble in self._bubbles:
            zetas = np.stack([bubble.sector.zeta(cell) for cell in cells], axis=1)
            same = (
                gamma
                for other, theirs, gamma in known
                if other.sector.lattice is bubble.sector.lattice and np.array_equal(theirs, zetas)
            )
            if (gamma := next(same, None)) is None:
                gamma, cost = bubble(zetas, points[:, 1:])
                spent += cost
            known.append((bubble, zetas, gamma))
        total = np.add.reduce([gamma for *_, gamma in known])
        moments = (weights[:, None] * x[:, None] ** np.arange(3))[..., None, None] * total[:, None]
        return moments.reshape(-1, _SEQUENCES, *moments.shape[1:]), spent

    def _inverse_green(self, x: Real, variant: int | None) -> Complex:
        host, gap = self._sigma.host, self._sigma.gap
        least = _LEAST_DAMPING * host.spread * (gap.outside(x, self._T, host.spread) if gap else 1)
        sigma = self._sigma.at(x + 0j, variant, interpolate=True)
        if variant is not None:
            sigma.imag *= 1 + _LIFETIME_ERROR * (-1) ** variant * (variant >= VARIANTS - 2)
        return host.inverse_green(sigma, x + 1j * np.maximum(self._scattering, least))


def _meets(samples: Real, goal: Goal) -> bool:
    """Tell whether the sequences agree on L_0, and for a direct current on L_1/√(L_0 L_2)."""
    diagonals = samples.mean(axis=0).diagonal(0, -2, -1)
    zeroth, _, second = np.abs(diagonals.mean(axis=0)).max(axis=-1)
    errors = diagonals.std(axis=0).max(axis=-1) / (_SEQUENCES - 1) ** 0.5 / goal.accuracy
    is_odd_part_met = goal.floor or errors[1] <= (zeroth * second) ** 0.5
    return bool(errors[0] <= max(zeroth, goal.floor) and is_odd_part_met)
