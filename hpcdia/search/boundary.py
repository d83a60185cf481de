"""Uc1, Uc and Uc2 at one temperature, from scratch or from the temperatures before it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable, NamedTuple

import numpy as np

from hpcdia.errors import NotConverged
from hpcdia.search.branch import Branch
from hpcdia.search.cusp import Cusp
from hpcdia.search.fixed_mu import phases_of
from hpcdia.search.fold import CONTROL_ERROR, SPACING, End, find_fold
from hpcdia.search.model import Model
from hpcdia.search.newton import NORMAL, ROUGH, Knot, Point, Precision
from hpcdia.search.phases import INSULATOR, METAL, Phases
from hpcdia.search.predictor import at_order, correct, finish, predict
from hpcdia.search.regime import Regime

# The lines are extrapolated over at most this distance in `depth`.
_REACH = 0.3
# Above this fraction of Tc the two folds are close, and there is no room for a third.
_NEAR_TC = 0.7
# At T = 0, how close to its end the metal is compared with the insulator.
_LAST_GAP = 1e-4
# Within this fraction of Tc the window may be too narrow to resolve. It is then given as one line.
_UNRESOLVED = 1e-4


class Trace(NamedTuple):
    """What the next temperature needs of this one: the two folds and the two phases at Uc."""

    T: float
    knots: Sequence[Knot]


@dataclass(frozen=True)
class Boundary:
    lower: End
    transition: End
    upper: End
    metal: Point
    insulator: Point
    trace: Trace | None = None
    continuous: bool = False  # the metal merges into the insulator


def depth(T: float, cusp: Cusp) -> float:
    """Return the variable in which the lines are smooth: √(1 − T/Tc) at the top, −½ ln T below."""
    return float(np.arctanh(np.sqrt(1 - T / cusp.T)))


def boundary_at(model: Model, cusp: Cusp, traces: Sequence[Trace]) -> Boundary:
    """Return the boundary at a temperature below the cusp."""
    near = model.T > _NEAR_TC * cusp.T
    regime = Regime(crossover=False, narrows=cusp.narrows(model.T) if near else None)
    try:
        return _continued(model, cusp, traces) or _from_scratch(phases_of(model, regime))
    except NotConverged:
        if model.T < (1 - _UNRESOLVED) * cusp.T:
            raise
    point = finish(at_order(model, [cusp.knot], cusp.knot.order), hold_order=True)
    end = End(point.control, 10 * _UNRESOLVED**1.5)
    return Boundary(end, end, end, point, point)


def _continued(model: Model, cusp: Cusp, traces: Sequence[Trace]) -> Boundary | None:
    """Return the boundary by extrapolation in T, or None if the traces do not lead to it."""
    if model.T == 0:
        return None
    here = depth(model.T, cusp)
    if model.sites == 2 and here > _REACH:
        return None  # another fold may take over, which only the whole curve shows
    if not traces or depth(traces[0].T, cusp) < _REACH:
        traces = [Trace(cusp.T, [cusp.knot] * 4), *traces]
    nodes = [depth(trace.T, cusp) for trace in traces]
    if min(abs(here - node) for node in nodes) > _REACH:
        return None
    guesses = [predict(model, line, nodes, here) for line in zip(*(t.knots for t in traces))]
    half_width = cusp.narrows(model.T).half_width
    branches = []
    try:
        for guess, heading in zip(guesses, (1, -1)):
            order = guess.order + heading * half_width * (nodes == [0])
            end, around = find_fold(model, [guess], order, min(SPACING, half_width / 3), heading)
            if abs(around[-1].order - order) > min(0.5, 0.6 * half_width):
                return None
            if heading > 0 and end.is_flat and model.T < _NEAR_TC * cusp.T:
                return None
            branches.append(Branch.ending_at(end, around, heading, heading))
            branches[-1].narrows = cusp.narrows(model.T)
        return _between(branches[0], branches[1], guesses[2:] if nodes != [0] else ())
    except NotConverged:
        return None


def _from_scratch(phases: Phases) -> Boundary:
    """Return the boundary by following each phase to its end."""
    lower, upper = phases.end(INSULATOR), phases.end(METAL)
    if phases.model.T and not phases.may_hide_a_fold(phases.branch(METAL).end):
        return _between(phases.branch(METAL), phases.branch(INSULATOR))

    def pair(U: float, precision: Precision = NORMAL) -> tuple[Point, Point]:
        return _both(phases.point(METAL, U), phases.point(INSULATOR, U))

    if phases.model.T:
        return _crossing(pair, lower, upper)
    metal, insulator = map(finish, pair(upper.control - _LAST_GAP))
    if metal.sample.value < insulator.sample.value:
        # The metal merges into the insulator, or else crosses it too late to tell.
        touching = _LAST_GAP * (metal.sample.slope - insulator.sample.slope) / 2
        offset = abs(metal.sample.value - insulator.sample.value + touching)
        error = upper.error + (_LAST_GAP if offset > 0.01 * touching else 0)
        return Boundary(lower, End(upper.control, error), upper, metal, insulator, continuous=True)
    return _crossing(pair, lower, upper, upper.control - 0.02)


def _between(metal: Branch, insulator: Branch, hints: Sequence[Knot] = ()) -> Boundary:
    """Return the boundary of two branches whose folds are known. `hints` guess both at Uc."""
    lower, upper = insulator.end, metal.end
    assert lower and upper
    latest: list[Knot | None] = list(hints) or [None, None]

    def pair(U: float, precision: Precision) -> tuple[Point, Point]:
        points = [
            _on(branch, U, hint, precision) for branch, hint in zip((metal, insulator), latest)
        ]
        latest[:] = points
        return _both(*points)

    boundary = _crossing(pair, lower, upper, hints[0].control if hints else None)
    knots = [metal.knots[-1], insulator.knots[-1], boundary.metal, boundary.insulator]
    return replace(boundary, trace=Trace(metal.model.T, knots))


def _on(branch: Branch, U: float, hint: Knot | None, precision: Precision) -> Point | None:
    if hint is not None:
        try:
            point = correct(branch.model, replace(hint, control=U), precision=precision)
            if not branch.is_past_fold(point):
                return point
        except NotConverged:
            pass
    return branch.at(U, precision)


def _both(metal: Point | None, insulator: Point | None) -> tuple[Point, Point]:
    if metal is None or insulator is None:
        raise NotConverged("a phase is missing between Uc1 and Uc2")
    return metal, insulator


def _crossing(
    pair: Callable[[float, Precision], tuple[Point, Point]],
    lower: End,
    upper: End,
    start: float | None = None,
) -> Boundary:
    """Solve F_metal = F_insulator by Newton's method; the slope is the jump in ∂F/∂U."""
    low, high = lower.control, upper.control
    if low >= high:
        raise NotConverged("the metal ends before the insulator begins")
    window, precision = high - low, ROUGH
    U = low + 0.65 * window if start is None else start
    for _ in range(40):
        if not low < U < high:
            U = (low + high) / 2
        metal, insulator = pair(U, precision)
        if metal.model.T and lower.order and not insulator.order < lower.order < metal.order:
            raise NotConverged("the two phases could not be kept apart")
        change = _newton(metal, insulator)
        if precision is NORMAL:
            if abs(change) < max(2e-5 * window, 1e-10):
                metal, insulator = finish(metal), finish(insulator)
                change = _newton(metal, insulator)
                noise = 1e-14 + metal.error + insulator.error
                error = noise / abs(metal.sample.slope - insulator.sample.slope)
                error += 10 * change**2 / window + CONTROL_ERROR / 10
                return Boundary(lower, End(U + change, error), upper, metal, insulator)
            low, high = (U, high) if change > 0 else (low, U)
        U += change
        if abs(change) < 0.05 * window or not low < U < high:
            precision = NORMAL
    raise NotConverged("the potentials of the two phases do not cross")


def _newton(metal: Point, insulator: Point) -> float:
    gap = insulator.sample.value - metal.sample.value
    return gap / (metal.sample.slope - insulator.sample.slope)
