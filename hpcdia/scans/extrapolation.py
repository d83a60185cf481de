"""Extrapolate a result from several sizes to an infinite bath, with a smaller uncertainty.

A value's distance from the limit is some share of its uncertainty, and that share changes little
from one size to the next. Two sizes measure it: it is their difference over that of their
uncertainties. An odd and an even bath differ in whether a level lies at μ, so sizes two apart are
compared where there are any.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

# The share can change sign with the size. So the value is moved by only _SHIFT times the implied
# correction, and the error is _WIDTH times that correction.
_SHIFT, _WIDTH = 0.5, 3.0
# A small change can be an accident, so this much of a single size's uncertainty always remains.
_LEAST_SHARE = 0.3
# A larger bath is used to extrapolate only if its uncertainty is below this share of the smaller's.
_BETTER = 0.6


class Limit(NamedTuple):
    value: float
    error: float


def extrapolate(values: Mapping[int, tuple[float, float | None]]) -> Limit | None:
    """Return the limit from each size's value and uncertainty, or None if they cannot tell it."""
    *smaller, sites = sorted(values)
    value, uncertainty = values[sites]
    if not smaller:
        return None if uncertainty is None else Limit(value, uncertainty)
    before, wider = values[max([size for size in smaller if size <= sites - 2] or smaller)]
    change = value - before
    if uncertainty is None or wider is None:  # as in rows of older formats
        return Limit(value, abs(change) if uncertainty is None else uncertainty)
    if uncertainty >= _BETTER * wider:
        return Limit(value, max(uncertainty, abs(change)))
    left = change * uncertainty / (wider - uncertainty)
    error = max(min(_WIDTH * abs(left), uncertainty), _LEAST_SHARE * uncertainty, abs(left))
    return Limit(value + _SHIFT * left, error)
