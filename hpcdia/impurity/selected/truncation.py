"""Where the engine of selected determinants cuts its sets, its states and its iterations."""

from __future__ import annotations

import math
from typing import NamedTuple

from hpcdia.model.memory import most_determinants

_WEIGHT = 3.0  # that a state may have outside its set, in tolerances
# The most states, each with Lanczos runs of its own, and the most weight that those above may have.
_STATES, _TAIL = 48, 0.03
# From this tolerance on, a solution only guides a search: it has so many states, whatever the rest.
_GUIDING, _GUIDING_STATES = 1e-3, 10


class Truncation(NamedTuple):
    amplitude: float  # the least one of a determinant
    weight: float  # the most that all the others may have together
    determinants: int  # the most in the set of an occupied sector
    reach: float  # in T: the highest occupied state above the ground state
    states: int = _STATES  # the reach is shortened until no more are left
    tail: float = _TAIL

    @classmethod
    def within(cls, tolerance: float, memory: float) -> Truncation:
        """Return the cuts that change an observable by about the `tolerance`, if memory allows."""
        reach = 1 - math.log(tolerance)
        cuts = cls(tolerance, _WEIGHT * tolerance, most_determinants(memory), reach)
        return (
            cuts if tolerance < _GUIDING else cuts._replace(states=_GUIDING_STATES, tail=math.inf)
        )
