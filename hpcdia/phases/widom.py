"""The Widom line: above Tc, the U at which the double occupancy falls fastest."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import Polynomial

from hpcdia.errors import NotConverged
from hpcdia.numerics.continuation.cusp import Cusp
from hpcdia.numerics.continuation.fold import End
from hpcdia.numerics.continuation.predictor import at_order, finish
from hpcdia.numerics.newton import CurvePoint, Point
from hpcdia.stationary.bath_problem import BathProblem

_SPACING = 0.08  # in q
_WARMING = 1.15


def widom_point(problem: BathProblem, cusp: Cusp, T: float) -> tuple[End, Point] | None:
    """Follow the peak of |∂²F/∂U²| from the critical point up to T, unless it fades out before."""
    steps = int(np.ceil(np.log(T / cusp.T) / np.log(_WARMING)))
    centre: CurvePoint = cusp.point
    for step in np.geomspace(cusp.T, T, max(steps, 1) + 1)[1:].tolist():
        try:
            centre, end = _peak(problem.at(step), centre)
        except NotConverged:
            return None
    assert end.order is not None
    return end, finish(at_order(problem.at(T), [centre], end.order), keep_order=True)


def _peak(problem: BathProblem, start: CurvePoint) -> tuple[Point, End]:
    """Along q the curve is smooth even at Tc, and dU/d(slope) has a plain maximum."""
    points = {0: at_order(problem, [start], start.order)}
    middle = 0
    for _ in range(25):
        for index in sorted(range(middle - 3, middle + 4), key=lambda i: abs(i - middle)):
            if index not in points:
                near = sorted(points, key=lambda i: abs(i - index))[:3]
                order = start.order + index * _SPACING
                points[index] = at_order(problem, [points[i] for i in near], order)
        wide, narrow = (_inflection([points[middle + i] for i in range(-n, n + 1)]) for n in (3, 2))
        offset = (wide[0] - points[middle].order) / _SPACING
        if abs(offset) < 0.9:
            return points[middle], End(wide[1], abs(wide[1] - narrow[1]) + 1e-6, wide[0])
        middle += int(np.sign(offset))
    raise NotConverged("the Widom line has faded out")


def _inflection(points: list[Point]) -> tuple[float, float]:
    """Return q and the control where the control changes least with the slope."""
    orders = [point.order for point in points]
    control, slope = (
        Polynomial.fit(orders, values, len(points) - 1)
        for values in ([p.control for p in points], [p.slope for p in points])
    )
    grid = np.linspace(orders[0], orders[-1], 6001)
    best = grid[np.argmax(control.deriv()(grid) / slope.deriv()(grid))]
    return float(best), float(control(best))
