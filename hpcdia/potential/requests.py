"""Evaluations as plain numbers, so that they can be sent to another rank, stored and replayed."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from typing import Callable

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.lattice.base import Lattice
from hpcdia.potential.blend import Blend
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


def request(
    route: Route, reference: Reference, skew: float = 1.0, omega: Real | None = None
) -> Request:
    """Ask for an evaluation, on the `Blend` of the band if `skew` is below 1."""
    frequencies = [] if omega is None else omega.tolist()
    return (float(route), float(skew), float(len(frequencies)), *frequencies, *reference.pack())


def answer(asked: Sequence[float], lattice: Lattice) -> list[float]:
    """Compute a request."""
    route, skew, end = Route(int(asked[0])), asked[1], 3 + int(asked[2])
    reference = Reference.unpack(asked[end:])
    lattice = lattice if skew == 1 else Blend(lattice, skew)
    if route is not Route.DMFT:
        return evaluate(lattice, reference, route.name.lower()).pack()
    field = dmft_field(lattice, reference.reduced(lattice)[0], np.array(asked[3:end]))
    return [*field.real.tolist(), *field.imag.tolist()]


def unpack_field(numbers: Sequence[float]) -> Complex:
    """Read the answer to a DMFT request."""
    real, imaginary = np.reshape(numbers, (2, -1))
    return real + 1j * imaginary


def direct(lattice: Lattice) -> Evaluator:
    """Return the evaluator that computes every request at once, in this process."""
    return lambda requests: [answer(asked, lattice) for asked in requests]
