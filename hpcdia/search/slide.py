"""Continuation by steps in the control alone, for where no fold can lie."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from hpcdia.errors import NotConverged
from hpcdia.search.branch import Branch
from hpcdia.search.newton import NORMAL, ROUGH, Knot, Point, Precision, converge
from hpcdia.search.predictor import correct, predict, stretch, surprise


def slide(branch: Branch, control: float) -> Point:
    """Return the branch's point at a control, and keep the knots on the way."""
    for _ in range(200):
        nearest = min(branch.knots, key=lambda knot: abs(knot.control - control))
        left = control - nearest.control
        reach = min(branch.stride, branch.longest_step(nearest))
        arrived = abs(left) < 1.3 * reach
        goal = control if arrived else nearest.control + float(np.copysign(reach, left))
        guess = predict(branch.model, branch.knots, [knot.control for knot in branch.knots], goal)
        guess = replace(guess, control=goal)
        try:
            point = _solve(branch, guess, nearest, NORMAL if arrived else ROUGH)
        except NotConverged:
            branch.stride = abs(goal - nearest.control) / 3
            if branch.stride < 2e-3:
                raise
            continue
        branch.add(point)
        if arrived:
            return point
        branch.stride = reach * stretch(surprise(guess, point))
    raise NotConverged("the continuation made no progress")


def _solve(branch: Branch, guess: Knot, nearest: Knot, precision: Precision) -> Point:
    """Soft parameters can jump, and then the neighbour is a better guess than a polynomial."""
    model = branch.model
    if not model.symmetric:
        return correct(model, guess, precision=precision, stubborn=branch.stride < 0.1)
    if np.abs((guess.x - nearest.x) / model.sizes(nearest.x)).max() < 1.5:
        with suppress(NotConverged):
            return correct(model, guess, precision=precision)
    return converge(
        model, nearest.x, guess.control, downhill=True, precision=precision, patience=20
    )
