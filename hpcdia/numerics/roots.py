"""The root of a rising function, with few calls, since each may be a sum over k."""

from __future__ import annotations

from functools import cache
from typing import Callable

import numpy as np

_ROUNDING = 1e-12  # of the function, and of its argument
_FARTHEST = 1e6


def rising_root(function: Callable[[float], float], step: float, share: float = 0.0) -> float:
    """Return a place at which a rising function has at most a `share` of its value at zero.

    Secants lead away from zero, at first by no more than `step`, until the root is bracketed.
    The result is zero if there is no root, or if the function is zero there to rounding.
    """
    from scipy.optimize import brentq

    value = cache(function)
    enough = max(_ROUNDING, share * abs(value(0.0)))

    def excess(place: float) -> float:
        return value(place) if abs(value(place)) > enough else 0.0

    near = far = 0.0
    slope = 1.0
    while excess(far) * excess(0.0) > 0:
        longest = step + 4 * abs(far)
        near, far = far, far - float(np.clip(value(far) / slope, -longest, longest))
        if abs(far) > _FARTHEST:
            return 0.0
        if abs(far - near) < _ROUNDING:
            return far
        slope = max((value(far) - value(near)) / (far - near), np.finfo(float).tiny ** 0.5)
    return float(brentq(excess, near, far, xtol=_ROUNDING)) if excess(far) else far
