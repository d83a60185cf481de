"""The unstable pieces that join the paramagnetic branches of an isotherm."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from hpcdia.errors import NotConverged
from hpcdia.model.model import PARAMAGNET
from hpcdia.numerics.continuation.unstable import Loop, loop_between, loop_from
from hpcdia.numerics.newton import Point
from hpcdia.phases.labels import (
    INSULATOR,
    METAL,
    SELECTIVE,
    UNSTABLE,
    Found,
    density_of,
    gapped_orbitals,
    model_of,
    mu_of,
)
from hpcdia.phases.mott import known_criticality
from hpcdia.phases.phase import begin
from hpcdia.phases.state import SearchState
from hpcdia.stationary.axis import Axis
from hpcdia.stationary.bath_problem import BathProblem
from hpcdia.stationary.start import transfer

_NEIGHBOURS = ((METAL, SELECTIVE), (SELECTIVE, INSULATOR), (METAL, INSULATOR))


def loops_of(
    problem: BathProblem, state: SearchState, found: Sequence[Found], spacing: float
) -> list[list[Found]]:
    """Return each loop from one fold to the other. `found` lie `spacing` apart along the axis."""
    name, loops = problem.axis.name, []
    found = [f for f in found if model_of(f.point).order == PARAMAGNET and f.point.stationary]
    labels = {solution.branch for solution in found}
    for pair in _NEIGHBOURS[: 2 if SELECTIVE in labels else 3] if problem.T else ():
        uppers, lowers = (
            [solution.point for solution in found if solution.branch == label] for label in pair
        )
        # Of the points that are neighbours on the axis, take the innermost for each transition.
        sides: dict[tuple[float, int], tuple[float, Point, Point]] = {}
        for upper in uppers:
            for lower in lowers:
                apart = abs(_value(upper, name) - _value(lower, name))
                sign = _toward_insulator(upper, lower, name)
                key = sign, round(density_of(lower)) if name == "mu" else 0
                if apart < 1.01 * spacing and apart < sides.get(key, (np.inf,))[0] - 1e-9:
                    sides[key] = apart, upper, lower
        for (sign, _), (_, upper, lower) in sides.items():
            with suppress(NotConverged):  # a soft mode can end a stationary bath before its phase
                loop = _loop(problem, state, Axis(name, sign), upper, lower)
                tip = [Found(pair[0], loop.upper)] if loop.upper else []
                unstable = [Found(UNSTABLE, point) for point in loop.unstable]
                loops.append([*tip, *unstable, Found(pair[1], loop.lower)])
    return loops


def _value(point: Point, name: str) -> float:
    return mu_of(point) if name == "mu" else float(getattr(model_of(point), name))


def _toward_insulator(upper: Point, lower: Point, name: str) -> float:
    """The control must lead toward the insulator: to larger |U| and |h|, and into the gap."""
    toward = density_of(lower) - density_of(upper) if name == "mu" else _value(lower, name)
    return float(np.sign(toward)) or 1.0


def _loop(problem: BathProblem, state: SearchState, axis: Axis, upper: Point, lower: Point) -> Loop:
    opening = set(gapped_orbitals(lower)) - set(gapped_orbitals(upper))
    watched = tuple(sorted({int(lower.sample.details.orbitals[m]) for m in opening}))
    problem = problem.with_model(order=PARAMAGNET).but(axis=axis, watched=watched).followable()
    one_minimum = problem.seeks_minima and problem.model.orbitals == 1
    unstable = known_criticality(problem, state).unstable_range if one_minimum else None
    branches = []
    for point, heading in ((upper, 1), (lower, -1)):
        moved = problem.moved(axis.control(problem.model, _value(point, axis.name)))
        branches.append(begin(moved, heading, transfer(point, moved), unstable))
        reach = moved.control + heading * (1 + abs(moved.control) / 2)
        if axis.name == "mu" and heading > 0:
            reach = (
                axis.control(moved.model, moved.model.middle)
                if moved.model.orbitals == 1
                else reach
            )
        branches[-1].find_end(max(reach, 0.0) if axis.name == "field" else reach)
    if axis.name == "mu" and not branches[0].end:
        # The metal passes the whole filling, so the piece joins the insulator's own two folds.
        return loop_from(branches[1], branches[0].points[-1].control)
    return loop_between(*branches)
