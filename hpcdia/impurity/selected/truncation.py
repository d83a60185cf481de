"""Where the engine of selected determinants cuts its sets, its states and its iterations."""

from __future__ import annotations

import math
from typing import NamedTuple

from hpcdia.model.memory import most_determinants

_WEIGHT = 3.0  # that a state may have outside its set, in tolerances
_MOST_STATES = 60  # each has Lanczos runs of its own


class Truncation(NamedTuple):
    amplitude: float  # the least one of a determinant
    weight: float  # the most that all the others may have together
    determinants: int  # the most in the set of an occupied sector
    reach: float  # in T: the highest occupied state above the ground state
    states: int = _MOST_STATES

    @classmethod
    def within(cls, tolerance: float, memory: float) -> Truncation:
        """Return the cuts that change an observable by about the `tolerance`, if memory allows."""
        return cls(
            tolerance, _WEIGHT * tolerance, most_determinants(memory), 1 - math.log(tolerance)
        )
