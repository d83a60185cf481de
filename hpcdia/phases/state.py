"""What a chain of points carries from one to the next, as plain JSON for a checkpoint."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from hpcdia.model.model import AXES
from hpcdia.numerics.continuation.branch import Branch, UnstableRange
from hpcdia.numerics.continuation.cusp import Cusp
from hpcdia.numerics.continuation.fold import End
from hpcdia.numerics.hessian import Hessian
from hpcdia.numerics.newton import CurvePoint
from hpcdia.stationary.bath_problem import BathProblem

Json = Any


class SearchState:
    """Branches and small facts, each under its problem and a name. Only those in use are saved."""

    def __init__(self, stored: Json = None) -> None:
        self._stored: dict[str, Json] = stored or {}
        self._branches: dict[str, Branch] = {}
        self._facts: dict[str, Json] = {}

    @property
    def is_empty(self) -> bool:
        return not (self._stored or self._branches)

    def clear(self) -> None:
        self._stored, self._branches = {}, {}

    def branch(self, problem: BathProblem, name: str) -> Branch | None:
        key = _key(problem, name)
        if key not in self._branches and key in self._stored:
            self._branches[key] = _recall_branch(self._stored[key], problem)
        return self._branches.get(key)

    def keep(self, problem: BathProblem, name: str, branch: Branch) -> Branch:
        self._branches[_key(problem, name)] = branch
        return branch

    def fact(self, problem: BathProblem, name: str) -> Json:
        key = _key(problem, name)
        if key not in self._facts and key in self._stored:
            self._facts[key] = self._stored[key]
        return self._facts.get(key)

    def note(self, problem: BathProblem, name: str, value: Json) -> None:
        self._facts[_key(problem, name)] = value

    def saved(self) -> Json:
        return {**self._facts, **{key: _store_branch(b) for key, b in self._branches.items()}}


def _key(problem: BathProblem, name: str) -> str:
    """Return a key that identifies a problem by everything except its control."""
    numbers = [getattr(problem.model, axis) for axis in AXES if axis != problem.axis.name]
    shape = (*problem.axis, *problem.levels, *problem.watched, problem.pinned, problem.model.order)
    return " ".join(map(str, (name, *shape, *(n if n is None else float(n) for n in numbers))))


def store_points(points: Sequence[CurvePoint], newest: int = -1) -> Json:
    """Neighbouring points have much the same Hessian, so only that of the newest is kept."""
    hessian = points[newest].hessian
    places = [[float(p.control), float(p.order), float(p.slope), *p.x.tolist()] for p in points]
    return {"places": places, "frame": hessian.frame.tolist(), "hessian": hessian.matrix.tolist()}


def recall_points(stored: Json) -> list[CurvePoint]:
    hessian = Hessian(np.array(stored["frame"]), np.array(stored["hessian"]))
    return [CurvePoint(np.array(x), c, q, slope, hessian) for c, q, slope, *x in stored["places"]]


def store_cusp(cusp: Cusp) -> Json:
    place = [cusp.T, cusp.control, cusp.slope]
    return [place, list(cusp.errors), store_points([cusp.point]), cusp.opening]


def recall_cusp(stored: Json) -> Cusp:
    (T, control, slope), errors, point, opening = stored
    return Cusp(T, control, slope, tuple(errors), recall_points(point)[0], opening)


def numbers(fields: Sequence[float | None] | None) -> Json:
    return fields and [None if value is None else float(value) for value in fields]


def _store_branch(branch: Branch) -> Json:
    points, ranges = store_points(*branch.recent()), numbers(branch.unstable_range)
    return [branch.heading, points, ranges, numbers(branch.end), float(branch.stride)]


def _recall_branch(stored: Json, problem: BathProblem) -> Branch:
    heading, points, unstable, end, stride = stored
    unstable, end = unstable and UnstableRange(*unstable), end and End(*end)
    return Branch(problem, heading, recall_points(points), unstable, end, stride)
