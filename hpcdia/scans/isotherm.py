"""The `isotherm` scan: a whole S-curve along U or μ, in order, with its unstable piece."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from hpcdia.errors import NoSolution
from hpcdia.potential.requests import Evaluator
from hpcdia.scans.rows import failed_row, point_row
from hpcdia.scans.survey import Found, Survey
from hpcdia.scans.task import Outcome, Row, Scan, Setup, Target, Task, fillings
from hpcdia.search.fixed_mu import phases_of
from hpcdia.search.phases import INSULATOR, METAL, UNSTABLE
from hpcdia.search.regime import Regime
from hpcdia.search.unstable import Turn, turns_along_mu, turns_along_U

_EVEN_POINTS = 41
# Near a fold the curve is a square root, so points are added at these fractions of the spacing.
_NEAR_FOLD = (1.0, 0.6, 0.3, 0.12, 0.03)


def targets(scan: Scan) -> Iterator[Target]:
    """The options are the axis and its two ends."""
    for sites, T in product(scan.sites, scan.T):
        if scan.along == "mu":
            options = ("mu", min(scan.mu), max(scan.mu))
            yield from (Target(scan.kind, sites, T, U, options=options) for U in scan.U)
            continue
        low, high = min(scan.U), max(scan.U)
        # The attractive and the repulsive model have an S-curve each.
        for ends in [(low, 0.0), (0.0, high)] if low < 0 < high else [(low, high)]:
            for filling in fillings(scan):
                yield Target(scan.kind, sites, T, None, *filling, ("U", *ends))


def chains(wanted: Sequence[Target], setup: Setup) -> Iterator[tuple[Target, ...]]:
    return ((target,) for target in wanted)


def evaluations(task: Task) -> float:
    return 900


def advance(task: Task, setup: Setup, evaluate: Evaluator) -> Outcome:
    (target,) = task.targets
    try:
        return Outcome({target: {"points": _Isotherm(target, setup, evaluate).rows()}})
    except NoSolution as error:
        return failure(task, str(error))


def failure(task: Task, reason: str) -> Outcome:
    (target,) = task.targets
    return Outcome({target: {"points": [failed_row(target, reason)]}})


class _Isotherm:
    def __init__(self, target: Target, setup: Setup, evaluate: Evaluator) -> None:
        self._target, self._lattice = target, setup.lattice
        self._axis = str(target.options[0])
        self._low, self._high = map(float, target.options[1:])
        self._survey = Survey(self._at(self._low), setup, evaluate)
        self._failures: list[Row] = []

    def rows(self) -> list[Row]:
        even = np.linspace(self._low, self._high, _EVEN_POINTS).round(12).tolist()
        rows = self._solve(even)
        try:
            turns = self._turns(rows)
        except NoSolution as error:
            turns = []
            self._failures.append(failed_row(self._target, f"between the folds, {error}"))
        loops = [[point_row(self._target, found) for found in _loop(turn)] for turn in turns]
        for tip in [row for loop in loops for row in loop if row["branch"] != UNSTABLE]:
            rows += self._beside(tip, [row for row in rows if row["branch"] == tip["branch"]])
        return self._in_order(rows, loops) + self._failures

    def _beside(self, tip: Row, branch: Sequence[Row]) -> list[Row]:
        """Return more rows of a branch, close to its fold."""
        if not branch:
            return []
        fold = tip[self._axis]
        inward = min((row[self._axis] - fold for row in branch), key=abs)
        spacing = math.copysign((self._high - self._low) / (_EVEN_POINTS - 1), inward)
        values = filter(self._within, (fold + spacing * part for part in _NEAR_FOLD))
        return [row for row in self._solve(values) if row["branch"] == tip["branch"]]

    def _at(self, value: float) -> Target:
        return self._target._replace(**{self._axis: value})  # type: ignore[arg-type]

    def _within(self, value: float) -> bool:
        return self._low <= value <= self._high

    def _solve(self, values: Iterable[float]) -> list[Row]:
        rows = []
        for target in map(self._at, values):
            try:
                rows += [point_row(target, found) for found in self._survey.solutions(target)]
            except NoSolution as error:
                self._failures.append(failed_row(target, str(error)))
        return rows

    def _turns(self, rows: Sequence[Row]) -> list[Turn]:
        phases = self._survey.phases
        if phases.regime.crossover or phases.model.T == 0:
            return []
        if self._axis == "mu":
            centre = self._half_filling()
            sides = [-1] * (self._low < centre) + [1] * (self._high > centre)
            return turns_along_mu(self._survey.doping(self._target), sides)
        if {METAL, INSULATOR} - {row["branch"] for row in rows}:
            return []
        if self._target.mu is None:
            return turns_along_U(phases) if self._target.density is None else []
        mu = (self._target.mu - self._lattice.centre) / self._lattice.spread
        return turns_along_U(phases_of(replace(phases.model, mu=mu), Regime(crossover=False)))

    def _half_filling(self) -> float:
        return (
            self._lattice.centre + self._lattice.spread * self._survey.doping(self._target).centre()
        )

    def _in_order(self, rows: list[Row], loops: list[list[Row]]) -> list[Row]:
        """Lay the pieces end to end: metal, loop, insulator and, past it, loop and metal again."""
        axis = self._axis
        rows.sort(key=lambda row: row[axis])
        if self._survey.phases.regime.crossover:
            return rows
        middle = self._half_filling() if axis == "mu" else np.inf if self._high > 0 else -np.inf
        others = [row for row in rows if row["branch"] != INSULATOR]
        ordered = [
            *(row for row in others if row[axis] <= middle),
            *(row for loop in loops if loop[-1][axis] <= middle for row in loop),
            *(row for row in rows if row["branch"] == INSULATOR),
            *(row for loop in loops if loop[-1][axis] > middle for row in reversed(loop)),
            *(row for row in others if row[axis] > middle),
        ]
        return [row for row in ordered if self._within(row[axis])]


def _loop(turn: Turn) -> list[Found]:
    metal = [Found(METAL, turn.metal, False)] if turn.metal else []
    unstable = [Found(UNSTABLE, point, False) for point in turn.unstable]
    return [*metal, *unstable, Found(INSULATOR, turn.insulator, False)]
