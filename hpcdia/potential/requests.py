"""Evaluations as plain numbers, so that they can be sent to another rank, stored and replayed."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from typing import Callable

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.lattice.base import Lattice
from hpcdia.potential.functional import evaluate
from hpcdia.potential.matsubara import dmft_field
from hpcdia.potential.reference import Reference

Request = tuple[float, ...]
Evaluator = Callable[[Sequence[Request]], list[list[float]]]


class Route(IntEnum):
    """What a request asks for. Checkpoints store these numbers."""

    MATSUBARA = 0
    POLES = 1
    DMFT = 2


def request(route: Route, reference: Reference, omega: Real | None = None) -> Request:
    frequencies = [] if omega is None else omega.tolist()
    return (float(route), float(len(frequencies)), *frequencies, *reference.pack())


def answer(asked: Sequence[float], lattice: Lattice) -> list[float]:
    """Compute a request."""
    route, end = Route(int(asked[0])), 2 + int(asked[1])
    reference = Reference.unpack(asked[end:])
    if route is not Route.DMFT:
        return evaluate(lattice, reference, route.name.lower()).pack()
    field, density = dmft_field(lattice, reference.reduced(lattice)[0], np.array(asked[2:end]))
    return [density, *field.real.tolist(), *field.imag.tolist()]


def unpack_field(numbers: Sequence[float]) -> tuple[Complex, float]:
    """Read the answer to a DMFT request."""
    real, imaginary = np.reshape(numbers[1:], (2, -1))
    return real + 1j * imaginary, numbers[0]


def direct(lattice: Lattice) -> Evaluator:
    """Return the evaluator that computes every request at once, in this process."""
    return lambda requests: [answer(asked, lattice) for asked in requests]
