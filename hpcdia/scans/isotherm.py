"""The `isotherm` scan: a whole S-curve along U, μ or the field, with its unstable piece."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from hpcdia.errors import NoSolution
from hpcdia.phases.labels import UNSTABLE, Found
from hpcdia.phases.loops import loops_of
from hpcdia.phases.state import SearchState
from hpcdia.phases.survey import Separated
from hpcdia.potential.requests import Evaluator
from hpcdia.scans.rows import failed_row, mixture_row, point_row
from hpcdia.scans.solving import problem_of, solutions_of
from hpcdia.scans.tables import NO_ORDER
from hpcdia.scans.task import Outcome, Row, Scan, Setup, Target, Task, places

_EVEN_POINTS = 41
# Near a fold the curve is a square root, so points are added at these fractions of the spacing.
_NEAR_FOLD = (1.0, 0.6, 0.3, 0.12, 0.03)


def targets(scan: Scan, setup: Setup) -> Iterator[Target]:
    """The options are the axis and its two ends."""
    low, high = min(getattr(scan, scan.along)), max(getattr(scan, scan.along))
    # Attraction and repulsion have an S-curve each, and so have the two directions of a field.
    ranges = [(low, 0.0), (0.0, high)] if low < 0 < high and scan.along != "mu" else [(low, high)]
    for target in places(scan, without=scan.along):
        yield from (target._replace(options=(scan.along, *ends)) for ends in ranges)


def chains(wanted: Sequence[Target], setup: Setup) -> Iterator[tuple[Target, ...]]:
    return ((target,) for target in wanted)


def evaluations(task: Task) -> float:
    return 900


def advance(task: Task, setup: Setup, evaluate: Evaluator) -> Outcome:
    (target,) = task.targets
    return Outcome({target: {"points": _Isotherm(target, setup, evaluate).rows()}})


def failure(task: Task, reason: str) -> Outcome:
    (target,) = task.targets
    return Outcome({target: {"points": [failed_row(target, reason)]}})


class _Isotherm:
    def __init__(self, target: Target, setup: Setup, evaluate: Evaluator) -> None:
        self._target, self._setup, self._evaluate = target, setup, evaluate
        self._axis = str(target.options[0])
        self._low, self._high = map(float, target.options[1:])
        self._state = SearchState()
        self._others: list[Row] = []  # failures and mixtures, which are not points of the curve

    def rows(self) -> list[Row]:
        even = np.linspace(self._low, self._high, _EVEN_POINTS).round(12).tolist()
        found = [pair for value in even for pair in self._solve(value)]
        rows = [row for _, row in found]
        try:
            problem = problem_of(
                self._at((self._low + self._high) / 2), self._setup, self._evaluate, self._axis
            )
            loops = loops_of(
                problem, self._state, [solution for solution, _ in found], even[1] - even[0]
            )
        except NoSolution as error:
            loops = []
            self._others.append(failed_row(self._target, f"between the folds, {error}"))
        pieces = [[point_row(self._target, solution) for solution in loop] for loop in loops]
        for tip in [row for piece in pieces for row in piece if row["branch"] != UNSTABLE]:
            rows += self._beside(tip, [row for row in rows if _kind(row) == _kind(tip)])
        return [
            row for row in self._in_order(rows, pieces) if self._within(row[self._axis])
        ] + self._others

    def _beside(self, tip: Row, branch: Sequence[Row]) -> list[Row]:
        """Return more rows of a branch, close to its fold."""
        if not branch:
            return []
        fold = tip[self._axis]
        inward = min((row[self._axis] - fold for row in branch), key=abs)
        spacing = math.copysign((self._high - self._low) / (_EVEN_POINTS - 1), inward)
        values = filter(self._within, (fold + spacing * part for part in _NEAR_FOLD))
        return [row for v in values for _, row in self._solve(v) if _kind(row) == _kind(tip)]

    def _at(self, value: float) -> Target:
        return self._target._replace(**{self._axis: value}, options=())  # type: ignore[arg-type]

    def _within(self, value: float) -> bool:
        return self._low <= value <= self._high

    def _solve(self, value: float) -> list[tuple[Found, Row]]:
        target = self._at(value)
        try:
            problem = problem_of(target, self._setup, self._evaluate, self._axis)
            found = solutions_of(problem, self._state)[1]
            if not found:
                self._others.append(failed_row(target, f"{NO_ORDER} at this point"))
            return [(solution, point_row(target, solution, found)) for solution in found]
        except Separated as separated:
            self._others.append(mixture_row(target, separated.phases))
        except NoSolution as error:
            self._others.append(failed_row(target, str(error)))
        return []

    def _in_order(self, rows: list[Row], loops: Iterable[list[Row]]) -> list[Row]:
        """Lay the branches end to end along the axis, with each loop between its two."""
        axis, runs = self._axis, list[list[Row]]()
        spacing = 1.01 * (self._high - self._low) / (_EVEN_POINTS - 1)
        for row in sorted(rows, key=lambda row: row[axis]):
            matching = (
                run
                for run in runs
                if _kind(run[0]) == _kind(row) and row[axis] - run[-1][axis] < spacing
            )
            if (run := next(matching, None)) is None:
                runs.append(run := [])
            run.append(row)
        runs.sort(key=lambda run: (run[0]["order"], run[0][axis], run[-1][axis]))
        for loop in loops:
            # Followed from the fold at the larger value, the unstable piece runs backward.
            loop = loop if loop[0][axis] > loop[-1][axis] else loop[::-1]
            top, bottom = loop[0], loop[-1]
            before = [
                i
                for i, run in enumerate(runs)
                if _kind(run[0]) == _kind(top) and run[0][axis] <= top[axis]
            ]
            after = [
                i
                for i, run in enumerate(runs)
                if _kind(run[0]) == _kind(bottom) and run[-1][axis] >= bottom[axis]
            ]
            runs.insert(before[-1] + 1 if before else after[0] if after else len(runs), loop)
        return [row for run in runs for row in run]


def _kind(row: Row) -> tuple[str, str]:
    return row["order"], row["branch"]
