"""Where a branch ends: at a fold, dc/dq = 0, or where one of its parameters vanishes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from hpcdia.errors import NotConverged
from hpcdia.numerics.continuation.predictor import at_order, finish, lagrange
from hpcdia.numerics.newton import CurvePoint, Point, correct
from hpcdia.numerics.problem import Problem
from hpcdia.numerics.tolerances import CONTROL_ERROR, FINE


class End(NamedTuple):
    """The control at which a branch ends and, if it ends in a fold, that fold's place and shape."""

    control: float
    error: float
    order: float | None = None
    bend: float | None = None  # |d²c/dq²|

    @property
    def is_flat(self) -> bool:
        """Tell whether another fold may lie beside this one, at nearly the same control."""
        return self.bend is not None and self.bend < 0.45


def find_fold(
    problem: Problem, known: Sequence[CurvePoint], order: float, spacing: float, heading: int
) -> tuple[End, list[Point]]:
    """Return the maximum of `heading` × c near q = `order`, and the points found around it.

    The control's error is quadratic in the error of q, so a few points suffice.
    """
    points: list[Point] = []
    for offset in (0, spacing, -spacing):
        points.append(at_order(problem, [*points, *known], order + offset))
    for _ in range(14):
        best = max(points, key=lambda point: heading * point.control)
        near = sorted(points, key=lambda point: abs(point.order - best.order))[:4]
        vertex, control = _vertex(near, heading, spacing)
        error = abs(control - _vertex(near[:3], heading, spacing)[1])
        gaps = [abs(point.order - vertex) for point in near]
        if len(near) == 4 and error < 0.15 * CONTROL_ERROR and gaps[0] < 0.5 * spacing:
            change = finish(best, keep_order=True, precision=FINE).control - best.control
            bend = np.polyfit([p.order - vertex for p in near], [p.control for p in near], 2)[0]
            end = End(control + change, error + CONTROL_ERROR, vertex, 2 * abs(float(bend)))
            return end, points
        if min(gaps) < 0.1 * gaps[1]:
            # A point very close to another would add only noise to the fit.
            vertex = best.order - 0.4 * (near[1].order - best.order)
        points.append(at_order(problem, points, vertex))
    raise NotConverged("the end of a branch could not be located")


def _vertex(points: Sequence[Point], heading: int, spacing: float) -> tuple[float, float]:
    """Return q and c at the extremum of the polynomial through points, the best of them first."""
    offsets = np.array([point.order - points[0].order for point in points]) / spacing
    heights = [heading * (point.control - points[0].control) for point in points]
    coefficients = np.linalg.lstsq(np.vander(offsets, increasing=True), heights, rcond=None)[0]
    _, slope, bend, skew = (*coefficients, 0.0)[:4]
    root = bend**2 - 3 * skew * slope
    offset = np.copysign(np.inf, slope)
    if root > 0 and np.sqrt(root) > bend:
        offset = slope / (np.sqrt(root) - bend)
    offset = float(np.clip(offset, -5, 5))
    height = float(polynomial.polyval(offset, coefficients))
    return points[0].order + offset * spacing, points[0].control + heading * height


def find_vanishing(problem: Problem, known: Sequence[CurvePoint]) -> tuple[End, list[Point]]:
    """Extrapolate the control to where `problem.vanishing` is zero. Also converge the points."""
    points = [_converged(problem, known, point) for point in known]
    finished = [finish(point, keep_order=True) for point in points]
    weights, controls = [problem.vanishing(p.x) for p in finished], [p.control for p in finished]
    best, second = (float(lagrange(weights[n:], 0) @ controls[n:]) for n in (0, 1))
    return End(best, abs(best - second) + 5 * CONTROL_ERROR), points


def _converged(problem: Problem, known: Sequence[CurvePoint], point: CurvePoint) -> Point:
    """Converge a rough point: a saddle to the precision `FINE`, and a minimum by descent.

    A minimum keeps the normal precision. Near its end, the soft modes of a large bath are too noisy
    for more.
    """
    if not problem.seeks_minima:
        return at_order(problem, known, point.order, FINE)
    found = correct(problem, point.x, point.control, patience=6, downhill=True)
    if not found.stationary:
        raise NotConverged("the continuation lost its curve")
    return found
