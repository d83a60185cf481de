"""Where the matrix-free engine cuts its states and its iterations.

By default it cuts at rounding. A `tolerance` moves all cuts to where each changes an observable by
about so much, in units of the band's spread.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Real
from hpcdia.impurity.model import THERMAL_REACH, Parameters, Purpose

# E-folds by which the last state is less likely than the tolerance, since many lie beyond it.
_CROWDING = 2.0
# In random models the worst error of an observable, the double occupancy, was three tolerances.
_SAFETY = 5.0
# Single precision serves down to this error of G'. Below the second, nothing is left to gain.
_SINGLE_FROM, _ROUNDING = 3e-7, 1e-11


class Accuracy(NamedTuple):
    """A `green` of zero stands for rounding."""

    reach: float = THERMAL_REACH  # in T: the highest occupied state above the ground state
    green: float = 0.0  # the error of G' that the iterations may leave, times the impurity's scale
    error: float = 0.0  # a bound on what that does to an observable
    spacing: float = math.inf  # about that of the lowest levels, which must be told apart

    @classmethod
    def within(cls, tolerance: float, impurity: Parameters, T: float) -> Accuracy:
        """Σ errs by δG'/G'², and beside a bath level near μ, 1/G' grows as V²/T."""
        if tolerance == 0 or T == 0:
            return cls()
        eps, V = impurity.bath
        field = np.abs(V**2 @ (1 / (1j * np.pi * T - eps))).max()
        green = tolerance / (1 + float(field / impurity.scale) ** 2)
        if green <= _ROUNDING:
            return cls()
        reach = _CROWDING - math.log(min(tolerance, 10 * green))
        return cls(min(reach, THERMAL_REACH), green, _SAFETY * tolerance)

    @property
    def number(self) -> type:
        """The type of a Lanczos vector's entries."""
        return np.float32 if self.green > _SINGLE_FROM else np.float64

    @property
    def negligible(self) -> float:
        """What each of the gradient's many parts may lose by truncation."""
        return max(1e-12, 1e-2 * self.green)

    def lanczos_residuals(self, p: Real, purpose: Purpose, lowest: float, states: int) -> Real:
        """Return the residual at which Lanczos stops, for some of so many states, of weight p.

        At the `lowest` frequency, in units of the scale, G' errs by p times its square over that
        frequency, and the gradient by a fraction of p times the residual itself. Poles take longer
        to settle, so a spectrum gets about twice the steps.
        """
        if purpose is Purpose.SPECTRUM:
            return 1e-20 / p**1.5
        if self.green:  # the same for a gradient, which so has the density that DMFT has set
            return np.sqrt(self.green * min(lowest, 1) / (states * p))
        for_values = 1e-7 / np.sqrt(p)
        return for_values if purpose is Purpose.VALUES else np.minimum(for_values, 1e-9 / p)


EXACT = Accuracy()
