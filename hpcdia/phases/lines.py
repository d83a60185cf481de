"""The first-order transitions that a model has along U or μ, and the critical point of each."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from hpcdia.errors import NoSolution, NoSuchBranch, NotConverged
from hpcdia.numerics.continuation.branch import Branch, UnstableRange
from hpcdia.numerics.continuation.cusp import Cusp, find_cusp, steepest
from hpcdia.phases.anchors import along_mu, along_U, seeds_of, watching
from hpcdia.phases.criticality import critical_point
from hpcdia.phases.labels import INSULATOR, METAL
from hpcdia.phases.mott import MottTransition
from hpcdia.phases.state import SearchState
from hpcdia.phases.transition import Transition
from hpcdia.stationary.axis import Axis
from hpcdia.stationary.bath_problem import BathProblem
from hpcdia.systems.seeds import Seed

# Transitions are looked for at this T, in spreads of the narrowest orbital: it is below their Tc.
_COLD = 3e-3


@dataclass(frozen=True)
class Line:
    """A transition between the phases of two seeds. `side` is ±1 along μ, and 0 along U."""

    base: BathProblem
    metal: Seed
    insulator: Seed
    side: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "base", self.base.followable())

    @property
    def problem(self) -> BathProblem:
        if self.side:
            model = self.base.model.but(mu=0.0, density=None)
            return self.base.but(model=model, axis=Axis("mu", -self.side))
        return self.base if self._is_plain else watching(self.base, self.metal, self.insulator)

    @property
    def _is_plain(self) -> bool:
        return self.base.system.is_one_band and not self.base.model.field and not self.side

    def transition(self, T: float, unstable: UnstableRange | None = None) -> Transition:
        state, electrons = SearchState(), self.insulator.electrons or 1
        if self._is_plain:
            return MottTransition(self.base.at(T), state, unstable)
        if self.side:
            phases = along_mu(self.base.at(T), self.insulator, self.side, state)
        else:
            problem = self.problem.at(T)
            phases = (
                along_U(problem, self.metal, 1, electrons, state),
                along_U(problem, self.insulator, -1, electrons, state),
            )
        return Transition(*(replace(phase, unstable_range=unstable) for phase in phases))

    def cusp(self) -> Cusp:
        """Raise T until the two folds are close, and then solve for where they meet."""
        model = self.base.model
        one_band = self.base.system.lattice(model).functions == 1
        if one_band and model.mu is None and not (model.field or self.side):
            return critical_point(self.base)
        T, found = _cold(self.base), None
        for _ in range(20):
            if folds := self._folds(T):
                found = T, folds
                if folds[1] < 1.2:
                    break
            elif found:
                break
            T *= 1.5
        if found is None:
            raise NoSuchBranch("there is no first-order transition along this line")
        cusp = self._cusp_near(found[0], found[1][0])
        # A small bath can have two S-shapes, and the critical point is where the last one closes.
        for _ in range(3):
            if not (folds := self._folds(T := 1.03 * cusp.T)):
                break
            cusp = self._cusp_near(T, folds[0])
        return cusp

    def _folds(self, T: float) -> tuple[Branch, float] | None:
        """Return the metal up to its fold, and how far in q the insulator's is, if both end."""
        with suppress(NoSolution):
            transition = self.transition(T)
            upper, lower = transition.end(METAL), transition.end(INSULATOR)
            assert upper.order is not None and lower.order is not None
            if upper.control > lower.control:
                return transition.branch(METAL), upper.order - lower.order
        return None

    def _cusp_near(self, T: float, metal: Branch) -> Cusp:
        fold = metal.points[-1]
        before = [point for point in metal.points if point.order > fold.order + 0.3]
        start = before[-1] if before else metal.points[0]
        step = 0.2 * (fold.control - start.control)
        limit = fold.control + 0.5
        _, near = steepest(self.problem.at(T), start, limit, twice=True, first_step=step)
        return find_cusp(self.problem, T, near)


def lines_of(problem: BathProblem, *, along_mu: bool) -> list[Line]:
    """Return the transitions, by rising U or μ."""
    model = problem.model
    seeds = seeds_of(model, round(model.filling or model.orbitals))
    if along_mu:
        return [Line(problem, seeds[0], seeds[-1], side) for side in (-1, 1)]
    # An orbital-selective phase counts if it ever is the stable one.
    for seed in seeds[1:-1]:
        before, after = seeds[seeds.index(seed) - 1], seeds[seeds.index(seed) + 1]
        with suppress(NoSolution):
            if _middle(Line(problem, before, seed)) < _middle(Line(problem, seed, after)):
                continue
        seeds.remove(seed)
    return [Line(problem, *pair) for pair in zip(seeds, seeds[1:])]


def _cold(problem: BathProblem) -> float:
    cold = _COLD * (5 if problem.system.is_costly else 1)
    return cold * float(np.min(problem.model.lattice.spreads)) / problem.unit


def _middle(line: Line) -> float:
    """Return the U at which a cold transition's more metallic phase ends, which is close to Uc."""
    transition = line.transition(_cold(line.base))
    transition.branch(INSULATOR)
    if (end := transition.phases[METAL].end()) is None:
        raise NotConverged("the phase does not end")
    return end.control
