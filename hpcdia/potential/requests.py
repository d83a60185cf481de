"""Evaluations as plain numbers, so that they can be sent to another rank, stored and replayed."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from functools import lru_cache
from typing import Callable

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.lattice.base import Lattice
from hpcdia.model import memory
from hpcdia.numerics.packing import packed, unpacked
from hpcdia.potential.functional import evaluate, self_energies
from hpcdia.potential.reference import Reference

Request = tuple[float, ...]
Evaluator = Callable[[Sequence[Request]], list[list[float]]]

_HEAD = 6  # numbers of a request before its probes
# A sketch is cut at so many tolerances, which leaves a third of the states in a warm metal.
_SKETCH_TOLERANCES = 100


class Route(IntEnum):
    """What a request asks for. Checkpoints store these numbers."""

    MATSUBARA = 0
    POLES = 1
    DMFT = 2  # only ζ of the one impurity


def request(
    route: Route,
    reference: Reference,
    probes: Real | None = None,
    t_prime: float | None = None,
    *,
    sketch: bool = False,
    symmetric: bool = False,
) -> Request:
    """Ask for an evaluation, on the lattice `with_t_prime` if that is given, or on its `sketch`.

    `symmetric` is that of `Settings`.
    """
    frequencies = [] if probes is None else probes.tolist()
    head = (route, t_prime is not None, t_prime or 0, sketch, symmetric, len(frequencies))
    return (*map(float, head), *frequencies, *reference.pack(), 0.0)


def reference_in(asked: Sequence[float]) -> Reference:
    return Reference.unpack(asked[_HEAD + int(asked[_HEAD - 1]) : -1])


def cut(evaluate: Evaluator, tolerance: float) -> Evaluator:
    """Let the largest evaluations leave out what changes an observable by about the `tolerance`.

    It is the last number of a request.
    """
    if not tolerance:
        return evaluate
    return lambda requests: evaluate([(*asked[:-1], tolerance) for asked in requests])


def answer(asked: Sequence[float], lattice: Lattice) -> list[float]:
    """Compute a request, and return the packed `Potential`, or what `zeta_in` reads."""
    code, has_t_prime, t_prime, sketch, symmetric, count = asked[:_HEAD]
    route, reference = Route(int(code)), reference_in(asked)
    lattice = with_t_prime(lattice, t_prime if has_t_prime else None)
    lattice, probes = lattice.sketch if sketch else lattice, np.array(asked[_HEAD:][: int(count)])
    # The same search passes through smaller sizes, where its corrector needs every digit.
    spinors = reference.structure.spinors
    sizes = [(i.orbitals, i.sites, True, spinors) for i in reference.impurities]
    tolerance = asked[-1] if any(memory.tolerance(*size) for size in sizes) else 0.0
    if sketch and any(memory.is_selected(*size) for size in sizes):
        tolerance = memory.SELECTED_TOLERANCE  # also in a search whose last size is exact
    tolerance *= _SKETCH_TOLERANCES if sketch else 1
    if route is Route.DMFT:
        (zeta,) = self_energies(lattice, reference, probes, tolerance)
        return packed([zeta])
    method, is_symmetric = route.name.lower(), bool(symmetric)
    return evaluate(
        lattice, reference, method, probes, tolerance=tolerance, symmetric=is_symmetric
    ).pack()


def zeta_in(answered: Sequence[float]) -> Complex:
    """Return ζ[block, probe, row, row] from the answer to a request of the route DMFT."""
    return unpacked(answered)[0]


@lru_cache(maxsize=8)
def with_t_prime(lattice: Lattice, t_prime: float | None) -> Lattice:
    """Return the same object for the same t′, so that its tables are set up once."""
    return lattice if t_prime is None else lattice.with_t_prime(t_prime)


def direct(lattice: Lattice) -> Evaluator:
    """Return the evaluator that computes every request at once, in this process."""
    return lambda requests: [answer(asked, lattice) for asked in requests]
