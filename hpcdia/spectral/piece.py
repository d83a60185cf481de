"""The smooth form of one part f of a self-energy, which is scaled so that it tends to 1/z.

No smooth spectrum has the sharp pole that opens a Mott gap. Where f has such a pole, it is written
as 1/(z − K(z)), and K is fitted in its place. K is smooth, since it lies in the Hubbard bands.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.numerics.stacks import eigh, inverse, mean_diagonal, squared_norm
from hpcdia.spectral.fit import Data, fit
from hpcdia.spectral.function import SmoothFunction
from hpcdia.spectral.gap import Gap
from hpcdia.spectral.moments import Function, Moments
from hpcdia.spectral.prior import Scales, prior_of

VARIANTS = 6
# The range of the relative error that is fitted to. Below it the spline would show. Above it the
# fit would lose Z, so only two variants have the whole error.
LEAST_ERROR, LARGEST_ERROR = 1e-6, 0.05
_MISFITS = (
    4.0,
    1.0,
    0.4,
)  # over the error, r.m.s.: of a variant, the best fit, and another variant
_STRETCHES = (0.5, 2.0)  # of the prior's scales, in two more
# A peak is a Mott pole if it has this share of the weight, or in a gap the second. Peaks are looked
# for at the third as their height, in spreads.
_DOMINANT, _IN_A_GAP, _HEIGHT = 0.55, 0.1, 0.2
# A bath of N − 1 levels makes a Mott insulator's bands too narrow, and the residual does not show
# it. Their edges lie up to this many spreads/N too far from μ, and K errs by about 1/N².
_EDGE_ERROR, _FEWEST_SITES = 2.0, 4


class Piece:
    """`exact` is f of the reference system, with relative `errors` at the frequencies `omega`."""

    def __init__(self, exact: Function, omega: Real, errors: Real, scales: Scales) -> None:
        self._exact, self._omega, self._errors, self._scales = exact, omega, errors, scales
        self._values = exact(1j * omega)
        self._tolerances = np.clip(errors, LEAST_ERROR, LARGEST_ERROR)

    def equals(self, other: Piece) -> bool:
        """Tell whether two pieces differ by far less than their errors."""
        if self._values.shape != other._values.shape:
            return False
        allowed = 0.01 * self._tolerances * mean_diagonal(self._values.imag)
        return bool(np.all(squared_norm(self._values - other._values) < allowed**2))

    def at(self, z: Complex, variant: int | None, *, interpolate: bool = False) -> Complex:
        """Return f[z, row, row] for Im z ≥ 0: the best one, or one of the `VARIANTS`."""
        function = self._path[1] if variant is None else self._variants[variant]
        values = function.interpolated(z.real) if interpolate else function(z)
        values = self._moments.unscaled(values)
        if not self.has_mott_pole:
            return values
        # The least height keeps the value on a sharp pole finite.
        return inverse(_times_one(z + 1e-30j * self._scales.spread, values) - values)

    @cached_property
    def has_mott_pole(self) -> bool:
        scales = self._scales
        moments = Moments.of(self._exact, scales.radius, 0.0)
        reach = 2 * np.hypot(moments.mean, moments.width) + scales.spread
        height = max(_HEIGHT * scales.spread, reach / 60)
        x = height / 3 * np.arange(-(count := int(3 * reach / height)), count + 1)
        weights = eigh(-height * self._exact(x + 1j * height).imag)[0][:, -1]
        below, above = scales.gap or (0, 0)
        is_peak = (weights[1:-1] >= weights[:-2]) & (weights[1:-1] >= weights[2:])
        least = np.where((below < x) & (x < above), _IN_A_GAP, _DOMINANT)
        return bool((is_peak & (weights > least)[1:-1]).any())

    @cached_property
    def _moments(self) -> Moments:
        """Those of what is fitted."""
        radius, spread = self._scales.radius, self._scales.spread * self.has_mott_pole
        return Moments.of(lambda z: self._to_fit(z, self._exact(z)), radius, spread)

    def _to_fit(self, z: Complex, values: Complex) -> Complex:
        return _times_one(z, values) - inverse(values) if self.has_mott_pole else values

    @cached_property
    def _path(self) -> list[SmoothFunction]:
        return self._fit(self._values, self._tolerances, _MISFITS)

    @cached_property
    def _variants(self) -> list[SmoothFunction]:
        """Two other misfits, two other priors, and the data moved up and down by their errors."""
        found, best = [self._path[0], self._path[2]], _MISFITS[1:2]
        for stretch in _STRETCHES:
            found += self._fit(self._values, self._tolerances, best, stretch)
        # The weight of f is exact, so the move must fade at high frequency.
        move = np.minimum(self._errors, 0.5) / (1 + (self._omega / self._scales.spread) ** 2)
        for sign in (1, -1):
            moved = np.exp(sign * move)[:, None, None] * self._values
            found += self._fit(moved, np.maximum(self._tolerances, move / 2), best)
        return found

    def _fit(
        self, values: Complex, tolerances: Real, misfits: tuple[float, ...], stretch: float = 1.0
    ) -> list[SmoothFunction]:
        moments, scales = self._moments, self._scales
        scaled = moments.scaled(self._to_fit(1j * self._omega, values))
        errors = tolerances * -mean_diagonal(values.imag)
        if self.has_mott_pole:
            errors *= (
                squared_norm(inverse(values)) * squared_norm(moments.dual) / len(values[0]) ** 2
            )
        if self.has_mott_pole and scales.gap:
            sites = max(scales.sites, _FEWEST_SITES)
            errors = np.maximum(errors, -mean_diagonal(scaled.imag) / sites**2)
            scales = scales._replace(gap=_narrowed(scales.gap, scales.spread, sites * stretch**0.5))
        prior = prior_of(scales, moments.mean, moments.width, stretch)
        return fit(Data(self._omega, scaled, errors), prior, misfits)


def _narrowed(gap: Gap, spread: float, sites: float) -> Gap:
    most = _EDGE_ERROR * spread
    return Gap(*(edge - np.clip(edge, -most, most) / sites for edge in gap))


def _times_one(z: Complex, like: Complex) -> Complex:
    return z[:, None, None] * np.eye(like.shape[-1])
