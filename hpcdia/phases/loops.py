"""The unstable pieces that join the paramagnetic branches of an isotherm."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from itertools import groupby

import numpy as np

from hpcdia.continuation.branch import Branch
from hpcdia.continuation.unstable import Loop, loop_between, loop_from
from hpcdia.errors import NotConverged
from hpcdia.model.model import PARAMAGNET
from hpcdia.phases.labels import (
    INSULATOR,
    METAL,
    SELECTIVE,
    UNSTABLE,
    Found,
    gapped_orbitals,
    model_of,
)
from hpcdia.phases.lines import Line
from hpcdia.phases.mott import MOTT
from hpcdia.phases.paramagnet import Paramagnet
from hpcdia.phases.state import SearchState
from hpcdia.stationary.axis import Axis
from hpcdia.stationary.functional import Functional
from hpcdia.stationary.newton import Point
from hpcdia.stationary.seeds import Seed
from hpcdia.stationary.start import transfer


def loops_of(problem: Functional, state: SearchState, found: Sequence[Found]) -> list[list[Found]]:
    """Return each loop from one fold to the other. `found` are the solutions along the axis."""
    problem = problem.with_model(order=PARAMAGNET)
    found = [one for one in found if model_of(one.point).order == PARAMAGNET]
    paramagnet, labels = Paramagnet(problem, state), {one.branch for one in found}
    if problem.T == 0 or not labels & {SELECTIVE, INSULATOR} or len(labels) < 2:
        return []
    if problem.axis.name == "mu" and (paramagnet.is_plain or problem.model.orbitals > 1):
        return _along_mu(paramagnet, found)
    if problem.axis.name == "U" and paramagnet.is_plain and problem.model.density in (None, 1):
        line = Line(problem, Seed(), MOTT)
        transition = paramagnet.mott() if problem.model.mu is None else line.transition(problem.T)
        transition.end(METAL), transition.end(INSULATOR)
        return [_labelled(loop_between(transition.branch(METAL), transition.branch(INSULATOR)))]
    return _from_pairs(problem, found)


def _along_mu(paramagnet: Paramagnet, found: Sequence[Found]) -> list[list[Found]]:
    loops, values = [], [model_of(one.point).mu or 0.0 for one in found]
    insulators = (
        one.point for one in found if one.branch == INSULATOR and gapped_orbitals(one.point)
    )
    for electrons in sorted({paramagnet.electrons(point) for point in insulators}):
        for side in (-1, 1):
            if not (phases := paramagnet.doped(electrons, side)):
                continue
            metal, insulator = phases
            centre = insulator.anchor(insulator.problem, 0.0)
            assert centre
            reached = min(metal.problem.axis.control(paramagnet.model, mu) for mu in values)
            if reached < centre.control and paramagnet.insulator_end(insulator):
                if metal.branch().find_end(centre.control):
                    loops.append(_labelled(loop_between(metal.branch(), insulator.branch())))
                else:
                    # The metal passes the whole filling, so the piece joins the insulator's folds.
                    loops.append(_labelled(loop_from(insulator.branch(), centre.control)))
    return loops


def _from_pairs(problem: Functional, found: Sequence[Found]) -> list[list[Found]]:
    """Return the loop of each two phases that coexist, if no soft mode ends it early."""
    name, pairs = problem.axis.name, dict[tuple[str, str], tuple[Found, Found]]()
    for _, group in groupby(found, key=lambda one: f"{getattr(model_of(one.point), name):.10g}"):
        together = [one for one in group if one.point.stationary]
        pairs.update({(a.branch, b.branch): (a, b) for a, b in zip(together, together[1:])})
    loops = []
    for upper, lower in pairs.values():
        with suppress(NotConverged):
            loop = _loop_of(problem, upper.point, lower.point)
            loops.append(_labelled(loop, upper.branch, lower.branch))
    return loops


def _loop_of(problem: Functional, upper: Point, lower: Point) -> Loop:
    model, name = model_of(upper), problem.axis.name
    # The control must lead toward the insulator: to larger |U| and |h|, and into the gap.
    sign = np.sign(model.middle - (model.mu or 0) if name == "mu" else getattr(model, name)) or 1.0
    watched = tuple(sorted(set(gapped_orbitals(lower)) - set(gapped_orbitals(upper))))
    problem = problem.but(model=model, axis=Axis(name, float(sign)), watched=watched)
    branches = []
    for point, heading in ((upper, 1), (lower, -1)):
        stride = 0.4 if name == "U" else 0.01
        branches.append(Branch(problem, heading, [transfer(point, problem)], stride=stride))
        reach = problem.control + heading * (1 + abs(problem.control) / 2)
        branches[-1].find_end(max(reach, 0.0) if name == "field" else reach)
    return loop_between(*branches)


def _labelled(loop: Loop, upper: str = METAL, lower: str = INSULATOR) -> list[Found]:
    first = [Found(upper, loop.upper)] if loop.upper else []
    return [*first, *(Found(UNSTABLE, point) for point in loop.unstable), Found(lower, loop.lower)]
