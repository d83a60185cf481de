"""Solutions that several starts have found: each once, in order, and with a label."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hpcdia.phases.labels import INSULATOR, METAL, SELECTIVE, Found, branch_of, gapped_orbitals
from hpcdia.stationary.newton import Point


def distinct(found: Sequence[Found]) -> list[Found]:
    """Return each solution once, by its most accurate point, the most metallic first."""
    kept: list[Found] = []
    for one in sorted(found, key=lambda one: not one.point.stationary and one.point.error):
        tolerance = 1e-5 + 30 * np.sqrt(one.point.error) * (not one.point.stationary)
        if not any(_same(one.point, other.point, tolerance) for other in kept):
            kept.append(one)
    return sorted(kept, key=lambda one: (len(gapped_orbitals(one.point)), -_itinerancy(one.point)))


def _itinerancy(point: Point) -> float:
    """Return −Im G_loc at the lowest frequency."""
    potential = point.sample.details
    return float(-(1 / (potential.zeta - potential.dmft_field))[:, 0].imag.sum())


def _same(one: Point, other: Point, tolerance: float) -> bool:
    first, second = (
        np.append(p.sample.details.by_shift, 3 * p.sample.details.by_interaction[0])
        for p in (one, other)
    )
    return bool(
        np.abs(first - second).max() < tolerance and gapped_orbitals(one) == gapped_orbitals(other)
    )


def labelled_by_criterion(found: list[Found]) -> list[Found]:
    """Of two solutions that the criterion cannot tell apart, the less metallic is the insulator."""
    labels = [branch_of(one.point) for one in found]
    if len(labels) == 2 and labels[0] == labels[1]:
        labels = [SELECTIVE, INSULATOR] if labels[0] == SELECTIVE else [METAL, INSULATOR]
    return [one._replace(branch=label) for one, label in zip(found, labels)]
