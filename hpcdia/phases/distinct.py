"""Remove duplicates among the solutions from several seeds, then sort and label them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hpcdia.model.order import ANTIFERROMAGNET, FERROMAGNET
from hpcdia.numerics.newton import Point
from hpcdia.phases.labels import (
    INSULATOR,
    METAL,
    SELECTIVE,
    Found,
    amplitude_of,
    branch_of,
    gapped_orbitals,
    is_in_phase,
)
from hpcdia.stationary.start import rank, residual_of

# Two baths of the same phase give densities that differ by less than these multiples of their
# residuals R and of their remaining gradients.
_BY_RESIDUAL, _BY_FORCE, _ROUNDING = 3.0, 3.0, 1e-5
# As a share of the largest moment. Two different orders differ by that whole moment on some Wannier
# function.
_SAME_MOMENTS = 0.25


def distinct(found: Sequence[Found]) -> list[Found]:
    """Return each phase once, by its best bath, the most metallic first.

    A solution that left its seed's phase counts only if no other seed reached the same phase.
    """
    kept: list[Found] = []
    for solution in sorted(
        found,
        key=lambda solution: (not is_in_phase(solution.point, solution.seed), rank(solution.point)),
    ):
        if not any(same_phase(solution.point, earlier.point) for earlier in kept):
            kept.append(solution)
    return sorted(
        kept,
        key=lambda solution: (len(gapped_orbitals(solution.point)), -_itinerancy(solution.point)),
    )


def same_phase(left: Point, right: Point) -> bool:
    """Tell whether two solutions are the same phase: they agree within their baths' errors."""
    first, second = (
        np.append(p.sample.details.densities, 3 * p.sample.details.by_interaction[0])
        for p in (left, right)
    )
    tolerance = _ROUNDING
    for R, error in ((residual_of(point), point.error) for point in (left, right)):
        tolerance += _BY_RESIDUAL * R + min(_BY_FORCE * error**0.5, R**0.5 / _BY_FORCE)
    tolerance += sum(point.sample.details.potential.truncation for point in (left, right))
    alike = gapped_orbitals(left) == gapped_orbitals(right)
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
            if {f.point.problem.model.order for f in (other, state)}
            == {ANTIFERROMAGNET, FERROMAGNET}
        )

    return [state for state in found if not is_described_better(state)]


def _same_moments(*points: Point) -> bool:
    """Tell whether two solutions have the same moment on each function, up to a common sign."""
    first, second = (point.sample.details.cell_moments for point in points)
    if first.shape != second.shape:
        return False
    difference = min(np.abs(first - sign * second).max() for sign in (1, -1))
    return bool(difference < _SAME_MOMENTS * np.abs(first).max())


def _itinerancy(point: Point) -> float:
    """Return −Im G_loc at the lowest frequency."""
    return float(-point.sample.details.green[..., 0].imag.sum())


def labelled(found: list[Found]) -> list[Found]:
    """Label each phase. Of two with the same label, the less metallic becomes the insulator."""
    labels = [branch_of(solution.point) for solution in found]
    if len(labels) == 2 and labels[0] == labels[1]:
        labels = [SELECTIVE, INSULATOR] if labels[0] == SELECTIVE else [METAL, INSULATOR]
    return [solution._replace(branch=label) for solution, label in zip(found, labels)]
