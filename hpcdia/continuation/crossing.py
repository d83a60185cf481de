"""Where two branches have the same F: a first-order transition."""

from __future__ import annotations

from typing import Callable, NamedTuple

from hpcdia.continuation.fold import End
from hpcdia.continuation.predictor import finish
from hpcdia.errors import NotConverged
from hpcdia.stationary.newton import Point
from hpcdia.stationary.tolerances import CONTROL_ERROR, NORMAL, ROUGH, Precision

Pair = Callable[[float, Precision], tuple[Point, Point]]


class Crossing(NamedTuple):
    """`below` is the lower branch at smaller controls, and `above` at larger ones."""

    place: End
    below: Point
    above: Point


def find_crossing(pair: Pair, low: float, high: float, start: float | None = None) -> Crossing:
    """Solve F_below = F_above between two controls, by Newton's method on the jump in ∂F/∂c."""
    window, precision = high - low, ROUGH
    control = low + 0.65 * window if start is None else start
    for _ in range(40):
        if not low < control < high:
            control = (low + high) / 2
        below, above = pair(control, precision)
        change = _newton(below, above)
        if precision is NORMAL:
            jump = abs(below.sample.slope - above.sample.slope)
            if abs(change) < max(2e-5 * window, 1e-10, (below.error + above.error) / jump):
                below, above = finish(below), finish(above)
                change = _newton(below, above)
                error = (1e-14 + below.error + above.error) / jump
                error += 10 * change**2 / window + CONTROL_ERROR / 10
                return Crossing(End(control + change, error), below, above)
            low, high = (control, high) if change > 0 else (low, control)
        control += change
        if abs(change) < 0.05 * window or not low < control < high:
            precision = NORMAL
    raise NotConverged("the potentials of the two phases do not cross")


def _newton(below: Point, above: Point) -> float:
    if (jump := below.sample.slope - above.sample.slope) == 0:
        raise NotConverged("the two phases could not be kept apart")
    return (above.sample.value - below.sample.value) / jump
