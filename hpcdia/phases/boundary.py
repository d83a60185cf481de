"""The two spinodals and the first-order line at one T, from scratch or by continuation in T."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hpcdia.errors import NotConverged
from hpcdia.numerics.continuation.branch import Branch
from hpcdia.numerics.continuation.crossing import Pair, find_crossing
from hpcdia.numerics.continuation.cusp import Cusp
from hpcdia.numerics.continuation.fold import End, find_fold
from hpcdia.numerics.continuation.predictor import at_order, corrected, finish, predict
from hpcdia.numerics.newton import CurvePoint, Point
from hpcdia.numerics.tolerances import FOLD_SPACING, NORMAL, Precision
from hpcdia.phases.labels import INSULATOR, METAL
from hpcdia.phases.lines import Line
from hpcdia.phases.transition import Transition
from hpcdia.stationary.bath_problem import BathProblem

# The lines are extrapolated over at most this distance in `depth`; further if steps are costly.
_REACH, _COSTLY_REACH = 0.3, 0.35
# Above this fraction of Tc the two folds are close, and there is no room for a third.
_NEAR_TC = 0.7
# At T = 0, how close to its end the metal is compared with the insulator.
_LAST_GAP = 1e-4
# Within this fraction of Tc the window may be too narrow to resolve. It is then given as one line.
_UNRESOLVED = 1e-4


class Trace(NamedTuple):
    """The starting points for the next temperature: the two folds, and both phases at Uc."""

    T: float
    points: Sequence[CurvePoint]


@dataclass(frozen=True)
class Boundary:
    lower: End  # of the insulator
    transition: End
    upper: End  # of the metal
    metal: Point
    insulator: Point
    trace: Trace | None = None
    continuous: bool = False  # the metal merges into the insulator


def depth(T: float, cusp: Cusp) -> float:
    """Return the variable in which the lines are smooth: √(1 − T/Tc) at the top, −½ ln T below."""
    return float(np.arctanh(np.sqrt(1 - T / cusp.T)))


def boundary_at(line: Line, T: float, cusp: Cusp, traces: Sequence[Trace]) -> Boundary:
    """Return the boundary at a temperature below the cusp."""
    problem, near = line.problem.at(T), T > _NEAR_TC * cusp.T
    try:
        unstable = cusp.unstable_range(T) if near else None
        return _continued(problem, cusp, traces) or from_scratch(line.transition(T, unstable))
    except NotConverged:
        if T < (1 - _UNRESOLVED) * cusp.T:
            raise
    point = finish(at_order(problem, [cusp.point], cusp.point.order), keep_order=True)
    end = End(point.control, 10 * _UNRESOLVED**1.5)
    return Boundary(end, end, end, point, point)


def from_scratch(transition: Transition) -> Boundary:
    """Return the boundary by following each phase to its end."""
    lower, upper = transition.end(INSULATOR), transition.end(METAL)
    if transition.problem.T and not transition.may_hide_a_fold():
        return _between(transition.branch(METAL), transition.branch(INSULATOR))

    def pair(control: float, precision: Precision = NORMAL) -> tuple[Point, Point]:
        return _both(transition.point(METAL, control), transition.point(INSULATOR, control))

    if transition.problem.T:
        return _crossing(pair, lower, upper)
    metal, insulator = map(finish, pair(upper.control - _LAST_GAP))
    if metal.sample.value < insulator.sample.value:
        # The metal merges into the insulator, or else crosses it too close to its end to resolve.
        touching = _LAST_GAP * (metal.sample.slope - insulator.sample.slope) / 2
        offset = abs(metal.sample.value - insulator.sample.value + touching)
        error = upper.error + (_LAST_GAP if offset > 0.01 * touching else 0)
        return Boundary(lower, End(upper.control, error), upper, metal, insulator, continuous=True)
    return _crossing(pair, lower, upper, upper.control - 0.02)


def _continued(problem: BathProblem, cusp: Cusp, traces: Sequence[Trace]) -> Boundary | None:
    """Return the boundary by extrapolating the traces in T, or None if that fails."""
    if (T := problem.T) == 0:
        return None
    here, reach = depth(T, cusp), _COSTLY_REACH if problem.system.is_costly else _REACH
    if problem.sites == 2 and here > reach:
        return None  # another fold may become the last; only the whole curve shows that
    if not traces or depth(traces[0].T, cusp) < reach:
        traces = [Trace(cusp.T, [cusp.point] * 4), *traces]
    nodes = [depth(trace.T, cusp) for trace in traces]
    if min(abs(here - node) for node in nodes) > reach:
        return None
    guesses = [predict(problem, line, nodes, here) for line in zip(*(t.points for t in traces))]
    half_width = cusp.unstable_range(T).half_width
    branches, spacing = [], min(FOLD_SPACING, half_width / 3)
    try:
        for guess, heading in zip(guesses, (1, -1)):
            order = guess.order + (heading * half_width if nodes == [0] else 0.0)
            end, around = find_fold(problem, [guess], order, spacing, heading)
            if abs(around[-1].order - order) > min(0.5, 0.6 * half_width):
                return None
            if heading > 0 and end.is_flat and T < _NEAR_TC * cusp.T:
                return None
            branches.append(Branch.ending_at(end, around, heading, heading))
            branches[-1].unstable_range = cusp.unstable_range(T)
        return _between(branches[0], branches[1], guesses[2:] if nodes != [0] else ())
    except NotConverged:
        return None


def _between(metal: Branch, insulator: Branch, hints: Sequence[CurvePoint] = ()) -> Boundary:
    """Return the boundary of two branches with known folds. `hints` guess both phases at Uc."""
    lower, upper = insulator.end, metal.end
    assert lower and upper
    latest: list[CurvePoint | None] = list(hints) or [None, None]

    def pair(control: float, precision: Precision) -> tuple[Point, Point]:
        points = [_on(*side, control, precision) for side in zip((metal, insulator), latest)]
        latest[:] = points
        return _both(*points)

    boundary = _crossing(pair, lower, upper, hints[0].control if hints else None)
    points = [metal.points[-1], insulator.points[-1], boundary.metal, boundary.insulator]
    return replace(boundary, trace=Trace(boundary.metal.problem.T, points))


def _on(
    branch: Branch, hint: CurvePoint | None, control: float, precision: Precision
) -> Point | None:
    if hint is not None:
        point = corrected(branch.problem, replace(hint, control=control), precision=precision)
        if point and not branch.is_past_fold(point):
            return point
    return branch.at(control, precision)


def _both(metal: Point | None, insulator: Point | None) -> tuple[Point, Point]:
    if metal is None or insulator is None:
        raise NotConverged("a phase is missing between the two spinodals")
    return metal, insulator


def _crossing(pair: Pair, lower: End, upper: End, start: float | None = None) -> Boundary:
    if lower.control >= upper.control:
        raise NotConverged("the metal ends before the insulator begins")

    def apart(control: float, precision: Precision) -> tuple[Point | None, Point | None]:
        metal, insulator = pair(control, precision)
        folded = metal and metal.problem.T and lower.order
        if metal and insulator and folded and not insulator.order < folded < metal.order:
            raise NotConverged("the two phases could not be kept apart")
        return metal, insulator

    if not (crossing := find_crossing(apart, lower.control, upper.control, start)):
        raise NotConverged("the potentials of the two phases do not cross")
    return Boundary(lower, crossing.place, upper, crossing.below, crossing.above)
