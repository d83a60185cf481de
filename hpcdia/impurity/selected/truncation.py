"""Where the engine of selected determinants cuts its sets, its states and its iterations."""

from __future__ import annotations

import math
from typing import NamedTuple

from hpcdia.model.memory import most_determinants

# The least amplitude of a determinant, for each unit of the tolerance.
_AMPLITUDE = 1.0
_MOST_STATES = 60  # each has Lanczos runs of its own


class Truncation(NamedTuple):
    amplitude: float  # the least one of a determinant
    determinants: int  # the most in the set of an occupied sector
    reach: float  # in T: the highest occupied state above the ground state
    states: int = _MOST_STATES

    @classmethod
    def within(cls, tolerance: float, memory: float) -> Truncation:
        """Return the cuts that change an observable by about the `tolerance`, if memory allows."""
        return cls(_AMPLITUDE * tolerance, most_determinants(memory), 1 - math.log(tolerance))
