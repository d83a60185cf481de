"""One phase along one control.

A phase is never guessed where two can exist. It is started where it is certain and followed from
there, so it ends where it should, and is never taken for its unstable twin.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Callable, Optional

from hpcdia.continuation.branch import Branch, UnstableRange
from hpcdia.continuation.fold import End
from hpcdia.continuation.natural import follow
from hpcdia.errors import NoSuchBranch, NotConverged
from hpcdia.phases.labels import density_of
from hpcdia.phases.state import SearchState
from hpcdia.stationary.axis import Axis
from hpcdia.stationary.functional import Functional
from hpcdia.stationary.newton import Point
from hpcdia.stationary.seeds import Seed
from hpcdia.stationary.start import cold_start, grow, has_faded, smallest_size, transfer
from hpcdia.stationary.tolerances import GOOD_ERROR, NORMAL, ROUGH, Precision

# Given a problem and a control, return a certain point of the phase nearby, if it has any.
Anchor = Callable[[Functional, float], Optional[Point]]

# Every level moves with μ, so along it the first step, which has no predictor, is short.
_FIRST_STEP = {"mu": 0.03}
# A neighbour further away than this is no better a start than DMFT.
_NEAR = 0.5
# This far past a true fold, the order parameter has jumped by more than that.
_PAST_FOLD, _SAME_ORDER = 0.1, 0.25


@dataclass(frozen=True)
class Phase:
    """Its end lies toward `heading` × control, and so does no further than `limit`."""

    problem: Functional
    seed: Seed
    heading: int
    anchor: Anchor
    limit: float
    state: SearchState
    unstable_range: UnstableRange | None = None

    @property
    def name(self) -> str:
        return f"{tuple(self.seed)} {self.heading:+d}"

    @property
    def known(self) -> Branch | None:
        return self.state.branch(self.problem, self.name)

    def branch(self, toward: float | None = None) -> Branch:
        """Return the branch. A new one starts as close to `toward` as it safely can."""
        if known := self.known:
            return known
        toward = self.limit if toward is None else toward
        if (start := self.anchor(self.problem, toward)) is None:
            raise NoSuchBranch("the phase does not exist along this line")
        return self.begin(start)

    def begin(self, start: Point) -> Branch:
        if len(start.x) and not start.hessian:
            raise NotConverged("this size has no stationary point from which to follow the phase")
        stride = _FIRST_STEP.get(self.problem.axis.name, 0.4)
        branch = Branch(self.problem, self.heading, [start], self.unstable_range, stride=stride)
        return self.state.keep(self.problem, self.name, branch)

    def end(self) -> End | None:
        while (end := self.branch().find_end(self.limit)) and (start := self._beyond(end)):
            self.begin(start)
        return end

    def _beyond(self, end: End) -> Point | None:
        """Return the phase past a fold, if that was only a soft mode's.

        In a field several baths describe one phase equally well, and each lasts for a while.
        """
        problem = self.problem
        if end.order is None or not (problem.polarised and problem.sites > 2):
            return None
        with suppress(NotConverged):
            control = end.control + self.heading * _PAST_FOLD
            point = cold_start(problem.moved(control), self.seed)
            if point.stationary and abs(point.order - end.order) < _SAME_ORDER:
                return point
        return None

    def at(self, control: float, precision: Precision = NORMAL) -> Point | None:
        """Return the phase's point, or None beyond its end."""
        if self.heading * (control - self.limit) > 0:
            return None
        try:
            if self.known is None and (smaller := self._smaller()):
                with suppress(NotConverged):
                    return self._by_smaller(smaller, control, precision)
            return self.branch(control).at(control, precision)
        except NoSuchBranch:
            return None

    def _smaller(self) -> Phase | None:
        """Return the phase at the smallest size, if following it at its own would be dear."""
        problem = self.problem
        cheap = (
            7 if problem.seeks_minima and problem.model.orbitals == 1 else smallest_size(problem)
        )
        if problem.sites <= cheap:
            return None
        smaller = problem.shrunk(problem.sites - smallest_size(problem))
        return replace(self, problem=smaller, unstable_range=None)

    def _by_smaller(self, smaller: Phase, control: float, precision: Precision) -> Point | None:
        """Follow the phase at its own size only if the smaller one ends nearby."""
        rough = self.problem.model.orbitals > 1 or self.problem.sites % 2
        margin = self.heading * (0.12 if rough else 0.025) * max(abs(control), 4)
        margin /= 2 if self.problem.axis.name == "mu" else 1
        if not (before := smaller.at(control - margin, ROUGH)):
            return None
        if (here := smaller.at(control, ROUGH)) and smaller.branch().at(control + margin, ROUGH):
            return continued(self.problem.moved(control), self.seed, self.state, here, precision)
        start = enlarged(before, self.problem.moved(before.sample.control), self.seed, ROUGH)
        return self.begin(start).at(control, precision)


def continued(
    problem: Functional,
    seed: Seed,
    state: SearchState,
    smaller: Point | None = None,
    precision: Precision = NORMAL,
    *,
    intact: bool = False,
) -> Point:
    """Return a solution that no fold is near, from its neighbours in a chain if it has any."""
    name, control = f"{tuple(seed)} neighbours", problem.control
    if (branch := state.branch(problem, name)) and (
        min(abs(point.control - control) for point in branch.points) < _NEAR
    ):
        with suppress(NotConverged):
            if not has_faded(point := follow(branch, control, precision, setbacks=1)):
                return point
    if smaller:
        point = enlarged(smaller, problem, seed, precision)
    else:
        point = cold_start(problem, seed, precision, intact=intact)
        if (
            point.error > 10 * GOOD_ERROR
            and seed == Seed()
            and problem.sites == smallest_size(problem)
        ):
            point = _from_less_doped(point, precision) or point
    # Where soft modes are left, the point depends on its start: so that is always DMFT.
    if point.stationary and len(point.x) and problem.strength(control) > 0.3:
        state.keep(problem, name, Branch(problem, 1, [point], stride=0.25))
    return point


def _from_less_doped(point: Point, precision: Precision) -> Point | None:
    """Follow the stationary point in the density, from where it lies closer to DMFT's bath.

    Far from half filling a small bath's Hessian is nearly singular, and the two can lie far apart.
    """
    problem, density = point.problem, density_of(point)
    half = problem.model.orbitals
    if abs(density - half) < 0.25 * half:
        return None
    doped = problem.but(model=problem.model.but(mu=None, density=density), axis=Axis("density"))
    with suppress(NotConverged):
        start = cold_start(doped.moved(half + 0.55 * (density - half)), Seed(), ROUGH)
        if start.stationary:
            end = follow(Branch(doped, 1, [start], stride=0.06), density, ROUGH, setbacks=3)
            found = transfer(end, problem, precision)
            if found.stationary and abs(found.sample.value - point.sample.value) < point.error:
                return found
    return None


def enlarged(point: Point, problem: Functional, seed: Seed, precision: Precision = NORMAL) -> Point:
    """Return a solution at the problem's size, by way of the sizes between."""
    if problem.sites > point.problem.sites + 2:
        point = enlarged(point, problem.shrunk(2), seed, ROUGH)
    return grow(point, problem, seed, precision)
