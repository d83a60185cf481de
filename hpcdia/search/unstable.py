"""The unstable piece of an S-curve, between the folds of its two branches."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Callable, NamedTuple

import numpy as np

from hpcdia.errors import NotConverged
from hpcdia.potential.requests import Route
from hpcdia.search.branch import Branch
from hpcdia.search.doping import Doping
from hpcdia.search.newton import NORMAL, Knot, Point
from hpcdia.search.phases import INSULATOR, METAL, Phases
from hpcdia.search.predictor import at_order, correct, finish, predict
from hpcdia.search.walk import Walker

_POINTS = 24
_MOST_STEPS = 400


class Turn(NamedTuple):
    """From the metal's fold, if it has one, through the unstable points to the insulator's fold."""

    metal: Point | None
    unstable: list[Point]
    insulator: Point


def turns_along_U(phases: Phases) -> list[Turn]:
    phases.end(METAL), phases.end(INSULATOR)
    return [_turn(phases.branch(METAL), phases.branch(INSULATOR))]


def unstable_at(phases: Phases, U: float) -> Point:
    """Return the first point with this U on the way from the insulator's fold toward the metal."""
    phases.end(METAL), phases.end(INSULATOR)
    bottom, top = _tip(phases.branch(INSULATOR)), _tip(phases.branch(METAL))
    path = _beyond(bottom, top.order - bottom.order, lambda k: k.control > U or k.order > top.order)
    before, after = [bottom, *path[:-1]][-1], path[-1] if path[-1].order < top.order else top

    def angle(control: float) -> float:
        """Beside each fold the control is quadratic in q, as it is in this angle."""
        share = (control - bottom.control) / (top.control - bottom.control)
        return float(np.arccos(np.clip(1 - 2 * share, -1, 1)))

    nodes = [angle(before.control), angle(after.control)]
    guess = predict(path[-1].model, [before, after], nodes, angle(U))
    point = correct(path[-1].model, replace(guess, control=U))
    if not bottom.order < point.order < top.order:
        raise NotConverged("the unstable solution is too close to a fold to tell it from a phase")
    return point


def turns_along_mu(doping: Doping, sides: Sequence[int]) -> list[Turn]:
    turns = []
    for side in sides:
        if INSULATOR in doping.labels(side) and doping.end(INSULATOR, side):
            insulator = doping.branch(INSULATOR, side)
            if doping.end(METAL, side):
                turns.append(_turn(doping.branch(METAL, side), insulator))
            else:
                turns.append(_half_loop(insulator, side, doping.centre()))
    return turns


def _half_loop(insulator: Branch, side: int, centre: float) -> Turn:
    """Where the metal passes half filling, the unstable piece joins the insulator's two folds."""
    start = _tip(insulator)
    unstable = _beyond(start, 2.0, lambda knot: side * (knot.control - centre) < 0)
    return Turn(None, _finished(unstable)[::-1], start)


def _turn(metal: Branch, insulator: Branch) -> Turn:
    top, bottom = _tip(metal), _tip(insulator)
    unstable = _beyond(top, bottom.order - top.order, lambda knot: knot.order < bottom.order)
    return Turn(top, _finished(unstable), bottom)


def _finished(points: Sequence[Point]) -> list[Point]:
    return [finish(point, hold_order=True) for point in points[:-1]]


def _tip(branch: Branch) -> Point:
    assert branch.end and branch.end.order is not None
    return finish(at_order(branch.model, branch.knots[-2:], branch.end.order), hold_order=True)


def _beyond(start: Point, span: float, arrived: Callable[[Knot], bool]) -> list[Point]:
    """Follow the curve past a fold, over about `span` in q, to the first point that `arrived`."""
    model, longest = replace(start.model, route=Route.MATSUBARA), max(abs(span) / _POINTS, 1e-3)
    second = at_order(model, [start], start.order + np.copysign(min(longest, 0.02), span))
    walker = Walker(model, NORMAL, bath_weight=0.1)
    trail, length = [start, second], walker.distance(start, second)
    while not arrived(trail[-1]):
        if len(trail) > _MOST_STEPS:
            raise NotConverged("the unstable piece does not lead to the other branch")
        point, length = walker.step(trail, min(length, 1.3 * longest))
        trail.append(point)
    return trail[1:]
