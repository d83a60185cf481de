"""The unstable piece of an S-curve, between the folds of its two branches."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable, NamedTuple

import numpy as np

from hpcdia.errors import NotConverged
from hpcdia.numerics.continuation.arclength import Arclength
from hpcdia.numerics.continuation.branch import Branch
from hpcdia.numerics.continuation.predictor import at_order, finish, on_curve, predict
from hpcdia.numerics.newton import CurvePoint, Point
from hpcdia.numerics.tolerances import NORMAL

_POINTS = 24
_MOST_STEPS = 400


class Loop(NamedTuple):
    """From the upper branch's fold, if it has one, through the unstable points to the lower's."""

    upper: Point | None
    unstable: list[Point]
    lower: Point


def loop_between(upper: Branch, lower: Branch) -> Loop:
    """Return the piece between two branches that end in folds. `upper` has the larger q."""
    top, bottom = _tip(upper), _tip(lower)
    path = _beyond(upper, bottom.order - top.order, lambda point: point.order < bottom.order)
    return Loop(top, [finish(point, keep_order=True) for point in path[:-1]], bottom)


def loop_from(lower: Branch, limit: float) -> Loop:
    """Return the piece that leads back from a branch's fold, as far as a control."""
    path = _beyond(lower, 2.0, lambda point: point.control > limit)
    return Loop(None, [finish(point, keep_order=True) for point in path[-2::-1]], _tip(lower))


def unstable_at(upper: Branch, lower: Branch, control: float) -> Point:
    """Return the first point with this control on the way from the lower branch's fold."""
    top, bottom = _tip(upper), _tip(lower)
    span = top.order - bottom.order
    path = _beyond(lower, span, lambda point: point.control > control or point.order > top.order)
    before, after = [bottom, *path[:-1]][-1], path[-1] if path[-1].order < top.order else top

    def angle(at: float) -> float:
        """Beside each fold the control is quadratic in q, as it is in this angle."""
        share = (at - bottom.control) / (top.control - bottom.control)
        return float(np.arccos(np.clip(1 - 2 * share, -1, 1)))

    nodes = [angle(before.control), angle(after.control)]
    guess = predict(lower.problem, [before, after], nodes, angle(control))
    point = on_curve(lower.problem, replace(guess, control=control))
    if not bottom.order < point.order < top.order:
        raise NotConverged("the unstable solution is too close to a fold to tell it from a phase")
    return finish(point)


def _fold(branch: Branch) -> Point:
    if not branch.end or branch.end.order is None:
        raise NotConverged("a branch does not end in a fold")
    return at_order(branch.problem, branch.points[-2:], branch.end.order)


def _tip(branch: Branch) -> Point:
    return finish(_fold(branch), keep_order=True)


def _beyond(branch: Branch, span: float, arrived: Callable[[CurvePoint], bool]) -> list[Point]:
    """Follow the curve past a fold, over about `span` in q, to the first point that `arrived`."""
    start, longest = _fold(branch), max(abs(span) / _POINTS, 1e-3)
    second = at_order(branch.problem, [start], start.order + np.copysign(min(longest, 0.02), span))
    arclength = Arclength(branch.problem, NORMAL, log_weight=0.1)
    trail, length = [start, second], arclength.distance(start, second)
    while not arrived(trail[-1]):
        if len(trail) > _MOST_STEPS:
            raise NotConverged("the unstable piece does not lead to the other branch")
        point, length = arclength.step(trail, min(length, 1.3 * longest))
        trail.append(point)
    return trail[1:]
