"""Solutions that several seeds have led to: each phase once, in order, and with a label."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hpcdia.numerics.newton import Point
from hpcdia.phases.labels import (
    INSULATOR,
    METAL,
    SELECTIVE,
    Found,
    amplitude_of,
    branch_of,
    gapped_orbitals,
    holds,
)
from hpcdia.stationary.start import rank, residual_of

# Two baths of one phase differ in its densities by less than these multiples of their R and of the
# forces that are left on them.
_BY_RESIDUAL, _BY_FORCE, _ROUNDING = 3.0, 3.0, 1e-5
# Of the largest moment. Two different orders differ by all of it on some function.
_SAME_MOMENTS = 0.25


def distinct(found: Sequence[Found]) -> list[Found]:
    """Return each phase once, by its best bath, the most metallic first.

    A seed that has lost its phase only counts if it has come to one that no other seed has.
    """
    kept: list[Found] = []
    for one in sorted(found, key=lambda one: (not holds(one.point, one.seed), rank(one.point))):
        if not any(same_phase(one.point, other.point) for other in kept):
            kept.append(one)
    return sorted(kept, key=lambda one: (len(gapped_orbitals(one.point)), -_itinerancy(one.point)))


def same_phase(one: Point, other: Point) -> bool:
    """Another bath is not another phase: two baths of one differ by about their errors."""
    first, second = (
        np.append(p.sample.details.by_shift, 3 * p.sample.details.by_interaction[0])
        for p in (one, other)
    )
    tolerance = _ROUNDING
    for R, error in ((residual_of(point), point.error) for point in (one, other)):
        tolerance += _BY_RESIDUAL * R + min(_BY_FORCE * error**0.5, R**0.5 / _BY_FORCE)
    alike = gapped_orbitals(one) == gapped_orbitals(other)
    return bool(alike and np.abs(first - second).max() < tolerance)


def distinct_orders(found: Sequence[Found]) -> list[Found]:
    """Return each magnetic state once, under the order whose parameter is the largest in it.

    A ferrimagnet has a net and a staggered moment, so the seeds of both orders lead to it.
    """

    def is_described_better(state: Found) -> bool:
        return any(
            _same_moments(state.point, other.point)
            and amplitude_of(other.point) > amplitude_of(state.point)
            for other in found
            if other.point.problem.model.order != state.point.problem.model.order
        )

    return [state for state in found if not is_described_better(state)]


def _same_moments(*points: Point) -> bool:
    """Tell whether two solutions have the same moment on each function, up to a common sign."""
    first, second = (point.problem.cell_moments(point.sample.details) for point in points)
    if first.shape != second.shape:
        return False
    difference = min(np.abs(first - sign * second).max() for sign in (1, -1))
    return bool(difference < _SAME_MOMENTS * np.abs(first).max())


def _itinerancy(point: Point) -> float:
    """Return −Im G_loc at the lowest frequency."""
    potential = point.sample.details
    return float(-(1 / (potential.zeta - potential.dmft_field))[:, 0].imag.sum())


def labelled(found: list[Found]) -> list[Found]:
    """Of two phases that the criterion cannot tell apart, the less metallic is the insulator."""
    labels = [branch_of(one.point) for one in found]
    if len(labels) == 2 and labels[0] == labels[1]:
        labels = [SELECTIVE, INSULATOR] if labels[0] == SELECTIVE else [METAL, INSULATOR]
    return [one._replace(branch=label) for one, label in zip(found, labels)]
