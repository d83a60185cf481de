"""Where a branch of broken symmetry, q ≠ 0, joins the symmetric one.

A zero of the Hessian need not mark that place, since soft modes change sign too. So q is held at
ever smaller values, and the control, which is even in q, is extrapolated in q².
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hpcdia.continuation.fold import End
from hpcdia.continuation.predictor import at_order, lagrange
from hpcdia.errors import NotConverged
from hpcdia.stationary.newton import Point

# The last three values of q, as shares of the largest. Smaller ones would amplify the errors of x.
_LAST_SHARES = (0.36, 0.24, 0.12)


class Pitchfork(NamedTuple):
    """`points` have a falling q and a rising control. Without `end`, the curve has turned back."""

    points: list[Point]
    end: End | None


def find_pitchfork(start: Point, largest: float) -> Pitchfork:
    """Follow a broken branch toward larger controls, from a start with |q| at most `largest`."""
    points, sense = [start], np.sign(start.order)
    first = min(_LAST_SHARES[0] * largest, 0.8 * abs(start.order))
    goals = [first * share / _LAST_SHARES[0] for share in _LAST_SHARES]
    step = 0.04 * largest
    while goals:
        here = abs(points[-1].order)
        order = goals[0] if here - goals[0] < 1.3 * step else here - step
        try:
            point = at_order(start.problem, points[-3:], sense * order)
        except NotConverged:
            if (step := min(step, here - order) / 3) < 2e-3 * largest:
                raise
            continue
        if point.control < points[-1].control:
            return Pitchfork([*points, point], None)
        points.append(point)
        step = min(2 * step, 0.16 * largest)
        goals = goals[order == goals[0] :]
    return Pitchfork(points, _at_zero(points[-3:]))


def _at_zero(points: Sequence[Point]) -> End:
    squares, controls = [p.order**2 for p in points], [p.control for p in points]
    best, second = (float(lagrange(squares[n:], 0) @ controls[n:]) for n in (0, 1))
    # A force f that is left along a soft mode moves the control by about f/(q ∂slope/∂q).
    rate = abs((points[0].slope - points[-1].slope) / (squares[0] - squares[-1])) + 1e-300
    noise = max(point.error / (rate * square) for point, square in zip(points, squares))
    return End(best, float(abs(best - second) / 2 + np.minimum(noise, 0.05)), order=0.0)
