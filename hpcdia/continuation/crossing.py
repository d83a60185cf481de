"""Maxwell's construction: where two phases have the same F."""

from __future__ import annotations

from typing import Callable, NamedTuple, Optional

from hpcdia.continuation.fold import End
from hpcdia.continuation.predictor import finish
from hpcdia.stationary.newton import Point
from hpcdia.stationary.tolerances import CONTROL_ERROR, NORMAL, ROUGH, Precision

# The phase that is lower at small controls and the other one, as far as each exists at a control.
Pair = Callable[[float, Precision], tuple[Optional[Point], Optional[Point]]]

# Phases that do not overlap within this share of the window only join each other, unless their
# slopes differ by more than the second number.
_NARROWEST, _JOINED = 1e-3, 0.02


class Crossing(NamedTuple):
    """`below` is the lower phase at smaller controls, and `above` at larger ones."""

    place: End
    below: Point
    above: Point


def find_crossing(
    pair: Pair, low: float, high: float, start: float | None = None
) -> Crossing | None:
    """Solve F_below = F_above between two controls, or return None if the phases do not cross.

    F is concave, so the tangents at the latest point of each phase meet closer to the crossing.
    Where both exist, that is Newton's method.
    """
    window, precision = high - low, ROUGH
    control = low + 0.65 * window if start is None else start
    latest: list[Point | None] = [None, None]
    for _ in range(40):
        if not low < control < high:
            control = (low + high) / 2
        below, above = pair(control, precision)
        if not (below or above):
            return None
        latest = [below or latest[0], above or latest[1]]
        change = _tangents_meet(*latest) - control
        if not (below and above):
            low, high = (control, high) if below else (low, control)
            if high - low < _NARROWEST * window:
                below, above = latest  # one of them ends here, and may still be the lower
                if below and above and abs(below.sample.slope - above.sample.slope) > _JOINED:
                    return Crossing(End(control, abs(change)), below, above)
                return None
        elif precision is NORMAL:
            jump = abs(below.sample.slope - above.sample.slope) + 1e-300
            if abs(change) < max(2e-5 * window, 1e-10, (below.error + above.error) / jump):
                below, above = finish(below), finish(above)
                change = _tangents_meet(below, above) - control
                error = (1e-14 + below.error + above.error) / jump
                error += 10 * change**2 / window + CONTROL_ERROR / 10
                if not low < control + change < high:  # the two F agree within their errors
                    change, error = 0.0, high - low
                return Crossing(End(control + change, error), below, above)
            low, high = (control, high) if change > 0 else (low, control)
            if high - low < _NARROWEST**2 * window:  # the best bath changes here, and F steps
                return Crossing(End(control, abs(change)), finish(below), finish(above))
        control += change
        if abs(change) < 0.05 * window or not low < control < high:
            precision = NORMAL
    return None


def _tangents_meet(below: Point | None, above: Point | None) -> float:
    if not (below and above) or below.sample.slope == above.sample.slope:
        return float("inf")
    one, other = below.sample, above.sample
    gap = other.value - one.value + other.slope * (one.control - other.control)
    return one.control + gap / (one.slope - other.slope)
