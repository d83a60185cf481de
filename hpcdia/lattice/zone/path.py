"""Paths through the points of high symmetry of a Brillouin zone."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Real

_RECTANGULAR = {"Γ": (0, 0, 0), "X": (0.5, 0, 0), "M": (0.5, 0.5, 0), "R": (0.5, 0.5, 0.5)}
_STOPS = {1: "ΓX", 2: "ΓXMΓ", 3: "ΓXMΓR"}  # by dimension
_ALIKE = 1e-3  # of the metric's elements


class Path(NamedTuple):
    """Straight stretches between `corners[corner, axis]`, in reduced coordinates."""

    labels: tuple[str, ...]
    corners: Real
    distances: Real  # of each corner along the path

    def sample(self, points: int) -> tuple[Real, Real]:
        """Return about so many distances, the corners among them, and their k[point, axis]."""
        counts = np.ceil(points * np.diff(self.distances) / self.distances[-1]).astype(int)
        stretches = map(np.linspace, self.distances, self.distances[1:], counts + 1)
        distances = np.unique(np.concatenate(list(stretches)))
        k = [np.interp(distances, self.distances, axis) for axis in self.corners.T]
        return distances, np.transpose(k)


def default_path(metric: Real) -> Path:
    """Return the usual path of a rectangular or a hexagonal cell.

    Hoppings come without their cell, so its shape is read from their metric Σ |H_R|² R Rᵀ. In any
    other cell the corners are labelled by their coordinates.
    """
    (axes,) = metric.diagonal().nonzero()
    scales = np.sqrt(metric.diagonal()[axes])
    cosines = metric[np.ix_(axes, axes)] / np.outer(scales, scales) - np.eye(axes.size)
    reciprocal = np.eye(axes.size)
    labels = tuple(_STOPS[axes.size])
    corners = np.array([_RECTANGULAR[label][: axes.size] for label in labels])
    if _is_hexagonal(scales, cosines):
        sign = np.sign(cosines[0, 1])
        reciprocal[0, 1] = reciprocal[1, 0] = sign / 2
        labels = tuple("ΓMKΓA"[: len(labels)])
        stops = [(0, 0, 0), (0.5, 0, 0), (2 / 3, -sign / 3, 0), (0, 0, 0), (0, 0, 0.5)]
        corners = np.array(stops)[: len(labels), : axes.size]
    steps = np.diff(corners, axis=0)
    lengths = np.sqrt(((steps @ reciprocal) * steps).sum(axis=1))
    corners = corners @ np.eye(len(metric))[axes]
    if "K" not in labels and np.abs(cosines).max() > _ALIKE:
        labels = tuple(f"({','.join('½' if x else '0' for x in corner)})" for corner in corners)
    return Path(labels, corners, np.append(0, np.cumsum(lengths)))


def _is_hexagonal(scales: Real, cosines: Real) -> bool:
    if scales.size < 2:
        return False
    deviations = (scales[0] / scales[1] - 1, abs(cosines[0, 1]) - 0.5, *cosines[2:].ravel())
    return bool(np.abs(deviations).max() < _ALIKE)
