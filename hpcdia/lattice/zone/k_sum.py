"""The sum of ln|det(ζ − H_k)| over the Brillouin zone, for any diagonal ζ, with its error."""

from __future__ import annotations

import math
from functools import cached_property, lru_cache, partial

import numpy as np

from hpcdia.arrays import Complex, Index, Real
from hpcdia.lattice.zone.hoppings import Hoppings
from hpcdia.lattice.zone.mesh import EXACT, RESOLVED, Zone
from hpcdia.lattice.zone.minors import MatrixAverage, principal_minors
from hpcdia.lattice.zone.smoothing import SmoothedSum

_POINTS = {2: 16_000, 3: 12_000, 4: 10_000, 6: 6_000}  # distinct, by the size of H: equal in time
# The error is judged from resolutions this much coarser. One alone can agree by chance.
_COARSER = (1.35, 1.7)
_SAFETY = 3.0  # at a van Hove point, changes between meshes underestimate the error
_HIGHEST = 30  # in bandwidths: the Im ζ of the coarsest mesh


class MeshSum:
    """The sum for a Hamiltonian whose diagonal averages to zero.

    Each frequency takes the coarsest mesh that is exact to rounding at its Im ζ, or else the
    finest. A mesh is made when it is first needed.
    """

    def __init__(self, hoppings: Hoppings) -> None:
        self._zone = zone = Zone(hoppings, principal_minors)
        finest = zone.finest(_POINTS[hoppings.size])
        self.resolution = zone.height(finest, RESOLVED)
        exact = zone.height(finest, EXACT)
        count = max(math.ceil(2 * math.log2(_HIGHEST * zone.velocity / exact)), 1)
        self._heights = exact * 2 ** (np.arange(1, count + 1) / 2)
        self._shapes = [zone.shape(height, EXACT) for height in self._heights]
        self._meshes: dict[bytes, MatrixAverage] = {}
        self.transform = self._smoothed(finest, self.resolution)

    def error(self, zeta: Complex) -> Real:
        """Return the error of L from its change on coarser meshes, with their own smoothing."""
        errors = np.zeros(zeta.shape[1])
        if (inexact := zeta.imag.min(axis=0) < self._heights[0]).any():
            errors[inexact] = _scatter(self.transform, self._coarser, zeta[:, inexact])
        return errors

    @cached_property
    def _coarser(self) -> list[SmoothedSum]:
        resolutions = (ratio * self.resolution for ratio in _COARSER)
        return [self._smoothed(self._zone.shape(each, RESOLVED), each) for each in resolutions]

    def _smoothed(self, finest: Index, resolution: float) -> SmoothedSum:
        matrices, weights = self._zone.sample(finest)
        self._meshes[finest.tobytes()] = MatrixAverage(principal_minors(matrices), weights)
        return SmoothedSum(partial(self._average, [finest, *self._shapes]), matrices, resolution)

    def _average(self, shapes: list[Index], zeta: Complex) -> tuple[Complex, Real]:
        excess, L = np.empty_like(zeta), np.empty(zeta.shape[1])
        places = self._heights.searchsorted(zeta.imag.min(axis=0))
        for place in np.unique(places):
            chosen = places == place
            excess[:, chosen], L[chosen] = self._mesh(shapes[place])(zeta[:, chosen])
        return excess, L

    def _mesh(self, shape: Index) -> MatrixAverage:
        if (key := shape.tobytes()) not in self._meshes:
            matrices, weights = self._zone.sample(shape)
            self._meshes[key] = MatrixAverage(principal_minors(matrices), weights)
        return self._meshes[key]


@lru_cache(maxsize=8)  # so that a lattice is small when pickled, and a rank sets it up once
def mesh_sum(hoppings: Hoppings) -> MeshSum:
    return MeshSum(hoppings)


class PointSum:
    """The same sum over a fixed list of k-points, with equal weights."""

    def __init__(self, matrices: Complex, spread: float) -> None:
        self.resolution = 2 * spread / math.sqrt(len(matrices))
        self.transform = _equally_weighted(matrices, self.resolution)
        # Halves that follow no order of the file, and are the same on every machine.
        orders = np.argsort(np.outer(np.sqrt([2, 3, 5]), np.arange(len(matrices)) ** 2) % 1)
        coarser = _COARSER[0] * self.resolution
        self._halves = [_equally_weighted(matrices[order[::2]], coarser) for order in orders]

    def error(self, zeta: Complex) -> Real:
        """Return the error of L as if the points were random, from the scatter of their halves."""
        return _scatter(self.transform, self._halves, zeta)


def _scatter(best: SmoothedSum, others: list[SmoothedSum], zeta: Complex) -> Real:
    """The error is smooth, so frequencies that are far closer than the resolution share one."""
    cells = np.round(4 * np.vstack([zeta.real, zeta.imag]) / best.resolution) + 0.0
    _, first, cell = np.unique(cells, axis=1, return_index=True, return_inverse=True)
    changes = np.array([coarser(zeta[:, first])[1] for coarser in others]) - best(zeta[:, first])[1]
    return _SAFETY * np.abs(changes).max(axis=0)[cell.ravel()]


def _equally_weighted(matrices: Complex, resolution: float) -> SmoothedSum:
    centred = matrices - np.diag(np.diag(matrices.mean(axis=0)))
    average = MatrixAverage(principal_minors(centred), np.full(len(matrices), 1 / len(matrices)))
    return SmoothedSum(average, centred, resolution)
