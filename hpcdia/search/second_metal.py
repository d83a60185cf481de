"""A flat end of the metal can hide a second S-shape.

The bath of a small system rearranges at some low T, and over a narrow range of T the curve then has
two maxima of U. Uc2 is the higher one: the last U at which any metal exists.
"""

from __future__ import annotations

import numpy as np

from hpcdia.search.branch import Branch
from hpcdia.search.fold import End
from hpcdia.search.newton import Knot
from hpcdia.search.predictor import NEIGHBOURS, at_order

# The curve dips by less than this between two maxima of similar height.
DEEPEST_DIP = 0.05
_STEP = 0.12


def second_metal(metal: Branch, insulator: End) -> Branch:
    """Return the piece past the metal's end. It has an end only if it outlasts the metal.

    If the walk along the metal has stepped over the first maximum, the metal is cut back to it.
    """
    before = _scan(metal, metal.knots[-1].order + 12 * _STEP)[::-1]
    falls = np.flatnonzero(np.diff([knot.control for knot in before]) < 0)
    if len(falls):
        metal.close(before[: falls[0] + 2])
    assert insulator.order is not None
    after = _scan(metal, insulator.order)
    # A maximum that barely wins lies between the samples, so any rise is followed to its top.
    rises = np.flatnonzero(np.diff([knot.control for knot in after[:-1]]) > 0)
    if len(rises):
        top = rises[-1] + 1
        second = Branch(metal.model, 1, after[rises[0] + 1 : top + 1], stride=_STEP)
        second.close(after[top - 1 : top + 2])
        if second.knots[-1].control > after[0].control:
            return second
    return Branch(metal.model, 1, after[:1])


def _scan(metal: Branch, last: float) -> list[Knot]:
    """Sample the curve from the metal's fold toward q = `last`, until it has clearly fallen."""
    trail = [metal.knots[-1]]
    for order in np.arange(trail[0].order, last, np.copysign(_STEP, last - trail[0].order))[1:]:
        trail.append(at_order(metal.model, trail[-NEIGHBOURS:], float(order)))
        if trail[-1].control < trail[0].control - DEEPEST_DIP:
            break
    return trail
