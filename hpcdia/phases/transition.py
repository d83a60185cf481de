"""Two phases along one control, which leads from the more metallic one to the other."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hpcdia.errors import NoSuchBranch, NotConverged
from hpcdia.numerics.continuation.branch import Branch
from hpcdia.numerics.continuation.fold import End, find_fold
from hpcdia.numerics.continuation.predictor import lagrange, predict
from hpcdia.numerics.continuation.second_fold import second_piece
from hpcdia.numerics.newton import CurvePoint, Point
from hpcdia.numerics.tolerances import FOLD_SPACING
from hpcdia.phases.labels import INSULATOR, METAL
from hpcdia.phases.phase import Phase
from hpcdia.stationary.bath_problem import BathProblem
from hpcdia.systems.seeds import Seed

# The insulator's end is extrapolated to T = 0 from these temperatures.
_NEARLY_ZERO = (1.5e-3, 1e-3, 5e-4)


def at_its_size(problem: BathProblem, seed: Seed) -> BathProblem:
    """At T = 0 an insulator's level at μ uncouples, and a symmetric metal's inner pair merges."""
    if problem.T or not problem.system.mott_scale:
        return problem
    levels = tuple(
        count - count % 2
        if m in seed.localised
        else count - (problem.seeks_minima and count % 2 == 0)
        for m, count in enumerate(problem.levels)
    )
    return problem.but(levels=levels)


class Transition:
    """Two phases, labelled METAL and INSULATOR here whatever their true nature."""

    def __init__(self, metal: Phase, insulator: Phase) -> None:
        self.problem, self.state = metal.problem, metal.state
        self._given = {METAL: metal, INSULATOR: insulator}
        self.phases = {
            label: replace(phase, problem=at_its_size(phase.problem, phase.seed))
            for label, phase in self._given.items()
        }

    def branch(self, label: str) -> Branch:
        if (branch := self.phases[label].branch()) is None:
            raise NoSuchBranch(f"there is no {label} along this line")
        return branch

    def point(self, label: str, control: float) -> Point | None:
        """Return one phase's point, or None beyond its end."""
        point = self.phases[label].at(control)
        if label == METAL and self.phases[METAL].known:
            return self._lower_metal(point, control)
        return point

    def end(self, label: str) -> End:
        """Return the last control at which a phase exists."""
        if label == INSULATOR and self.lacks_central_level:
            return self._insulator_end_at_zero()
        if (end := self.phases[label].end()) is None:
            raise NotConverged(f"the {label} does not end: no first-order transition was found")
        second = self._second_metal() if label == METAL else None
        return (second or self.branch(label)).end or end

    @property
    def lacks_central_level(self) -> bool:
        return any(
            self.phases[INSULATOR].problem.levels[m] < self.problem.levels[m]
            for m in self._given[INSULATOR].seed.localised
        )

    def may_hide_a_fold(self) -> bool:
        """Tell whether to search for a second S-shape beyond the metal's end.

        The bath of a small system rearranges at some low T, and over a narrow range of T the curve
        then has two maxima of U. The metal ends at the higher.
        """
        end, unstable = self.branch(METAL).end, self.phases[METAL].unstable_range
        problem = self.problem
        if end is None or problem.T == 0 or problem.axis.name != "U":
            return False
        if problem.sites == 2 and problem.model.correlated == 1:
            return unstable is None or unstable.half_width > 0.15
        return (unstable is None or problem.sites == 2) and end.is_flat

    def _lower_metal(self, point: Point | None, control: float) -> Point | None:
        second = self._second_metal()
        if point and self.branch(METAL).is_past_fold(point):
            point = self.branch(METAL).at(control)  # its end has just moved
        reaches = second and (not point or control >= second.points[0].control)
        on_second = second.at(control) if second and reaches else None
        return min(filter(None, (point, on_second)), key=lambda p: p.sample.value, default=None)

    def _second_metal(self) -> Branch | None:
        name, metal = "second metal", self.phases[METAL]
        second = self.state.branch(metal.problem, name)
        if second is None and self.may_hide_a_fold():
            lowest = self.end(INSULATOR).order
            assert lowest is not None
            second = self.state.keep(metal.problem, name, second_piece(self.branch(METAL), lowest))
        return second if second and second.end else None

    def _insulator_end_at_zero(self) -> End:
        """With its level at μ uncoupled, the insulator is stationary beyond its true end.

        That end is the limit of the fold at T > 0, along which V² of this level vanishes with T.
        """
        name, given = "end of the insulator", self._given[INSULATOR]
        if known := self.state.fact(given.problem, name):
            return End(*known)
        warm = replace(given, problem=given.problem.at(_NEARLY_ZERO[0]))
        if (first := warm.end()) is None:
            raise NotConverged("the insulator does not end: no first-order transition was found")
        ends, tips = [first], list[CurvePoint](warm.whole().points[-1:])
        for T in _NEARLY_ZERO[1:]:
            problem = given.problem.at(T)
            guess = predict(problem, tips, np.log(_NEARLY_ZERO).tolist()[: len(tips)], np.log(T))
            end, around = find_fold(problem, [guess], guess.order, 2 * FOLD_SPACING, -1)
            ends.append(end)
            tips.append(Branch.ending_at(end, around, -1, -1).points[-1])
        controls = [end.control for end in ends]
        best, second = (float(lagrange(_NEARLY_ZERO[n:], 0) @ controls[n:]) for n in (0, 1))
        end = End(best, float(abs(best - second) + 7 * max(end.error for end in ends)))
        self.state.note(given.problem, name, list(end))
        return end
