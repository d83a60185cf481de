"""The critical point: the cusp dc/dq = d²c/dq² = 0, where the two folds meet.

A second parameter T opens the cusp. Near it the curve c(q) has an inflection, on either side. The
tilt dc/dq there is a smooth function of T, so the cusp is the simple root of that function.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial

from hpcdia.arrays import Real
from hpcdia.errors import NotConverged
from hpcdia.numerics.continuation.arclength import Arclength
from hpcdia.numerics.continuation.branch import UnstableRange
from hpcdia.numerics.continuation.predictor import at_order, finish, lagrange, predict
from hpcdia.numerics.newton import CurvePoint, Point
from hpcdia.numerics.problem import Problem
from hpcdia.numerics.tolerances import CONTROL_ERROR, CUSP_SPACING, FINE


@dataclass(frozen=True)
class Cusp:
    """The critical point, with `slope` = ∂F/∂c there and the errors of (T, control, slope)."""

    T: float
    control: float
    slope: float
    errors: tuple[float, float, float]
    point: CurvePoint
    opening: float  # half the distance in q between the folds, per √(1 − T/Tc)

    def unstable_range(self, T: float) -> UnstableRange:
        return UnstableRange(self.point.order, self.opening * max(abs(1 - T / self.T), 1e-5) ** 0.5)


@dataclass(frozen=True)
class _Inflection:
    """The inflection of the polynomial c(q) through some points at one T."""

    T: float
    points: Sequence[Point]
    order: float
    control: float
    tilt: float  # dc/dq: positive below Tc
    cubic: float  # the coefficient of (q − order)³
    slope: float  # ∂F/∂c


def find_cusp(problem: Problem, T: float, near: Sequence[CurvePoint]) -> Cusp:
    """Return the cusp, from points around the inflection at a T near it, the nearest last."""
    history = [_inflection(problem, T, near, near[-1].order)]
    for _ in range(25):
        last = history[-1]
        T = _next_temperature(history)
        centred = abs(last.order - last.points[0].order) < 0.25 * CUSP_SPACING
        if centred and len(history) > 2 and abs(T - last.T) < 2e-5 * T:
            return _conclude(problem, history, T)
        recent = history[-3:]
        centres = [replace(known.points[0], order=known.order) for known in recent]
        order = predict(problem, centres, [known.T for known in recent], T).order
        order = float(np.clip(order, last.order - 0.3, last.order + 0.3))
        history.append(_inflection(problem, T, last.points, order))
    raise NotConverged("the critical point could not be located")


def steepest(
    problem: Problem,
    start: CurvePoint,
    limit: float,
    enough: float = np.inf,
    *,
    twice: bool = False,
    first_step: float = 0.3,
    close: bool = False,
) -> tuple[float, list[CurvePoint]]:
    """Follow a curve past its inflection, or until dc/dq is `enough`.

    Return the largest dc/dq and the points near it, the nearest last. If the curve may bend
    `twice`, the tilt must fall further to end the search. A start that is `close` to the
    inflection takes short steps: long ones amplify the errors of a large bath's soft modes, and
    lead to another family of solutions.
    """
    arclength = Arclength(problem)
    trail = [start, arclength.leave(start, first_step)]
    tilts, length = [-np.inf], 0.4
    drop, longest = (0.45, 0.3) if twice else (0.05, 0.12) if close else (0.1, 0.4)
    while trail[-1].control < limit and not (max(tilts) > -0.5 and tilts[-1] < max(tilts) - drop):
        point, length = arclength.step(trail, min(length, longest))
        fall = trail[-1].order - point.order
        tilts.append((trail[-1].control - point.control) / fall if fall > 0 else -np.inf)
        trail.append(point)
        if tilts[-1] > enough:
            break
    best = int(np.argmax(tilts))
    pair = trail[best : best + 2]
    middle = (pair[0].order + pair[1].order) / 2
    near = trail[max(best - 1, 0) : best + 3]
    return tilts[best], [*near, predict(problem, near, [point.order for point in near], middle)]


def _inflection(
    problem: Problem, T: float, near: Sequence[CurvePoint], order: float
) -> _Inflection:
    problem, orders = problem.at(T), [point.order for point in near]
    centre = at_order(problem, near, order)
    # The neighbours keep the shape that the known curve has, moved onto the new centre.
    known = predict(problem, near, orders, order)
    squares = problem.positive
    points = [centre]
    for offset in (1, -1, 2, -2):
        guess = predict(problem, near, orders, order + offset * CUSP_SPACING)
        x = guess.x + centre.x - known.x
        x[squares] = guess.x[squares] * centre.x[squares] / known.x[squares]
        moved = replace(guess, x=x, control=guess.control + centre.control - known.control)
        points.append(at_order(problem, points if len(points) > 2 else [moved], moved.order))
    return _fit(T, points)


def _fit(T: float, points: Sequence[Point]) -> _Inflection:
    orders = [point.order for point in points]
    curve = Polynomial.fit(orders, [point.control for point in points], len(points) - 1)
    bend, skew, order = curve.deriv(2), curve.deriv(3), orders[0]
    if skew(order) < 0:
        for _ in range(5):
            order -= bend(order) / min(skew(order), 0.3 * skew(orders[0]))
    else:
        order += np.copysign(1, bend(order))
    order = float(np.clip(order, orders[0] - 3 * CUSP_SPACING, orders[0] + 3 * CUSP_SPACING))
    slope = float(lagrange(orders, order) @ [point.sample.slope for point in points])
    return _Inflection(T, points, order, curve(order), curve.deriv()(order), skew(order) / 6, slope)


def _next_temperature(history: Sequence[_Inflection]) -> float:
    last, recent = history[-1], history[-3:]
    tilts, temperatures = [known.tilt for known in recent], [known.T for known in recent]
    if len(history) == 1 or np.any(np.diff(tilts) * np.diff(temperatures) >= 0):
        return last.T * float(1 + np.clip(3 * last.tilt, -0.2, 0.2) + 1e-4)
    T = float(lagrange(tilts, 0) @ temperatures)
    return float(np.clip(T, 0.75 * last.T, 1.25 * last.T))


def _conclude(problem: Problem, history: Sequence[_Inflection], T: float) -> Cusp:
    """Take the last step in T, with a wider stencil whose effect gives the errors."""
    last = history[-1]
    apart = (known for known in history[::-1] if abs(known.T - last.T) > 1e-4 * T)
    earlier = next(apart, history[0])
    points = list(last.points)
    for offset in (3, -3):
        points.append(at_order(problem.at(last.T), points, points[0].order + offset * CUSP_SPACING))
    wide = _fit(last.T, [finish(point, keep_order=True, precision=FINE) for point in points])

    def values(known: _Inflection) -> Real:
        return np.array([known.T, known.control, known.slope])

    by_tilt = (values(last) - values(earlier)) / (last.tilt - earlier.tilt)
    best, second = (values(known) - by_tilt * known.tilt for known in (wide, last))
    shape = np.array([0, 1, 0.01 / CUSP_SPACING**2 / abs(wide.cubic)])
    noise = CONTROL_ERROR * (np.abs(by_tilt) / CUSP_SPACING + shape)
    errors = np.abs(best - second) + 0.05 * np.abs(by_tilt * wide.tilt) + noise
    T, control, slope = best.tolist()
    point = replace(
        predict(problem, points, [p.order for p in points], wide.order), control=control
    )
    opening = np.sqrt(abs(T / by_tilt[0] / (3 * wide.cubic)))
    return Cusp(T, control, slope, tuple(errors.tolist()), point, float(opening))
