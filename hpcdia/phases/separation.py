"""Maxwell's construction: the two phases that share a density which no uniform one has."""

from __future__ import annotations

import math
from typing import Callable

import numpy as np

from hpcdia.errors import NotConverged
from hpcdia.phases.labels import Found, density_of, mu_of

# A smaller jump is a steep but smooth n(μ).
SMALLEST_JUMP = 3e-4
_SETBACKS = 3


def neighbours(
    solve: Callable[[float], list[Found]], mu: float, density: float, unit: float
) -> tuple[Found, Found]:
    """Return the stable solutions with the nearest densities below and above one.

    The stable Ω(μ) is concave, with slope −n. Its tangents on either side of the density meet
    closer to the μ that is sought, whether n jumps there or not.
    """
    sides: dict[bool, Found] = {}
    step, setbacks = 0.02 * unit, 0
    for _ in range(40):
        try:
            found = sorted(solve(mu), key=lambda one: -one.value)
        except NotConverged:
            if (setbacks := setbacks + 1) > _SETBACKS:
                raise
            # A phase is hardest to solve close to its end. The insulator lies deeper in the gap.
            mu += math.copysign(step, round(density) - density)
            continue
        fuller = density_of(found[-1].point) > density
        # A metastable solution on the other side makes this Newton's method for equal Ω.
        both = len({density_of(one.point) > density for one in found}) == 2
        sides.update({density_of(one.point) > density: one for one in found[0 if both else -1 :]})
        if len(sides) < 2:
            mu, step = mu + (-step if fuller else step), 2 * step
            continue
        low, high = sides[False], sides[True]
        jump = density_of(high.point) - density_of(low.point)
        lines = [unit * one.value + mu_of(one.point) * density_of(one.point) for one in (low, high)]
        errors = unit * (low.point.error + high.point.error)
        change = (lines[1] - lines[0]) / jump - mu
        width = abs(mu_of(high.point) - mu_of(low.point))
        if jump < SMALLEST_JUMP or max(abs(change), width / 100) < 1e-6 * unit + errors / jump:
            return low, high
        mu += float(np.clip(change, -0.3 * unit, 0.3 * unit))
    raise NotConverged("the two phases that share this density could not be located")
