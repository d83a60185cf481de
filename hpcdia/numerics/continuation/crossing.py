"""Maxwell's construction: where two phases have the same F."""

from __future__ import annotations

from typing import Callable, NamedTuple, Optional

from hpcdia.numerics.continuation.fold import End
from hpcdia.numerics.continuation.predictor import finish
from hpcdia.numerics.newton import Point
from hpcdia.numerics.tolerances import CONTROL_ERROR, NORMAL, ROUGH, Precision

# The phase that is lower at small controls and the other one, as far as each exists at a control.
Pair = Callable[[float, Precision], tuple[Optional[Point], Optional[Point]]]

# If two phases do not overlap within _NARROWEST of the window, they join continuously, unless their
# slopes differ by more than _JOINED, and change faster than _STEEPEST allows within one phase.
_NARROWEST, _JOINED, _STEEPEST = 1e-3, 0.02, 100.0


class Crossing(NamedTuple):
    """`below` is the lower phase at smaller controls, and `above` at larger ones."""

    place: End
    below: Point
    above: Point


def find_crossing(
    pair: Pair, low: float, high: float, start: float | None = None, precision: Precision = ROUGH
) -> Crossing | None:
    """Solve F_below = F_above between two controls, or return None if the phases do not cross.

    F is concave, so the tangents at the latest point of each phase meet closer to the crossing.
    Where both exist, that is Newton's method. Its first steps have the given `precision`.
    """
    window = high - low
    control = low + 0.65 * window if start is None else start
    latest: list[Point | None] = [None, None]  # each where it was last the lower, if it ever was
    for _ in range(40):
        if not low < control < high:
            control = (low + high) / 2
        below, above = pair(control, precision)
        if not (below or above):
            return None
        change = _tangents_meet(below or latest[0], above or latest[1]) - control
        is_low = change > 0 if below and above else bool(below)
        latest = [below, latest[1] or above] if is_low else [latest[0] or below, above]
        if not (below and above):
            low, high = (control, high) if is_low else (low, control)
            if high - low < _NARROWEST * window:
                below, above = latest  # one of them ends here, and may still be the lower
                if not (below and above) or (jump := _jump(below, above)) < _JOINED:
                    return None
                if jump > _STEEPEST * (high - low):
                    return Crossing(End(control, abs(change)), below, above)
        elif precision is NORMAL:
            jump = _jump(below, above)
            noise = min((below.error + above.error) / jump, _NARROWEST * window)
            if abs(change) < max(2e-5 * window, 1e-10, noise):
                below, above = finish(below), finish(above)
                change = _tangents_meet(below, above) - control
                error = (1e-14 + below.error + above.error) / jump
                error += 10 * change**2 / window + CONTROL_ERROR / 10
                return Crossing(End(control + change, min(error, window)), below, above)
            low, high = (control, high) if is_low else (low, control)
            if high - low < max(_NARROWEST**2 * window, noise):  # the best bath changes: F steps
                return Crossing(
                    End(control, min(abs(change), window)), finish(below), finish(above)
                )
        control += change
        if abs(change) < 0.05 * window or not low < control < high:
            precision = NORMAL
    return None


def _jump(below: Point, above: Point) -> float:
    return abs(below.sample.slope - above.sample.slope) + 1e-300


def _tangents_meet(below: Point | None, above: Point | None) -> float:
    if not (below and above) or below.sample.slope == above.sample.slope:
        return float("inf")
    first, second = below.sample, above.sample
    gap = second.value - first.value + second.slope * (first.control - second.control)
    return first.control + gap / (first.slope - second.slope)
