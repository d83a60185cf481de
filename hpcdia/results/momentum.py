"""Spectra that are resolved in momentum: along a path, and on a plane at the Fermi level."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hpcdia.arrays import Real
from hpcdia.errors import InputError
from hpcdia.lattice.zone.path import Path
from hpcdia.readers.text import finite_number
from hpcdia.results.local import LocalFunctions

_FREQUENCIES = 401
_MOST_POINTS = 2000


class Bands(NamedTuple):
    """The spectral function along a path in the Brillouin zone.

    Attributes
    ----------
    distance : ndarray
        Of each point, along the path.
    k : ndarray
        The momenta as [point, axis], in units of the reciprocal lattice vectors.
    frequency : ndarray
        The real frequencies ω, measured from μ.
    A : ndarray
        A(k, ω) as [flavour, point, frequency].
    labels : tuple of str
        The names of the path's corners.
    ticks : ndarray
        The distance of each corner.
    """

    distance: Real
    k: Real
    frequency: Real
    A: Real
    labels: tuple[str, ...]
    ticks: Real


class FermiSurface(NamedTuple):
    """The spectral function at ω = 0 on a plane in the Brillouin zone.

    Attributes
    ----------
    k : ndarray
        The coordinates along either side, in units of the reciprocal lattice vectors.
    k3 : float
        The third coordinate of the plane.
    A : ndarray
        A[flavour, i, j] at the momentum (k[i], k[j], k3).
    """

    k: Real
    k3: float
    A: Real


@dataclass(frozen=True, eq=False)
class MomentumResolved(LocalFunctions):
    """Adds A(k, ω) = −Im G(k, ω + iη)/π. Néel order is unfolded into the whole zone."""

    _BROADENING: ClassVar[float] = 0.05  # by default, in spreads

    def bands(
        self,
        frequency: ArrayLike | None = None,
        *,
        path: Sequence[tuple[str, Sequence[float]]] | None = None,
        points: int = 200,
        broadening: float | None = None,
    ) -> Bands:
        """Return the spectral function A(k, ω) along a path.

        Parameters
        ----------
        frequency : array_like, optional
            Real frequencies, measured from μ. By default they span the Hubbard bands.
        path : sequence of (str, sequence of float), optional
            Labelled corners in units of the reciprocal lattice vectors, such as ``[("Γ", (0, 0)),
            ("X", (0.5, 0))]``. By default the points of high symmetry.
        points : int, default 200
            About how many momenta lie on the path. Its corners are among them.
        broadening : float, optional
            η in A = −Im G(k, ω + iη)/π. By default 0.05 of the band's standard deviation, or
            0.01 with a smooth Σ.

        Returns
        -------
        Bands
            A[flavour, point, frequency], with its axes.

        Raises
        ------
        InputError
            If the lattice has no k, like the Bethe lattice or a DOS table.

        Examples
        --------
        >>> import hpcdia
        >>> solution = hpcdia.solve(U=2, T=0.1, sites=2, lattice="square")
        >>> bands = solution.bands([-1, 0, 1], path=[("Γ", (0, 0)), ("X", (0.5, 0))])
        >>> bands.labels, bands.A.shape == (2, len(bands.k), 3)
        (('Γ', 'X'), True)
        """
        route = self._lattice.path if path is None else _path(path, self._lattice.dimension)
        distance, k = route.sample(_count(points))
        omega = self._whole_range() if frequency is None else np.array(frequency, float).ravel()
        A = self._spectrum(k, omega, broadening)
        return Bands(distance, k, omega, A, route.labels, route.distances)

    def fermi_surface(
        self, *, k3: float = 0.0, points: int = 151, broadening: float | None = None
    ) -> FermiSurface:
        """Return A(k, 0) on the plane of the first two reciprocal lattice vectors.

        Parameters
        ----------
        k3 : float, default 0
            The height of the plane, in units of the third vector.
        points : int, default 151
            The number of momenta along each side.
        broadening : float, optional
            η in A = −Im G(k, ω + iη)/π. By default 0.05 of the band's standard deviation, or
            0.01 with a smooth Σ.

        Returns
        -------
        FermiSurface
            A[flavour, i, j], with its axes.

        Raises
        ------
        InputError
            If the lattice has no k, or only one dimension.
        """
        if self._lattice.dimension < 2:
            raise InputError("a Fermi surface needs two dimensions: see bands() for a chain")
        side, k3 = np.linspace(-0.5, 0.5, _count(points)), finite_number("k3", k3)
        k = np.stack(np.meshgrid(side, side, k3, indexing="ij"), axis=-1).reshape(-1, 3)
        A = self._spectrum(k[:, : self._lattice.dimension], np.zeros(1), broadening)
        return FermiSurface(side, k3, A.reshape(-1, len(side), len(side)))

    def _spectrum(self, k: Real, omega: Real, broadening: float | None) -> Real:
        lattice = self._lattice
        eta = self._BROADENING * lattice.spread if broadening is None else broadening
        self._check_broadening(eta := finite_number("broadening", eta))
        return self._functions.momentum_resolved(k, omega + 1j * eta)

    def _check_broadening(self, broadening: float) -> None:
        if not broadening > 0:
            raise InputError("broadening must be positive: a finite bath leaves the bands sharp")

    def _whole_range(self) -> Real:
        """Return frequencies beyond which the local spectrum is below 1% of its height."""
        return np.linspace(*self._functions.filled_range(0.01), _FREQUENCIES)


def _count(points: Any) -> int:
    count = finite_number("points", points)
    if not (count.is_integer() and 2 <= count <= _MOST_POINTS):
        raise InputError(f"points must be a whole number from 2 to {_MOST_POINTS}, not {points!r}")
    return int(count)


def _path(stops: Any, dimension: int) -> Path:
    """Return the path through labelled corners, with distances in reduced coordinates."""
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
