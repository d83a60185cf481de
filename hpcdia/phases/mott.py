"""The Mott transition of one band along U, whose critical point is known beforehand."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property

import numpy as np

from hpcdia.errors import NotConverged
from hpcdia.numerics.continuation.branch import UnstableRange
from hpcdia.numerics.continuation.second_fold import DEEPEST_DIP
from hpcdia.numerics.newton import Point
from hpcdia.phases.criticality import INSULATOR_ABOVE, Criticality, criticality, metal_below
from hpcdia.phases.labels import CROSSOVER, INSULATOR, METAL
from hpcdia.phases.phase import Phase, minimum
from hpcdia.phases.state import SearchState, numbers
from hpcdia.phases.transition import Transition
from hpcdia.stationary.bath_problem import BathProblem
from hpcdia.systems.seeds import Seed

MOTT = Seed(localised=(0,), electrons=1)
# Beyond this U the lower Hubbard band hardly moves, so a fixed μ is in the gap by now or never.
_STRONG = 12.0
# Above this size, a phase is skipped where four sites rule it out. Their lines agree within 1%.
_COSTLY_SITES, _MARGIN = 6, 0.05
# The insulator is started from this multiple of the U below which there is only the metal.
_GAPPED = 1.33
_WEAKER, _STRONGER = np.array([1, 0.85, 0.7, 0.5]), np.array([1, 1.08, 1.2])


def known_criticality(problem: BathProblem, state: SearchState) -> Criticality:
    if stored := state.fact(problem, "criticality"):
        return Criticality(stored[0], stored[1] and UnstableRange(*stored[1]))
    found = criticality(problem)
    state.note(problem, "criticality", [bool(found.above), numbers(found.unstable_range)])
    return found


class MottTransition(Transition):
    """At half filling, or at a fixed μ, where the insulator meets a doped metal."""

    def __init__(
        self, problem: BathProblem, state: SearchState, unstable: UnstableRange | None = None
    ) -> None:
        low, high = self._metal_below, self._insulator_above = metal_below(problem), INSULATOR_ABOVE
        if (mu := problem.model.mu) is not None:
            high = max(_STRONG, 2 * (mu - problem.model.lattice.centre) / problem.unit)

        def insulators(toward: float) -> list[float]:
            nearby = (problem.T or problem.finds_mu) and problem.sites > 2 and mu is None
            return [*(max(toward, _GAPPED * low) * _STRONGER if nearby else ()), high]

        super().__init__(
            Phase(problem, Seed(), 1, lambda toward: low * _WEAKER, high, state, unstable),
            Phase(problem, MOTT, -1, insulators, low, state, unstable),
        )

    def solutions(self, U: float, *, metastable: bool = True) -> dict[str, Point]:
        """Return the point of each branch that exists at |U|, below Tc.

        Without `metastable`, a branch that is costly to verify may be left out if another is lower.
        """
        insulator = self.point(INSULATOR, U)
        if insulator and self.problem.sites == 2 and self.problem.T and U < self._insulator_above:
            # Near its end, a second metal may lie lower.
            self.branch(METAL).find_end(U + DEEPEST_DIP)
        metal = self.point(METAL, U)
        if metal and insulator and self.lacks_central_level:
            higher = insulator.sample.value > metal.sample.value
            if higher and (not metastable or U < self.end(INSULATOR).control):
                insulator = None
        elif metal and insulator and abs(metal.order - insulator.order) < 1e-4:
            return {CROSSOVER: metal}  # one curve after all, or within rounding of Tc
        found = {METAL: metal, INSULATOR: insulator}
        if not (metal or insulator):
            raise NotConverged("the metal ends before the insulator begins")
        return {label: point for label, point in found.items() if point}

    def crossover(self, U: float) -> Point:
        """Return the only solution above Tc. Near Tc the curve is steep, so it is followed."""
        metal = self.phases[METAL]
        steep = metal.unstable_range and self._metal_below < U < self._insulator_above
        if steep and (point := metal.at(U)):
            return point
        seed = MOTT if U > 1.15 * self._metal_below else Seed()
        return minimum(self.problem.moved(U), seed, self.state)

    def point(self, label: str, control: float) -> Point | None:
        phase, (low, high) = self.phases[label], self._window
        alone = control <= low if label == METAL else control >= high
        if control < low if label == INSULATOR else control > high:
            return None
        if (alone or phase.problem.sites == 1) and phase.problem.seeks_minima:
            return minimum(phase.problem.moved(control), phase.seed, self.state)
        return super().point(label, control)

    @cached_property
    def _window(self) -> tuple[float, float]:
        """Return a range of U outside which only one phase exists. Four sites can narrow it."""
        problem, window = self.problem, [self._metal_below, self._insulator_above]
        if problem.sites > _COSTLY_SITES and problem.model.mu is None:
            if known := self.state.fact(problem, "window"):
                return known[0], known[1]
            small = MottTransition(problem.resized(4), SearchState())
            # Just below this size's Tc, four sites may be above theirs.
            with suppress(NotConverged):
                window[0] = max(window[0], (1 - _MARGIN) * small.end(INSULATOR).control)
                window[1] = min(window[1], (1 + _MARGIN) * small.end(METAL).control)
            self.state.note(problem, "window", window)
        return window[0], window[1]
