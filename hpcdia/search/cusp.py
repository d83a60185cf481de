"""The critical point: the cusp dc/dq = d²c/dq² = 0, where the two folds meet.

An isotherm near Tc has an inflection, on either side of Tc. Its slope there is a smooth function
of T that changes sign at Tc, so the cusp is a plain root.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial

from hpcdia.arrays import Real
from hpcdia.errors import NotConverged
from hpcdia.search.branch import Narrows
from hpcdia.search.fold import CONTROL_ERROR
from hpcdia.search.model import Model
from hpcdia.search.newton import FINE, Knot, Point
from hpcdia.search.predictor import at_order, finish, lagrange, predict
from hpcdia.search.walk import Walker

_SPACING = 0.06


@dataclass(frozen=True)
class Cusp:
    """The critical point, with `slope` = ∂F/∂c there and the errors of (T, control, slope)."""

    T: float
    control: float
    slope: float
    errors: tuple[float, float, float]
    knot: Knot
    opening: float  # half the distance in q between the folds, per √(1 − T/Tc)

    def narrows(self, T: float) -> Narrows:
        return Narrows(self.knot.order, self.opening * max(abs(1 - T / self.T), 1e-5) ** 0.5)


@dataclass(frozen=True)
class _Inflection:
    """The inflection of the polynomial c(q) through some points of one isotherm."""

    T: float
    points: Sequence[Point]
    order: float
    control: float
    tilt: float  # dc/dq: positive below Tc
    cubic: float  # the coefficient of (q − order)³
    slope: float  # ∂F/∂c


def find_cusp(start: Knot, model: Model, limit: float) -> Cusp:
    """Return the cusp, from a metallic knot at a temperature near Tc and below control `limit`."""
    knots = steepest(model, start, limit)[1]
    history = [_inflection(model, knots, knots[-1].order)]
    for _ in range(25):
        last = history[-1]
        T = _next_temperature(history)
        centred = abs(last.order - last.points[0].order) < 0.25 * _SPACING
        if centred and len(history) > 2 and abs(T - last.T) < 2e-5 * T:
            return _conclude(model, history, T)
        recent = history[-3:]
        centres = [replace(known.points[0], order=known.order) for known in recent]
        order = predict(model, centres, [known.T for known in recent], T).order
        order = float(np.clip(order, last.order - 0.3, last.order + 0.3))
        history.append(_inflection(model.at(T), last.points, order))
    raise NotConverged("the critical point could not be located")


def steepest(
    model: Model, start: Knot, limit: float, enough: float = np.inf
) -> tuple[float, list[Knot]]:
    """Walk an isotherm past its inflection, or until dc/dq is `enough`.

    Return the largest dc/dq and the knots near it, the nearest last.
    """
    walker = Walker(model)
    trail = [start, walker.leave(start, 0.3)]
    tilts, length = [-np.inf], 0.4
    # Two sites can have a second inflection, so there the tilt must fall further to end the walk.
    drop, longest = (0.45, 0.3) if model.sites == 2 else (0.1, 0.4)
    while trail[-1].control < limit and not (max(tilts) > -0.5 and tilts[-1] < max(tilts) - drop):
        point, length = walker.step(trail, min(length, longest))
        fall = trail[-1].order - point.order
        tilts.append((trail[-1].control - point.control) / fall if fall > 0 else -np.inf)
        trail.append(point)
        if tilts[-1] > enough:
            break
    best = int(np.argmax(tilts))
    pair = trail[best : best + 2]
    middle = (pair[0].order + pair[1].order) / 2
    near = trail[max(best - 1, 0) : best + 3]
    return tilts[best], [*near, predict(model, near, [knot.order for knot in near], middle)]


def _inflection(model: Model, knots: Sequence[Knot], order: float) -> _Inflection:
    centre = at_order(model, knots, order)
    # The neighbours keep the shape that the known curve has, moved onto the new centre.
    known = predict(model, knots, [knot.order for knot in knots], order)
    squares = model.ansatz.positive
    points = [centre]
    for offset in (1, -1, 2, -2):
        guess = predict(model, knots, [knot.order for knot in knots], order + offset * _SPACING)
        x = guess.x + centre.x - known.x
        x[squares] = guess.x[squares] * centre.x[squares] / known.x[squares]
        moved = replace(guess, x=x, control=guess.control + centre.control - known.control)
        points.append(at_order(model, points if len(points) > 2 else [moved], moved.order))
    return _fit(model.T, points)


def _fit(T: float, points: Sequence[Point]) -> _Inflection:
    orders = [point.order for point in points]
    curve = Polynomial.fit(orders, [point.control for point in points], len(points) - 1)
    bend, skew, order = curve.deriv(2), curve.deriv(3), orders[0]
    if skew(order) < 0:
        for _ in range(5):
            order -= bend(order) / min(skew(order), 0.3 * skew(orders[0]))
    else:
        order += np.copysign(1, bend(order))
    order = float(np.clip(order, orders[0] - 3 * _SPACING, orders[0] + 3 * _SPACING))
    slope = float(lagrange(orders, order) @ [point.sample.slope for point in points])
    return _Inflection(T, points, order, curve(order), curve.deriv()(order), skew(order) / 6, slope)


def _next_temperature(history: Sequence[_Inflection]) -> float:
    last, recent = history[-1], history[-3:]
    tilts, temperatures = [known.tilt for known in recent], [known.T for known in recent]
    if len(history) == 1 or np.any(np.diff(tilts) * np.diff(temperatures) >= 0):
        return last.T * float(1 + np.clip(3 * last.tilt, -0.2, 0.2) + 1e-4)
    T = float(lagrange(tilts, 0) @ temperatures)
    return float(np.clip(T, 0.75 * last.T, 1.25 * last.T))


def _conclude(model: Model, history: Sequence[_Inflection], T: float) -> Cusp:
    """Take the last step in T, with a wider stencil whose effect gives the errors."""
    last = history[-1]
    earlier = next(
        known
        for known in history[-2::-1]
        if abs(known.T - last.T) > 1e-4 * T or known is history[0]
    )
    points = list(last.points)
    for offset in (3, -3):
        points.append(at_order(model.at(last.T), points, points[0].order + offset * _SPACING))
    wide = _fit(last.T, [finish(point, hold_order=True, precision=FINE) for point in points])

    def values(known: _Inflection) -> Real:
        return np.array([known.T, known.control, known.slope])

    by_tilt = (values(last) - values(earlier)) / (last.tilt - earlier.tilt)
    best, second = (values(known) - by_tilt * known.tilt for known in (wide, last))
    noise = CONTROL_ERROR * (
        np.abs(by_tilt) / _SPACING + np.array([0, 1, 0.01 / _SPACING**2 / abs(wide.cubic)])
    )
    errors = np.abs(best - second) + 0.05 * np.abs(by_tilt * wide.tilt) + noise
    knot = replace(predict(model, points, [p.order for p in points], wide.order), control=best[1])
    opening = np.sqrt(abs(best[0] / by_tilt[0] / (3 * wide.cubic)))
    T, control, slope = best.tolist()
    return Cusp(T, control, slope, tuple(errors.tolist()), knot, float(opening))
