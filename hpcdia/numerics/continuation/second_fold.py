"""A flat fold can hide a second one: the curve then has two maxima of c, of similar height."""

from __future__ import annotations

import numpy as np

from hpcdia.numerics.continuation.branch import Branch
from hpcdia.numerics.continuation.predictor import at_order
from hpcdia.numerics.newton import CurvePoint
from hpcdia.numerics.tolerances import COARSE, NEIGHBOURS

# The curve dips by less than this between two such maxima.
DEEPEST_DIP = 0.05
_STEP = 0.12


def second_piece(first: Branch, lowest: float) -> Branch:
    """Return the piece past a branch's end, down to q = `lowest`. It ends only if it is the higher.

    If the steps along the branch have passed over the first maximum, it is cut back to that.
    """
    before = _scan(first, first.points[-1].order + 12 * _STEP)[::-1]
    falls = np.flatnonzero(np.diff([point.control for point in before]) < 0)
    if len(falls):
        first.close(before[: falls[0] + 2])
    after = _scan(first, lowest)
    # A maximum that is barely the higher lies between samples, so follow any rise to its top.
    rises = np.flatnonzero(np.diff([point.control for point in after[:-1]]) > 0)
    if len(rises):
        top = rises[-1] + 1
        second = Branch(first.problem, 1, after[rises[0] + 1 : top + 1], stride=_STEP)
        second.close(after[top - 1 : top + 2])
        if second.points[-1].control > after[0].control:
            return second
    return Branch(first.problem, 1, after[:1])


def _scan(branch: Branch, last: float) -> list[CurvePoint]:
    """Sample the curve from the branch's fold toward q = `last`, until it has clearly fallen."""
    trail = [branch.points[-1]]
    for order in np.arange(trail[0].order, last, np.copysign(_STEP, last - trail[0].order))[1:]:
        trail.append(at_order(branch.problem, trail[-NEIGHBOURS:], float(order), COARSE))
        if trail[-1].control < trail[0].control - DEEPEST_DIP:
            break
    return trail
