"""The frequencies at which Kubo's formula is sampled, crowded where its integrand lies."""

from __future__ import annotations

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import expit, exprel

from hpcdia.arrays import Real
from hpcdia.spectral.gap import Gap

_TAIL = 24.0  # in T: how far a thermal tail is followed
_NEAREST_EDGE = 0.6  # of the reference system's edge: a smooth band starts no closer to μ
_END_SHARE = 0.15  # of the samples, for each end of the window of a photon
_FLOOR = 1e-4  # of the highest density


class Window:
    """Maps even numbers in (0, 1) to frequencies, and weights them by [f(ω) − f(ω + Ω)]/Ω."""

    def __init__(self, photon: float, T: float, gap: Gap | None) -> None:
        self._photon, self._T = photon, T
        if not T:
            return
        ranges = [(-photon, 0.0), (-photon, -photon), (0.0, 0.0)]
        shares = [1.0, _END_SHARE, _END_SHARE]
        for edge in filter(np.isfinite, gap or ()):
            # Carriers at an edge start a transition there, or end one.
            low, high = sorted((_NEAREST_EDGE * edge, edge))
            ranges.append((low, high) if edge > 0 else (low - photon, high - photon))
            shares.append(3.0 if photon < gap.width / 2 else _END_SHARE)  # type: ignore[union-attr]
        x = np.unique(np.add.outer(np.ravel(ranges), T * np.linspace(-_TAIL, _TAIL, 97)))
        x = x[np.append(True, np.diff(x) > 1e-3 * T)]
        density = np.zeros(len(x))
        for (low, high), share in zip(ranges, shares):
            plateau = expit((x - low) / (2 * T)) * expit((high - x) / (2 * T))
            density += share * plateau / (np.diff(x) @ plateau[1:])
        density += _FLOOR * density.max() * min(1, 100 * T / np.ptp(x))
        cumulative = np.append(0, np.cumsum(np.diff(x) * (density[1:] + density[:-1])))
        self._frequency = PchipInterpolator(cumulative / cumulative[-1], x)

    def __call__(self, u: Real) -> tuple[Real, Real]:
        """Return the frequencies, and weights whose mean is that of the whole integral."""
        photon, T = self._photon, self._T
        if not T:
            return -photon * u, np.ones(len(u))
        x = self._frequency(u)
        occupations = expit(-x / T) * expit((x + photon) / T) * exprel(-photon / T) / T
        return x, occupations * self._frequency(u, 1)
