"""The two ways to fit a part f of a self-energy, which is scaled so that it tends to 1/z.

No smooth spectrum has the sharp pole that opens a Mott gap. Such an f is written as 1/(z − K(z)),
and K is fitted in its place. K is smooth, since it lies in the Hubbard bands.
"""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.numerics.stacks import inverse, mean_diagonal, squared_norm
from hpcdia.spectral.fit import Data, Fit, fit
from hpcdia.spectral.gap import Gap
from hpcdia.spectral.moments import Function, Moments
from hpcdia.spectral.prior import Scales, prior_of

# A bath of N − 1 levels makes a Mott insulator's bands too narrow, and the residual does not show
# it. Their edges lie up to this many spreads/N too far from μ, and K errs by about 1/N².
_EDGE_ERROR, _FEWEST_SITES = 2.0, 4


class DirectForm:
    """Fits f itself. `exact` is that of the reference system."""

    def __init__(self, exact: Function, omega: Real, scales: Scales) -> None:
        self._omega, self._scales = omega, scales
        self._moments = Moments.of(exact, scales.radius, 0.0)

    def fit(
        self, values: Complex, tolerances: Real, misfits: tuple[float, ...], stretch: float = 1.0
    ) -> list[Fit]:
        """Return the fits to f(iω), whose `tolerances` are relative to Im f."""
        data = Data(self._omega, self._moments.scaled(values), tolerances * _size(values))
        return fit(data, prior_of(self._scales, self._moments, stretch), misfits)

    def restored(self, z: Complex, fitted: Complex) -> Complex:
        """Return f(z) from the values of a fit."""
        return self._moments.unscaled(fitted)


class PoleForm:
    """Fits K, with the same methods."""

    def __init__(self, exact: Function, omega: Real, scales: Scales) -> None:
        self._omega, self._scales = omega, scales
        self._moments = Moments.of(lambda z: _K(z, exact(z)), scales.radius, scales.spread)

    def fit(
        self, values: Complex, tolerances: Real, misfits: tuple[float, ...], stretch: float = 1.0
    ) -> list[Fit]:
        moments, scales = self._moments, self._scales
        if not moments.frame.size:  # f is the pole of a bare atom
            return [Fit.nothing()] * len(misfits)
        scaled = moments.scaled(_K(1j * self._omega, values))
        errors = tolerances * _size(values) * squared_norm(inverse(values))
        errors *= squared_norm(moments.dual) / len(values[0]) ** 2
        if scales.gap:
            sites, most = max(scales.sites, _FEWEST_SITES), _EDGE_ERROR * scales.spread
            errors = np.maximum(errors, _size(scaled) / sites**2)
            edges = (
                edge - np.clip(edge, -most, most) * stretch**0.5 / sites for edge in scales.gap
            )
            scales = scales._replace(gap=Gap(*edges))
        return fit(Data(self._omega, scaled, errors), prior_of(scales, moments, stretch), misfits)

    def restored(self, z: Complex, fitted: Complex) -> Complex:
        # The least height keeps the value on a sharp pole finite.
        lifted, K = z + 1e-30j * self._scales.spread, self._moments.unscaled(fitted)
        return inverse(lifted[:, None, None] * np.eye(K.shape[-1]) - K)


def _K(z: Complex, values: Complex) -> Complex:
    return z[:, None, None] * np.eye(values.shape[-1]) - inverse(values)


def _size(values: Complex) -> Real:
    return -mean_diagonal(values.imag)
