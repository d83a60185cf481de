"""The edges of the gap, from the reference system's own Σ.

Near a real x, 1/G(k, x + iη) ≈ (x + iη − E)/Z. So its Hermitian and anti-Hermitian parts give
each nearby pole E with its weight Z. The height η hides the faint poles that T adds to Σ.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.numerics.stacks import adjoint, eigh, hermitian_part, product
from hpcdia.spectral.sectors import BandSector, Sector

_LEAST_WEIGHT = 0.02  # of a pole that counts as a band
# Beside a pole of Σ the two parts mimic a pole of G. For a true one, the slope of 1/G along the
# real axis is at least this share of 1/Z.
_LEAST_SLOPE = 0.7
_STEP, _MOST_STEPS = 0.04, 5000  # of the search, in spreads. It is also the height η
_COARSE_POINTS = 48  # of k, on which a band is first looked for
_AT_ONCE = 24  # steps
_REFINEMENTS = 30
_SETTLED = 1e-3  # of a step
_NUDGE = 1e-3  # the same, for a difference
_NO_POLE = (np.inf, 1.0)

# From frequencies to z − local − Σ on the cell.
InverseGreen = Callable[[Complex], Complex]


class Gap(NamedTuple):
    """The nearest bands below and above μ. An edge is infinite if there is none on its side."""

    below: float
    above: float

    @property
    def width(self) -> float:
        return self.above - self.below

    def outside(self, x: Real, T: float, onset: float) -> Real:
        """Return a factor that rises to one beside the gap, and falls as exp(−depth/T) in it."""
        distance = np.maximum(self.below - x, x - self.above)
        distance = T * np.logaddexp(0, distance / T) if T else np.maximum(distance, 0)
        return distance / (distance + onset)


class Edges(NamedTuple):
    gap: Gap
    weight: float  # the mean Z of the two poles at its edges


def edges_of(
    inverse_green: InverseGreen,
    sectors: list[Sector | BandSector],
    spread: float,
    reach: float,
    T: float,
) -> Edges:
    """Return the gap of a solution that is known to have one. It is sought within ±`reach`."""
    meshes = [(sector, sector.hamiltonians()) for sector in sectors]
    search = _Search(inverse_green, meshes, max(_STEP * spread, T / 4, reach / _MOST_STEPS), reach)
    (below, first), (above, second) = search.edge(-1), search.edge(1)
    return Edges(Gap(-below, above), (first + second) / 2)


class _Search(NamedTuple):
    inverse_green: InverseGreen
    meshes: list[tuple[Sector | BandSector, Complex]]
    step: float
    reach: float

    def edge(self, side: int) -> tuple[float, float]:
        """Find some pole on a few points of k, and follow its band toward μ on all of them."""
        edge = _NO_POLE
        for start in np.arange(0, self.reach, _AT_ONCE * self.step):
            some = start + self.step * np.arange(_AT_ONCE)
            if (edge := self._nearest(side, some, _COARSE_POINTS)) != _NO_POLE:
                break
        for _ in range(_REFINEMENTS if edge != _NO_POLE else 0):
            if (nearer := self._nearest(side, np.array(edge[:1]), None)) == _NO_POLE:
                break
            edge, change = nearer, abs(nearer[0] - edge[0])
            if change < _SETTLED * self.step:
                break
        return edge

    def _nearest(self, side: int, distances: Real, points: int | None) -> tuple[float, float]:
        """Of the poles near some distances from μ, return the least distance with its weight."""
        x, step, found = side * distances, self.step, [_NO_POLE]
        A = self.inverse_green(np.append(x, x + _NUDGE * step) + 1j * step)
        for sector, H in self.meshes:
            if points:  # golden steps follow no line of the mesh
                H = H[(len(H) * (np.arange(points) * 0.6180339887 % 1)).astype(int)]
            zeta, nudged = np.split(sector.zeta(A), 2)
            poles, weights = _poles(zeta, nudged, H, x, step)
            is_near = np.abs(poles - x[:, None, None]) < 2 * step
            if (counts := is_near & (weights > _LEAST_WEIGHT) & (side * poles >= 0)).any():
                first = np.argmin(side * poles[counts])
                found.append((float(side * poles[counts][first]), float(weights[counts][first])))
        return min(found)


def _poles(zeta: Complex, nudged: Complex, H: Complex, x: Real, height: float) -> tuple[Real, Real]:
    """Return E and Z[frequency, point, band], from ζ at x + i × height. A false pole has Z = 0."""
    slopes, axes = eigh(hermitian_part(-1j * zeta) / height)
    root = (axes / np.sqrt(np.maximum(slopes, 1))[:, None])[:, None]
    offsets, vectors = eigh(
        product(adjoint(root), product(hermitian_part(zeta)[:, None] - H, root))
    )
    states, along = (
        product(root, vectors),
        hermitian_part(nudged - zeta)[:, None] / (_NUDGE * height),
    )
    is_true = (states.conj() * product(along, states)).real.sum(axis=2) > _LEAST_SLOPE
    return x[:, None, None] - offsets.real, (np.abs(states) ** 2).sum(axis=2) * is_true
