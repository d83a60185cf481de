"""From a Green's function at the nodes of `frequency_rule` to the same in imaginary time.

The values are fitted by poles at fixed energies, which are spaced evenly in their logarithm. That
is good to about 1e-5 of the function's weight: enough for an estimate of errors, but not for Ω.
"""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.potential.frequencies import frequency_rule, scale_of

_POLES_PER_E_FOLD, _TIMES = 4, 40
_NEGLIGIBLE = 1e-7  # a singular value of the fit, over the largest
# In units of the reach. Rounding would spoil lower frequencies, and with them later times.
_LOWEST_FREQUENCY, _EARLIEST, _LATEST = 2.0**-20, 0.25, 2.0**16


class TimeRule(NamedTuple):
    """Midpoints and lengths of intervals that cover the `times` from 0 to β/2."""

    times: Real
    steps: Real
    unit: float
    transform: Real  # [real and imaginary part at each node, time from either end]

    @property
    def nodes(self) -> slice:
        """Those of the frequencies that are needed."""
        return slice(-len(self.transform) // 2, None)

    def __call__(self, values: Complex) -> Real:
        """Return −f(τ) and −f(β − τ) as [..., end, τ], from f(iω). A constant in f is dropped."""
        parts = np.ascontiguousarray(values).view(float)
        return self.unit * (parts @ self.transform).reshape(*values.shape[:-1], 2, _TIMES)


def time_rule(T: float, reach: float) -> TimeRule:
    """Return the rule that goes with `frequency_rule` of the same arguments."""
    unit, octaves = scale_of(T, reach)
    times, steps, transform = _rule(octaves)
    return TimeRule(times / unit, steps / unit, unit, transform)


@cache
def _rule(octaves: int) -> tuple[Real, Real, Real]:
    """The rule at T = 1 for a reach of 2^octaves, or with no octaves at T = 0 for a reach of 1."""
    reach, beta = 2.0**octaves, 1.0 if octaves else math.inf
    omega = frequency_rule(1 / beta, reach)[0]
    omega = omega if octaves else omega[omega > _LOWEST_FREQUENCY]
    lowest = 0.5 if octaves else omega[0]
    poles = np.geomspace(lowest, reach, 2 + int(_POLES_PER_E_FOLD * math.log(reach / lowest)))
    poles = np.concatenate([-poles, poles])

    basis = np.column_stack([1 / np.subtract.outer(1j * omega, poles), np.ones(len(omega))])
    weights = np.repeat(np.sqrt(omega), 2)
    basis = weights[:, None] * np.ascontiguousarray(basis.T).view(float).T
    norms = np.linalg.norm(basis, axis=0)
    residues = (np.linalg.pinv(basis / norms, _NEGLIGIBLE) * weights / norms[:, None])[:-1]

    edges = np.append(0, np.geomspace(_EARLIEST / reach, min(beta / 2, _LATEST / reach), _TIMES))
    times = (edges[1:] + edges[:-1]) / 2
    decays = [np.exp(-np.outer(times, x) - np.logaddexp(0, -beta * x)) for x in (poles, -poles)]
    return times, np.diff(edges), np.ascontiguousarray((np.vstack(decays) @ residues).T)
