"""A sum over k that is smooth down to the real axis.

Within its resolution η of a band, a sum over a mesh would show its single levels. There it is taken
at ζ + ih, ζ + 2ih and ζ + 3ih and extrapolated back to ζ, which errs as h³ away from van Hove
points. With d the distance of ζ from the bands, the step is

    h = η (1 − d²/4η²)⁴,

so it fades out where the plain sum becomes the better one. G includes the change of h with ζ. Then
δL = Re Σ (G − 1/ζ) δζ holds exactly, as the search for a stationary point needs.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from hpcdia.arrays import Complex, Real
from hpcdia.lattice.base import INFINITESIMAL, above_axis
from hpcdia.lattice.quadrature.clustered import sparing_clusters
from hpcdia.lattice.quadrature.logarithm import log_of_one_plus

Average = Callable[[Complex], tuple[Complex, Real]]  # as MatrixAverage

_STEPS = np.arange(1, 4)
_TO_ZERO = np.array([3, -3, 1])
_CLUSTER = 1e-9  # for frequencies so low that their weight is below √tolerance


class SmoothedSum:
    """Smooths the `average` over `matrices`, which resolves the energy `resolution`."""

    def __init__(self, average: Average, matrices: Complex, resolution: float) -> None:
        self._average, self._matrices, self.resolution = average, matrices, resolution
        self._ranges: dict[bytes, tuple[float, float]] = {}
        self._radius = max(*np.abs(self._range(np.ones(matrices.shape[1], bool))), resolution)

    def __call__(self, zeta: Complex) -> tuple[Complex, Real]:
        """Return D of each row and L, as `Lattice.local` defines them."""
        lifted = self._radius * above_axis(zeta, self._radius)
        D, L = sparing_clusters(self._transform, lifted, self._radius, _CLUSTER)
        return causal_on_axis(D, zeta, self._radius), L

    def _transform(self, zeta: Complex) -> tuple[Complex, Real]:
        D, L = np.empty_like(zeta), np.empty(zeta.shape[1])
        square, slope = self._square_distance(zeta)
        fade = 1 - square / (2 * self.resolution) ** 2
        plain, near = fade <= 0, fade > 0
        excess, L[plain] = self._average(zeta[:, plain])
        D[:, plain] = zeta[:, plain] * excess / (1 + excess)
        step = self.resolution * fade[near] ** 4
        step_slope = -(fade[near] ** 3) / self.resolution * slope[:, near]
        D[:, near], L[near] = self._extrapolated(zeta[:, near], step, step_slope)
        return D, L

    def _extrapolated(self, zeta: Complex, step: Real, step_slope: Complex) -> tuple[Complex, Real]:
        low, shifts = zeta[..., None], 1j * np.outer(step, _STEPS)
        raised = low + shifts
        excess, logarithm = self._average(raised.reshape(len(zeta), -1))
        excess = excess.reshape(raised.shape)
        green = (1 + excess) / raised
        through_step = -green.imag.sum(axis=0) @ (_STEPS * _TO_ZERO) * step_slope
        # ζG − 1, with the part that 1/ζ contributes in closed form, since it would cancel.
        excess = (low * excess / raised) @ _TO_ZERO - (shifts / raised).prod(axis=-1)
        D = (excess + zeta * through_step) / (green @ _TO_ZERO + through_step)
        regained = log_of_one_plus(shifts / low, raised / low).real.sum(axis=0)
        return D, (logarithm.reshape(shifts.shape) + regained) @ _TO_ZERO

    def _square_distance(self, zeta: Complex) -> tuple[Real, Complex]:
        """Return d², and the slopes s of each row with δd² = Re Σ s δζ.

        A row is far from the bands by its Im ζ, or by lying beyond all of them. All rows together
        can also lie in a gap.
        """
        signs = np.where(zeta.real > 0, 1, -1)
        beyond = signs * np.maximum(np.abs(zeta.real) - self._radius, 0)
        distance, by_distance = _soft_minimum(beyond**2 + zeta.imag**2)
        margins = np.maximum(self._margins(zeta.real), INFINITESIMAL * self._radius)
        gap, by_gap = _soft_minimum(margins**2)
        return distance + gap, 2 * (
            by_distance * (beyond - 1j * zeta.imag) + by_gap * signs * margins
        )

    def _margins(self, zeta: Real) -> Real:
        """Return how far each real ζ lies beyond the levels of all rows that have its sign.

        If ζ − H is above g on the rows where ζ > 0, and below −g on the others, then it has no
        eigenvalue within ±g, whatever couples the two. That covers Mott's gap and Néel order's.
        """
        margins = np.empty_like(zeta)
        for positive in np.unique(zeta.T > 0, axis=0):
            chosen = (positive == (zeta.T > 0)).all(axis=1)
            top, bottom = self._range(positive)[1], self._range(~positive)[0]
            values = zeta[:, chosen]
            margins[:, chosen] = np.where(positive[:, None], values - top, bottom - values)
        return margins

    def _range(self, rows: NDArray[np.bool_]) -> tuple[float, float]:
        """Return the lowest and the highest level of H on these rows alone."""
        if (key := rows.tobytes()) not in self._ranges:
            levels = np.linalg.eigvalsh(self._matrices[:, rows][:, :, rows])
            self._ranges[key] = levels.min(initial=0), levels.max(initial=0)
        return self._ranges[key]


def causal_on_axis(D: Complex, zeta: Complex, scale: float) -> Complex:
    """Return D with Im D ≤ 0 at a real ζ. An extrapolated DOS can dip just below zero."""
    on_axis = zeta.imag <= 2 * INFINITESIMAL * scale
    return np.where(on_axis & (D.imag > 0), D.real, D)


def _soft_minimum(values: Real) -> tuple[Real, Real]:
    """Return a smooth mean of the positive rows that follows their least, and its derivatives."""
    least = values.min(axis=0)
    mean = least / np.sqrt(((least / values) ** 2).mean(axis=0))
    return mean, (mean / values) ** 3 / len(values)
