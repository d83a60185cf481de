"""One part f of a self-energy that mixes with no other: its best smooth form, and its variants."""

from __future__ import annotations

from functools import cached_property
from typing import Union

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.numerics.stacks import eigh, mean_diagonal, squared_norm
from hpcdia.spectral.fit import Fit
from hpcdia.spectral.form import DirectForm, PoleForm
from hpcdia.spectral.moments import Function, Moments
from hpcdia.spectral.prior import Scales

VARIANTS = 6
# The fit clips the relative error to this range. A smaller error is below what the spline resolves.
# A larger one would leave Z undetermined, so only the last two variants use it.
LEAST_ERROR, LARGEST_ERROR = 1e-6, 0.05
# The r.m.s. misfit, in units of the error, of the best fit and of two variants.
_BEST, _LOOSE_AND_TIGHT = (1.0,), (4.0, 0.4)
_STRETCHES = (0.5, 2.0)  # two more variants multiply the prior's scales by these
# The least share of the weight with which a peak may be a Mott pole: outside a gap, and inside one.
_DOMINANT, _IN_A_GAP = 0.55, 0.02
_PREFERENCE = 5.0  # the form with that pole is chosen unless it costs this many times more
_TOO_FAR = 3 * LARGEST_ERROR  # the misfit at which that form loses its preference
_HEIGHT = 0.2  # in spreads, at which peaks are looked for

Form = Union[DirectForm, PoleForm]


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
        form, best = self._chosen
        function = (best if variant is None else self._variants[variant]).function
        return form.restored(z, function.interpolated(z.real) if interpolate else function(z))

    @property
    def misfit(self) -> float:
        """The largest distance of the best fit from f on the imaginary axis, relative to |f|."""
        return self._misfit_of(*self._chosen)

    def _misfit_of(self, form: Form, best: Fit) -> float:
        z = 1j * self._omega
        misses = squared_norm(form.restored(z, best.function(z)) - self._values)
        return float(np.sqrt(misses / squared_norm(self._values)).max())

    @cached_property
    def _chosen(self) -> tuple[Form, Fit]:
        """The form, with its best fit.

        `DirectForm` fits f itself. `PoleForm` writes f as 1/(z − K) and fits K, which suits a Mott
        pole. A ligand gives f a strong peak too, but then K is not smooth, and its fit costs more.
        """
        direct = self._fitted(DirectForm)
        if not self._may_have_mott_pole():
            return direct
        with_pole = self._fitted(PoleForm)
        # A small misfit of K can be a large one of f.
        preference = _PREFERENCE if self._misfit_of(*with_pole) < _TOO_FAR else 1.0
        return direct if preference * direct[1].cost < with_pole[1].cost else with_pole

    def _fitted(self, kind: type[Form]) -> tuple[Form, Fit]:
        form = kind(self._exact, self._omega, self._scales)
        return form, form.fit(self._values, self._tolerances, _BEST)[0]

    def _may_have_mott_pole(self) -> bool:
        scales = self._scales
        moments = Moments.of(self._exact, scales.radius, 0.0)
        reach = 2 * np.hypot(moments.mean, moments.width) + scales.spread
        height = max(_HEIGHT * scales.spread, reach / 60)
        x = height / 3 * np.arange(-(count := int(3 * reach / height)), count + 1)
        weights = eigh(-height * self._exact(x + 1j * height).imag)[0][:, -1]
        peaks = weights[1:-1] * ((weights[1:-1] >= weights[:-2]) & (weights[1:-1] >= weights[2:]))
        below, above = scales.gap or (0, 0)
        return bool(np.any(peaks > np.where((below < x) & (x < above), _IN_A_GAP, _DOMINANT)[1:-1]))

    @cached_property
    def _variants(self) -> list[Fit]:
        """Two other misfits, two other priors, and the data moved up and down by their errors."""
        form = self._chosen[0]
        found = form.fit(self._values, self._tolerances, _LOOSE_AND_TIGHT)
        for stretch in _STRETCHES:
            found += form.fit(self._values, self._tolerances, _BEST, stretch)
        # The weight of f is exact, so the move must fade at high frequency.
        move = np.minimum(self._errors, 0.5) / (1 + (self._omega / self._scales.spread) ** 2)
        for sign in (1, -1):
            moved = np.exp(sign * move)[:, None, None] * self._values
            found += form.fit(moved, np.maximum(self._tolerances, move / 2), _BEST)
        return found
