"""The line or the plane of one band's sites that a cluster tiles, in the cluster's own axes.

A file may have any primitive vectors, such as those of a body-centred cell, and either sign on
its Wannier functions. A cluster needs its axes along the nearest neighbours, with one sign of
the hopping on both.
"""

from __future__ import annotations

import itertools
from functools import lru_cache

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.lattice.zone.hoppings import Hoppings

_SAMPLES = np.array([[0.13, 0.37], [0.29, -0.07]])  # of k, on no line of symmetry
_ALIKE = 1e-3  # of the band's standard deviation
MOST_LEAVING = 0.05  # of Σ|t|²: about t⊥ = 0.3 t between square layers
_SHORT = np.array(sorted(itertools.product((1, 0, -1), repeat=3), key=np.count_nonzero)[1:])


class Tiling:
    """The rows of `basis` are lattice vectors, of which the first `dimension` span the cluster.

    Every second function along each `flipped` axis has its sign changed.
    """

    def __init__(self, band: Hoppings, basis: Index, dimension: int) -> None:
        self.basis, self._dimension = basis, dimension
        vectors = np.rint(band.vectors @ np.linalg.inv(basis)).astype(int)
        along = [band.matrices[(vectors == axis).all(axis=1)].real.sum() for axis in np.eye(3)[:2]]
        self.flipped = np.zeros(3, int)
        if dimension == 2 and along[0] * along[1] < 0:
            self.flipped[np.argmax(along)] = 1
        self.hoppings = Hoppings(vectors, self.signs(vectors)[:, None, None] * band.matrices)
        inside = ~vectors[:, dimension:].any(axis=1)
        self._layer = Hoppings(vectors[inside], self.hoppings.matrices[inside])
        self._tolerance = _ALIKE * band.strengths.sum() ** 0.5
        # The share of the squared hopping that leaves the line or the plane.
        self.leaving = float(band.strengths[~inside].sum() / band.strengths.sum())

    def signs(self, sites: Index) -> Real:
        """Return the sign that the function on each of the sites[site, axis] is given."""
        return (-1.0) ** (sites @ self.flipped[: sites.shape[1]])

    def momenta(self, k: Real) -> Real:
        """Return the band's reduced k[point, axis] in the cluster's axes and signs."""
        return k @ self.basis[:, : k.shape[1]].T + self.flipped / 2

    @property
    def is_layered(self) -> bool:
        """Whether the band hops along each of the cluster's axes, and little along the others."""
        hops = self._layer.vectors[:, : self._dimension].any(axis=0).all()
        return bool(hops and self.leaving <= MOST_LEAVING)

    @property
    def joins_neighbours(self) -> bool:
        """Whether most of the hopping is between neighbours along the cluster's axes."""
        nearest = np.abs(self._layer.vectors).sum(axis=1) == 1
        return bool(self._layer.strengths[nearest].sum() >= 0.5 * self._layer.strengths.sum())

    @property
    def is_even(self) -> bool:
        """Whether the layer has a mirror for each axis."""
        return self._has_at(_SAMPLES * [-1, 1])

    @property
    def is_square(self) -> bool:
        """Whether the layer is the same along both axes."""
        return self._dimension == 2 and self._has_at(_SAMPLES[:, ::-1])

    @property
    def is_nested(self) -> bool:
        """Whether all hopping in the layer joins the cluster's two sublattices."""
        return self._has_at(_SAMPLES + 0.5, -1)

    def _has_at(self, k: Real, sign: int = 1) -> bool:
        change = self._layer.at(_SAMPLES) - sign * self._layer.at(k)
        return bool(np.abs(change).max() < self._tolerance)


@lru_cache(maxsize=8)
def tiling_of(band: Hoppings, dimension: int) -> Tiling:
    """Return the tiling along the first lattice vectors or, if better, the strongest hoppings."""
    # Of R and −R, the one whose first component that is not zero is positive.
    order = np.argsort(-band.strengths, kind="stable")
    strongest = [R for R in band.vectors[order].tolist() if R > [0, 0, 0]] + _SHORT.tolist()
    tilings = []
    for axes in (np.eye(3, dtype=int)[:dimension].tolist(), _completed([], strongest)[:dimension]):
        if len(basis := _completed(sorted(axes, reverse=True), strongest)) == 3:
            tilings.append(Tiling(band, np.array(basis), dimension))
    layered = [tiling for tiling in tilings if tiling.is_layered]
    symmetric = [tiling for tiling in layered if tiling.joins_neighbours and tiling.is_even]
    return (symmetric or layered or [min(tilings, key=lambda tiling: tiling.leaving)])[0]


def _completed(vectors: list[list[int]], candidates: list[list[int]]) -> list[list[int]]:
    """Add the first candidates with which the vectors are still part of a primitive basis."""
    while len(vectors) < 3:
        following = next((R for R in candidates if _is_primitive([*vectors, R])), None)
        if following is None:
            break
        vectors = [*vectors, following]
    return vectors


def _is_primitive(vectors: list[list[int]]) -> bool:
    """Whole vectors span every lattice point of their line or plane if their minors are coprime."""
    rows = np.array(vectors)
    columns = itertools.combinations(range(3), len(rows))
    minors = [round(np.linalg.det(rows[:, chosen])) for chosen in columns]
    return bool(np.gcd.reduce(np.abs(minors)) == 1)
