"""Natural-parameter continuation: steps in the control alone, for where no fold can lie."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from hpcdia.continuation.branch import Branch
from hpcdia.continuation.predictor import correct, predict, stretch, surprise
from hpcdia.errors import NotConverged
from hpcdia.stationary.descent import descend
from hpcdia.stationary.newton import CurvePoint, Point
from hpcdia.stationary.tolerances import NORMAL, ROUGH, Precision


def follow(
    branch: Branch, control: float, precision: Precision = NORMAL, *, setbacks: int = 20
) -> Point:
    """Return the branch's point at a control, and keep the points on the way."""
    for _ in range(200):
        nearest = min(branch.points, key=lambda point: abs(point.control - control))
        left = control - nearest.control
        reach = min(branch.stride, branch.longest_step(nearest))
        arrived = abs(left) < 1.3 * reach
        goal = control if arrived else nearest.control + float(np.copysign(reach, left))
        nodes = [point.control for point in branch.points]
        guess = replace(predict(branch.problem, branch.points, nodes, goal), control=goal)
        try:
            point = _solve(branch, guess, nearest, precision if arrived else ROUGH)
        except NotConverged:
            branch.stride, setbacks = abs(goal - nearest.control) / 3, setbacks - 1
            if branch.stride < 2e-3 or setbacks < 0:
                raise
            continue
        branch.add(point)
        if arrived:
            return point
        branch.stride = reach * stretch(surprise(guess, point))
    raise NotConverged("the continuation made no progress")


def _solve(branch: Branch, guess: CurvePoint, nearest: CurvePoint, precision: Precision) -> Point:
    """Soft parameters can jump, and then the neighbour is a better guess than a polynomial."""
    problem = branch.problem
    if not problem.seeks_minima:
        return correct(problem, guess, precision=precision)
    if np.abs((guess.x - nearest.x) / problem.sizes(nearest.x)).max() < 1.5:
        with suppress(NotConverged):
            return correct(problem, guess, precision=precision)
    return descend(problem, nearest.x, guess.control, precision)
