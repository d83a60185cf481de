"""One phase along one control: started where DMFT finds it, and followed to its end."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Callable

from hpcdia.errors import NoSuchBranch, NotConverged
from hpcdia.numerics.continuation.branch import Branch, UnstableRange
from hpcdia.numerics.continuation.fold import End
from hpcdia.numerics.continuation.predictor import corrected, predict
from hpcdia.numerics.newton import Point
from hpcdia.numerics.tolerances import NORMAL, ROUGH, Precision
from hpcdia.phases.labels import is_in_phase
from hpcdia.phases.state import SearchState
from hpcdia.stationary.bath_problem import BathProblem
from hpcdia.stationary.start import answer, settle, solve
from hpcdia.systems.seeds import Seed

# Every level moves with μ or the field, so the first step, which has no predictor, is short.
_FIRST_STEP = {"mu": 0.03, "field": 0.01}
# A neighbour further than _NEAR, or with U below _WEAK, is no better a start than DMFT.
_NEAR, _WEAK = 0.5, 0.3


@dataclass(frozen=True)
class Phase:
    """A phase that ends in the direction `heading` of the control, at `limit` at the latest.

    `starts(control)` gives the controls at which to look for it, the nearest first.
    """

    problem: BathProblem
    seed: Seed
    heading: int
    starts: Callable[[float], Iterable[float]]
    limit: float
    state: SearchState
    unstable_range: UnstableRange | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "problem", self.problem.but(localised=self.seed.localised))

    @property
    def known(self) -> Branch | None:
        return self.state.branch(self.problem, self._name)

    @property
    def _name(self) -> str:
        return f"{tuple(self.seed)} {self.heading:+d}"

    def branch(self, toward: float | None = None) -> Branch | None:
        """Return the branch, if the phase exists. A new one starts close to `toward`."""
        if known := self.known:
            return known
        exists = False
        for control in self.starts(self.limit if toward is None else toward):
            fitted = settle(self.problem.moved(float(control)), self.seed)
            point = answer(fitted, ROUGH) if is_in_phase(fitted.point, self.seed) else fitted.point
            if point.stationary and is_in_phase(point, self.seed):
                branch = begin(self.problem, self.heading, point, self.unstable_range)
                return self.state.keep(self.problem, self._name, branch)
            exists |= is_in_phase(point, self.seed)
        if exists:
            raise NotConverged("this size has no stationary bath from which to follow the phase")
        return None

    def whole(self) -> Branch:
        """Return the branch, followed to its end if it has one."""
        if (branch := self.branch()) is None:
            raise NoSuchBranch("the phase does not exist along this line")
        branch.find_end(self.limit)
        return branch

    def end(self) -> End | None:
        return self.whole().end

    def at(self, control: float, precision: Precision = NORMAL) -> Point | None:
        """Return the phase's point, or None beyond its end."""
        if self.heading * (control - self.limit) > 0 or not (branch := self.branch(control)):
            return None
        return branch.at(control, precision)


def begin(
    problem: BathProblem, heading: int, start: Point, unstable: UnstableRange | None = None
) -> Branch:
    stride = _FIRST_STEP.get(problem.axis.name, 0.4)
    return Branch(problem, heading, [start], unstable, stride=stride)


def minimum(problem: BathProblem, seed: Seed, state: SearchState) -> Point:
    """Return a minimum far from any fold. It is unique, so neighbours can give a warm start."""
    name, control, point = f"{tuple(seed)} neighbours", problem.control, None
    branch = state.branch(problem, name) or Branch(problem, 1, [])
    nodes = [neighbour.control for neighbour in branch.points]
    if any(abs(node - control) < _NEAR for node in nodes):
        guess = predict(problem, branch.points, nodes, control)
        point = corrected(problem, replace(guess, control=control))
    point = point or solve(problem, seed)
    if point.stationary and len(point.x) and problem.strength(control) > _WEAK:
        state.keep(problem, name, branch).add(point)
    return point
