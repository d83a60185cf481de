"""Spectra that are resolved in momentum: along a path, and on a plane at the Fermi level."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hpcdia.arrays import Real
from hpcdia.errors import InputError
from hpcdia.lattice.zone.momentum import spectral_function
from hpcdia.lattice.zone.path import Path
from hpcdia.potential.block_axis import BlockAxis
from hpcdia.potential.reference import Reference
from hpcdia.readers.text import finite_number
from hpcdia.results.one_particle import OneParticle

_BROADENING = 0.05  # in spreads
_FREQUENCIES = 401
_MOST_POINTS = 2000


class Bands(NamedTuple):
    """A[flavour, point, frequency] at the reduced `k[point, axis]`, a `distance` along a path.

    The path's corners have the `labels`, and lie at the distances `ticks`.
    """

    distance: Real
    k: Real
    frequency: Real
    A: Real
    labels: tuple[str, ...]
    ticks: Real


class FermiSurface(NamedTuple):
    """A[flavour, i, j] at ω = 0 and the reduced momentum (k[i], k[j], k3)."""

    k: Real
    k3: float
    A: Real


@dataclass(frozen=True, eq=False)
class MomentumResolved(OneParticle):
    """A(k, ω) = −Im G(k, ω + iη)/π, where the lattice has a dispersion.

    k is in units of the reciprocal lattice vectors. The `broadening` η is by default 0.05 of the
    band's standard deviation. Néel order is unfolded into the whole zone.
    """

    def bands(
        self,
        frequency: ArrayLike | None = None,
        *,
        path: Sequence[tuple[str, Sequence[float]]] | None = None,
        points: int = 200,
        broadening: float | None = None,
    ) -> Bands:
        """Return A(k, ω) along a path of labelled corners, such as [("Γ", (0, 0)), ...].

        By default the path joins the points of high symmetry, and ω spans the Hubbard bands.
        """
        route = self._lattice.path if path is None else _path(path, self._lattice.dimension)
        distance, k = route.sample(_count(points))
        omega = self._whole_range() if frequency is None else np.array(frequency, float).ravel()
        A = self._spectrum(k, omega, broadening)
        return Bands(distance, k, omega, A, route.labels, route.distances)

    def fermi_surface(
        self, *, k3: float = 0.0, points: int = 151, broadening: float | None = None
    ) -> FermiSurface:
        """Return A(k, 0) on the plane of the first two reciprocal vectors, at the height `k3`."""
        if self._lattice.dimension < 2:
            raise InputError("a Fermi surface needs two dimensions: see bands() for a chain")
        side, k3 = np.linspace(-0.5, 0.5, _count(points)), finite_number("k3", k3)
        k = np.stack(np.meshgrid(side, side, k3, indexing="ij"), axis=-1).reshape(-1, 3)
        A = self._spectrum(k[:, : self._lattice.dimension], np.zeros(1), broadening)
        return FermiSurface(side, k3, A.reshape(-1, len(side), len(side)))

    def _spectrum(self, k: Real, omega: Real, broadening: float | None) -> Real:
        lattice = self._lattice
        eta = _BROADENING * lattice.spread if broadening is None else broadening
        if not finite_number("broadening", eta) > 0:
            raise InputError("broadening must be positive: a finite bath leaves the bands sharp")
        if isinstance(self._functions, BlockAxis):
            return self._functions.momentum_resolved(k, omega + 1j * float(eta))
        assert isinstance(self._reference, Reference)
        zeta = self._functions.zeta(omega + 1j * float(eta))
        return spectral_function(lattice, k, zeta, self._reference.staggered)

    def _whole_range(self) -> Real:
        """Leave out what holds less than a hundredth of the local spectrum at either end."""
        if isinstance(self._functions, BlockAxis):
            return np.linspace(*self._functions.filled_range(0.01), _FREQUENCIES)
        reach = self._reference.reach(self._lattice)
        omega, step = np.linspace(-reach, reach, 2001, retstep=True)
        weights = self._functions.green_poles
        total = sum(np.histogram(p.positions, omega, weights=p.weights)[0] for p in weights)
        low, high = omega[np.searchsorted(np.cumsum(total) / np.sum(total), [0.01, 0.99])]
        margin = self._lattice.spread + step
        return np.linspace(min(low, 0) - margin, max(high, 0) + margin, _FREQUENCIES)


def _count(points: Any) -> int:
    count = finite_number("points", points)
    if not (count.is_integer() and 2 <= count <= _MOST_POINTS):
        raise InputError(f"points must be a whole number from 2 to {_MOST_POINTS}, not {points!r}")
    return int(count)


def _path(stops: Any, dimension: int) -> Path:
    """Distances are those of the reduced coordinates."""
    try:
        labels, places = zip(*stops)
        corners = np.array(places, float).reshape(len(labels), -1)
    except (TypeError, ValueError):
        raise InputError(
            'a path is a list of corners, like [("G", (0, 0)), ("X", (0.5, 0))]'
        ) from None
    lengths = np.linalg.norm(np.diff(corners, axis=0), axis=1)
    if not (dimension <= corners.shape[1] <= 3 and 0 < lengths.sum() < np.inf):
        raise InputError(f"a path needs two different corners, with {dimension} coordinates each")
    return Path(tuple(map(str, labels)), corners, np.append(0, np.cumsum(lengths)))
