"""A sum over k that is smooth down to the real axis.

Within its resolution η of a band, a sum over a mesh would show its single levels. There it is taken
at ζ + ih, ζ + 2ih and ζ + 3ih and extrapolated back to ζ, which errs as h³ away from van Hove
points. With d the distance of ζ from the bands, the step is

    h = η (1 − d/2η)²,

so it fades out where the plain sum becomes the better one. Beyond d = 2η, G is the exact derivative
of the result. Closer, it is so at a fixed d, and otherwise within the error of the sum.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from hpcdia.arrays import Complex, Real
from hpcdia.lattice.base import above_axis
from hpcdia.lattice.clustered import sparing_clusters
from hpcdia.lattice.logarithm import log_of_one_plus

Average = Callable[[Complex], tuple[Complex, Real]]  # as MatrixAverage

_STEPS = np.arange(1, 4)
_TO_ZERO = np.array([3, -3, 1])
_CLUSTER = 1e-9  # the tolerance of frequencies so low that their weight is below its root


class SmoothedSum:
    """Smooths the `average` over `matrices`, which resolves the energy `resolution`."""

    def __init__(self, average: Average, matrices: Complex, resolution: float) -> None:
        self._average, self._matrices, self._resolution = average, matrices, resolution
        self._scale = max(float(np.abs(matrices).max()), resolution)
        self._ranges: dict[bytes, tuple[float, float]] = {}

    def __call__(self, zeta: Complex) -> tuple[Complex, Real]:
        """Return D of each row and L, as `Lattice.local` defines them."""
        lifted = self._scale * above_axis(zeta, self._scale)
        return sparing_clusters(self._transform, lifted, self._scale, _CLUSTER)

    def _transform(self, zeta: Complex) -> tuple[Complex, Real]:
        D, L = np.empty_like(zeta), np.empty(zeta.shape[1])
        distance = zeta.imag.min(axis=0)
        close = distance < 2 * self._resolution
        distance[close] = np.hypot(distance[close], self._gap(zeta.real[:, close]))
        step = self._resolution * np.maximum(1 - distance / (2 * self._resolution), 0) ** 2
        plain = step == 0
        excess, L[plain] = self._average(zeta[:, plain])
        D[:, plain] = zeta[:, plain] * excess / (1 + excess)
        D[:, ~plain], L[~plain] = self._extrapolated(zeta[:, ~plain, None], step[~plain, None])
        D.imag = np.minimum(D.imag, 0)  # beside a band edge the extrapolated DOS can dip below zero
        return D, L

    def _extrapolated(self, zeta: Complex, step: Real) -> tuple[Complex, Real]:
        shifts = 1j * step * _STEPS
        raised = zeta + shifts
        excess, logarithm = self._average(raised.reshape(len(zeta), -1))
        excess = excess.reshape(raised.shape)
        G = ((1 + excess) / raised) @ _TO_ZERO
        # ζG − 1, with the part that 1/ζ contributes in closed form, since it would cancel.
        D = ((zeta * excess / raised) @ _TO_ZERO - (shifts / raised).prod(axis=-1)) / G
        regained = log_of_one_plus(shifts / zeta, raised / zeta).real.sum(axis=0)
        return D, (logarithm.reshape(shifts.shape) + regained) @ _TO_ZERO

    def _gap(self, zeta: Real) -> Real:
        """Return a lower bound on the distance of each real ζ from the bands.

        If ζ − H is above g on the rows where ζ > 0, and below −g on the others, then it has no
        eigenvalue within ±g, whatever couples the two. That covers Mott's gap and Néel order's.
        """
        gaps = np.empty(zeta.shape[1])
        for positive in np.unique(zeta.T > 0, axis=0):
            chosen = (positive == (zeta.T > 0)).all(axis=1)
            top, bottom = self._range(positive)[1], self._range(~positive)[0]
            margins = np.where(positive[:, None], zeta[:, chosen] - top, bottom - zeta[:, chosen])
            gaps[chosen] = margins.min(axis=0)
        return np.maximum(gaps, 0)

    def _range(self, rows: NDArray[np.bool_]) -> tuple[float, float]:
        """Return the lowest and the highest level of H on these rows alone."""
        if (key := rows.tobytes()) not in self._ranges:
            levels = np.linalg.eigvalsh(self._matrices[:, rows][:, :, rows])
            self._ranges[key] = levels.min(initial=0), levels.max(initial=0)
        return self._ranges[key]
