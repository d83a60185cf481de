"""The paramagnet's solutions with their labels, and where its branches end."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from hpcdia.errors import NoSolution, NotConverged
from hpcdia.phases.anchors import along_mu, along_U, seeds_of
from hpcdia.phases.candidates import candidates
from hpcdia.phases.criticality import is_hot, metal_below
from hpcdia.phases.distinct import labelled
from hpcdia.phases.labels import CROSSOVER, METAL, Found, density_of, nearest_whole
from hpcdia.phases.mott import MOTT, MottTransition, known_criticality
from hpcdia.phases.phase import Phase
from hpcdia.phases.state import SearchState
from hpcdia.stationary.axis import Axis
from hpcdia.stationary.bath_problem import BathProblem
from hpcdia.stationary.start import smallest

# If an insulator can be doped by this much without a fold, it has no fold.
_MELTED = 0.025
# The end of a branch along μ is bisected to this, in spreads.
_MU_RESOLUTION = 1e-3


class Paramagnet:
    """The paramagnetic solutions. `state` caches a chain's results for one half-filled band."""

    def __init__(self, problem: BathProblem, state: SearchState) -> None:
        self.model, self.state = problem.model, state
        self.problem = problem.but(axis=Axis("U", -1.0 if self.model.U < 0 else 1.0))

    @property
    def is_plain(self) -> bool:
        """Whether this is one band without field, whose Mott transition is the well-known one."""
        model, problem = self.model, self.problem
        is_smooth = problem.system.is_one_band and problem.sites > 1 and not problem.is_selected
        return is_smooth and not model.field and (model.U >= 0 or problem.symmetric)

    def solutions(self, *, metastable: bool = True, ceiling: float = np.inf) -> list[Found]:
        if self.is_plain and self.problem.symmetric:
            mott, U = self.mott(self.problem), self.problem.control
            if known_criticality(mott.problem, self.state).above:
                return [Found(CROSSOVER, mott.crossover(U))]
            return [Found(*pair) for pair in mott.solutions(U, metastable=metastable).items()]
        return labelled(candidates(self.problem, ceiling=ceiling, only_lowest=not metastable))

    def mott(self, problem: BathProblem) -> MottTransition:
        """Return the transition of the same band at half filling."""
        problem = problem.with_model(mu=None, density=None)
        unstable = known_criticality(problem, self.state).unstable_range
        return MottTransition(problem, self.state, unstable)

    def is_crossover(self, lone: Found) -> bool:
        """Tell whether no transition separates metal and insulator, at this T and U."""
        if not self.is_plain or self.model.T == 0:
            return is_hot(self.problem)
        small = smallest(self.problem).with_model(mu=None, density=None)
        if known_criticality(small, self.state).above:
            return True
        if self.model.filling == 1 or small.control < metal_below(small):
            return False
        side = 1 if density_of(lone.point) > 1 else -1
        name = f"crossover at U = {small.control!r}, {side:+d}"
        if self.state.fact(small, name) is None:
            self.state.note(small, name, self._dopes_smoothly(small, side))
        return bool(self.state.fact(small, name))

    def _dopes_smoothly(self, problem: BathProblem, side: int) -> bool:
        """Tell whether the half-filled band is an insulator that can be doped without a fold."""
        with suppress(NoSolution):
            mott = MottTransition(problem, SearchState())
            branch = along_mu(problem, MOTT, side, SearchState())[1].branch()
            if branch is None or mott.point(METAL, problem.control):
                return False
            while not branch.end and abs(abs(branch.points[-1].slope) - 1) < _MELTED:
                branch.grow(-np.inf)
            return branch.end is None
        return False

    def end(self, label: str, other: Found) -> tuple[str, float]:
        """Return the name and the value of the number at which the metal or the insulator ends."""
        model, problem = self.model, self.problem
        if problem.is_selected or problem.is_hubbard_one:
            raise NotConverged("only a stationary bath can be followed to the end of its branch")
        whole = nearest_whole(model, density_of(other.point))
        insulator = seeds_of(model, whole)[-1]
        if model.filling != whole and model.U > 0:
            above = problem.offset(other.point.sample.x, model) > 0
            above = above if label == METAL else density_of(other.point) > whole
            phase = along_mu(smallest(problem), insulator, 1 if above else -1, self.state)[1]
            if (mu := self._end_along_mu(label, phase)) is not None:
                return "mu", mu
        end = None
        if self.is_plain:
            end = self.mott(problem).end(label)
        elif model.filling == whole and model.T:
            seed, heading = (seeds_of(model, whole)[0], 1) if label == METAL else (insulator, -1)
            end = along_U(problem.followable(), seed, heading, whole, SearchState()).end()
            if end and heading * (end.control - problem.control) > 0:
                raise NotConverged("DMFT has lost the phase, which ends only a little further on")
        if end is None:
            raise NotConverged("the end of the branch is not known")
        return "Uc2" if label == METAL else "Uc1", problem.axis.value(model, end.control)

    def _end_along_mu(self, label: str, insulator: Phase) -> float | None:
        """Bisect in μ between the middle of the gap and the doped band, solving each μ afresh."""
        axis, model = insulator.problem.axis, self.model.but(density=None)

        def is_doped(control: float) -> bool:
            problem = self.problem.but(model=model.but(mu=axis.value(model, control)))
            found = Paramagnet(problem, SearchState()).solutions()
            return any(solution.branch == label for solution in found) == (label == METAL)

        (inside,), outside = insulator.starts(0.0), insulator.limit
        if is_doped(inside):
            return None
        while inside - outside > _MU_RESOLUTION:
            middle = (inside + outside) / 2
            inside, outside = (inside, middle) if is_doped(middle) else (middle, outside)
        return axis.value(model, round((inside + outside) / 2, 3))
