"""Solutions along one axis, sorted into branches, and the first-order transitions between them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np

from hpcdia.arrays import Real
from hpcdia.model.model import PARAMAGNET
from hpcdia.phases.labels import CROSSOVER, UNSTABLE
from hpcdia.plots.selection import Answers, Grid, converged, is_converged, settings
from hpcdia.scans.task import Row, Target

STABLE, METASTABLE = "stable", "metastable"

Branch = list[Row]  # neighbouring solutions of one kind, in order


@dataclass(frozen=True)
class Curve:
    """Every solution along an axis. `joints` are the pairs of rows where two branches meet."""

    along: str
    fixed: dict[str, Any]
    branches: list[Branch]
    joints: list[tuple[Row, Row]]
    nodes: list[float]  # the values that a grid asked for; none on an isotherm

    def rows(self) -> list[Row]:
        return [row for branch in self.branches for row in branch]

    def transitions(self) -> Iterator[tuple[int, int, float]]:
        """Yield the branches that are stable below and above each transition, and its place.

        It lies where their free energies cross, each interpolated linearly.
        """
        ends = [[row[self.along] for row in b if stability(row) == STABLE] for b in self.branches]
        for below, above in permutations([i for i, places in enumerate(ends) if places], 2):
            (x1, f1), (x2, f2) = self._free_energy(below), self._free_energy(above)
            low, high = max(ends[below][-1], x2[0]), min(ends[above][0], x1[-1])
            if low < high:
                gap = np.interp([low, high], x2, f2) - np.interp([low, high], x1, f1)
                if gap[0] >= 0 > gap[1]:
                    yield below, above, low + (high - low) * gap[0] / (gap[0] - gap[1])

    def _free_energy(self, index: int) -> tuple[Real, Real]:
        """Return the axis, and Ω along it; at a given density, Ω + μn."""
        canonical = self.along == "density" or self.fixed.get("density") is not None
        x, omega, mu, density = (
            np.array([row[name] for row in self.branches[index]], float)
            for name in (self.along, "omega", "mu", "density")
        )
        return x, omega + mu * density if canonical else omega


def stability(row: Row) -> str:
    return UNSTABLE if row["branch"] == UNSTABLE else STABLE if row["stable"] else METASTABLE


def grid_curve(grid: Grid, line: Sequence[Target], along: str) -> Curve:
    """Follow each branch from point to point. It ends at a point that lacks it, or that failed."""
    branches: list[Branch] = []
    joints = []
    open_ends: dict[object, Branch] = {}
    for target in line:
        asked = {along: getattr(target, along)}
        here = {_kind(row): {**row, **asked} for row in converged(grid.points[target])}
        ended = [branch[-1] for kind, branch in open_ends.items() if kind not in here]
        begun = [row for kind, row in here.items() if kind not in open_ends]
        joints += [(end, row) for end in ended for row in begun if _crosses_over(end, row)]
        open_ends = {kind: open_ends.get(kind, []) for kind in here}
        branches += [branch for branch in open_ends.values() if not branch]
        for kind, row in here.items():
            open_ends[kind].append(row)
    nodes = [getattr(target, along) for target in line]
    return Curve(along, settings(line[0], along), branches, joints, nodes)


def isotherms(points: Answers, along: str) -> list[Curve]:
    targets = (t for t in points if t.kind == "isotherm" and t.options[0] == along)
    return [_isotherm(target, points[target], along) for target in targets]


def _isotherm(target: Target, rows: Sequence[Row], along: str) -> Curve:
    """Keep the order of the rows, and break the line where it failed or left the scan's range."""
    failed = [row[along] for row in rows if not is_converged(row) and row[along] is not None]
    rows = converged(rows)
    values = [row[along] for row in rows]
    ends = (min(values, default=None), max(values, default=None))
    branches, joints = [[row] for row in rows[:1]], []
    for before, row in zip(rows, rows[1:]):
        x0, x1, same = before[along], row[along], _kind(before) == _kind(row)
        if UNSTABLE in (before["branch"], row["branch"]):
            joined = same or not (x0 in ends or x1 in ends or before["order"] != row["order"])
        else:  # any other branch ascends
            unbroken = x0 <= x1 and not any(x0 < x < x1 for x in failed)
            joined = unbroken and (same or _crosses_over(before, row))
        if joined and not same:
            joints.append((before, row))
        if not (joined and same):
            branches.append([])
        branches[-1].append(row)
    return Curve(along, settings(target, along), branches, joints, [])


def _kind(row: Row) -> tuple[str, str]:
    return row["order"], row["branch"]


def _crosses_over(row: Row, other: Row) -> bool:
    """Tell whether only the label changes between two neighbours, and not the state.

    An order's branch is named after its gap, which closes smoothly.
    """
    smooth = CROSSOVER in (row["branch"], other["branch"]) or row["order"] not in (None, PARAMAGNET)
    return smooth and row["order"] == other["order"] and stability(row) == stability(other)
