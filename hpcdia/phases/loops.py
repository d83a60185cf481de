"""The unstable pieces that join the paramagnetic branches of an isotherm."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby

from hpcdia.continuation.branch import Branch
from hpcdia.continuation.unstable import Loop, loop_between, loop_from
from hpcdia.model.model import PARAMAGNET
from hpcdia.phases.anchors import seeds_of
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
from hpcdia.phases.paramagnet import Paramagnet
from hpcdia.phases.state import SearchState
from hpcdia.stationary.axis import Axis
from hpcdia.stationary.functional import Functional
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
        line = Line(problem, *seeds_of(problem.model, 1))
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
    """Follow any two solutions that coexist to their folds."""
    name, loops = problem.axis.name, {}
    for _, group in groupby(found, key=lambda one: f"{getattr(model_of(one.point), name):.10g}"):
        together = list(group)
        for upper, lower in zip(together, together[1:]):
            if (upper.branch, lower.branch) in loops or not (
                upper.point.stationary and lower.point.stationary
            ):
                continue
            model = model_of(upper.point)
            away = getattr(model, name) - (model.middle if name == "mu" else 0)
            watched = set(gapped_orbitals(lower.point)) - set(gapped_orbitals(upper.point))
            own = problem.but(
                model=model,
                axis=Axis(name, 1.0 if away > 0 else -1.0),
                watched=tuple(sorted(watched)),
            )
            branches = [
                Branch(
                    own, heading, [transfer(one.point, own)], stride=0.4 if name == "U" else 0.01
                )
                for one, heading in ((upper, 1), (lower, -1))
            ]
            loops[upper.branch, lower.branch] = []
            if branches[0].find_end(2 * own.control + 1) and branches[1].find_end(0.0):
                loops[upper.branch, lower.branch] = _labelled(
                    loop_between(*branches), upper.branch, lower.branch
                )
    return [loop for loop in loops.values() if loop]


def _labelled(loop: Loop, upper: str = METAL, lower: str = INSULATOR) -> list[Found]:
    first = [Found(upper, loop.upper)] if loop.upper else []
    return [*first, *(Found(UNSTABLE, point) for point in loop.unstable), Found(lower, loop.lower)]
