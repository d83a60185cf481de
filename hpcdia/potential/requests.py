"""Evaluations as plain numbers, so that they can be sent to another rank, stored and replayed."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from functools import lru_cache
from typing import Callable

import numpy as np

from hpcdia.arrays import Real
from hpcdia.lattice.base import Lattice
from hpcdia.model.memory import MOST_SITES
from hpcdia.potential.block_functional import evaluate_blocks
from hpcdia.potential.block_reference import BlockReference
from hpcdia.potential.functional import evaluate
from hpcdia.potential.reference import Reference

Request = tuple[float, ...]
Evaluator = Callable[[Sequence[Request]], list[list[float]]]


class Route(IntEnum):
    """What a request asks for. Checkpoints store these numbers."""

    MATSUBARA = 0
    POLES = 1
    DMFT = 2  # the Matsubara route without the gradient
    BLOCKS = 3  # for a `BlockReference`
    BLOCKS_DMFT = 4  # the same without the gradient


def request(
    route: Route,
    reference: Reference | BlockReference,
    probes: Real | None = None,
    t_prime: float | None = None,
) -> Request:
    """Ask for an evaluation, on the lattice `with_t_prime` if that is given."""
    frequencies = [] if probes is None else probes.tolist()
    head = (route, t_prime is not None, t_prime or 0, len(frequencies))
    return (*map(float, head), *frequencies, *reference.pack(), 0.0)


def cut(evaluate: Evaluator, tolerance: float) -> Evaluator:
    """Let the largest evaluations leave out what changes an observable by about the `tolerance`.

    It is the last number of a request.
    """
    if not tolerance:
        return evaluate
    return lambda requests: evaluate([(*asked[:-1], tolerance) for asked in requests])


def answer(asked: Sequence[float], lattice: Lattice) -> list[float]:
    """Compute a request, and return the packed `Potential` or `BlockPotential`."""
    route, end = Route(int(asked[0])), 4 + int(asked[3])
    lattice = _with_t_prime(lattice, asked[2]) if asked[1] else lattice
    if route in (Route.BLOCKS, Route.BLOCKS_DMFT):
        blocks, probes = BlockReference.unpack(asked[end:-1]), np.array(asked[4:end], float)
        gradient = route is Route.BLOCKS
        return evaluate_blocks(lattice, blocks, probes, gradient, tolerance=asked[-1]).pack()
    method = "poles" if route is Route.POLES else "matsubara"
    reference, probes = Reference.unpack(asked[end:-1]), np.array(asked[4:end], float)
    # The same search passes through smaller sizes, where its corrector needs every digit.
    tolerance = asked[-1] * (sum(bath.sites for bath in reference.baths) == 2 * MOST_SITES)
    gradient = route is not Route.DMFT
    return evaluate(lattice, reference, method, probes, gradient, tolerance=tolerance).pack()


@lru_cache(maxsize=8)
def _with_t_prime(lattice: Lattice, t_prime: float) -> Lattice:
    return lattice.with_t_prime(t_prime)


def direct(lattice: Lattice) -> Evaluator:
    """Return the evaluator that computes every request at once, in this process."""
    return lambda requests: [answer(asked, lattice) for asked in requests]
