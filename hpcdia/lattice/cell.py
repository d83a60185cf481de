"""A lattice as a self-energy in blocks sees it: a cell, and the hopping that leaves it.

With pairing the rows are (c↑ of each function, c↓† of each), and H_k becomes H_k ⊕ −H_−kᵀ.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property, lru_cache

import numpy as np

from hpcdia.arrays import Complex, Index, Numbers, Real
from hpcdia.errors import InputError
from hpcdia.lattice.base import Band, Lattice
from hpcdia.lattice.crystal import Crystal
from hpcdia.lattice.zone.cell_sum import (
    Averages,
    MeshLadder,
    PointLadder,
    is_interpolated,
    mesh_ladder,
)
from hpcdia.lattice.zone.coupled import ListedPoints
from hpcdia.lattice.zone.hoppings import Hoppings
from hpcdia.lattice.zone.tiling import tiling_of
from hpcdia.lattice.zone.wannier_band import WannierBand
from hpcdia.numerics.stacks import as_diagonal

# From so many on, inverting H at each k takes longer than solving a small impurity.
_MANY_FUNCTIONS = 6


class Cell(ABC):
    """H_k is what remains of the lattice's H(k) without `on_site`."""

    on_site: Numbers  # the real part of the mean of H(k), with the levels in the lattice's own zero
    spinors = False  # it has a row for each spin of a function, and `on_site` is the whole mean
    spread: float  # the energy scale
    radius: float  # a bound on ‖H_k‖
    axes: Index = np.zeros(0, int)  # of k, along which `at` knows H to vary
    listed: Complex  # H_k at all points, in a cell that knows nothing else

    @abstractmethod
    def average(self, A: Complex, omega: Real, with_error: bool = True) -> Averages:
        """Return the sums over k for A[frequency, row, column] = ζ(iω) − the local matrix.

        A has a row for each function or, with pairing, two.
        """

    @property
    def resolution(self) -> float:
        """The energy below which the sum over k would show its mesh."""
        return 0.0

    @property
    def is_costly(self) -> bool:
        """Whether a coarser sum would save much time."""
        return False

    def broadened(self, A: Complex, omega: Real) -> Complex:
        """Return G near the real axis, with at least the `resolution` as its broadening."""
        return self.average(A, omega, False).green

    def at(self, k: Real) -> Complex:
        """Return H_k[point, function, function], at reduced k[point, axis] of this cell."""
        raise InputError("the k-points form no regular mesh, so H(k) is not known between them")


class BandCell(Cell):
    """One site of a band, which needs only the transform of its DOS."""

    def __init__(self, band: Band) -> None:
        self._band, self.on_site = band, np.array([[band.centre]])
        self.spread, self.radius = band.spread, max(map(abs, band.edges))

    def average(self, A: Complex, omega: Real, with_error: bool = True) -> Averages:
        """With pairing, det(A − ε τz) = −(z₊ − ε)(z₋ − ε), with a root on each side of the axis."""
        if A.shape[1] == 1:
            logarithm, green, _ = self._transform(A[:, 0, 0], omega)
            return Averages.of(A, logarithm, green[:, None, None])
        particle, hole, anomalous = A[:, 0, 0], A[:, 1, 1], A[:, 0, 1]
        middle = (particle - hole) / 2
        half = 1j * np.sqrt(anomalous**2 - ((particle + hole) / 2) ** 2)
        logarithm, green, excess = self._transform(
            np.array([middle + half, (middle - half).conj()]), omega
        )
        # The averages of 1/det and of ε/det.
        plain, first = ((values[0] - values[1].conj()) / (2 * half) for values in (green, excess))
        mixed = -anomalous * plain
        local = np.array([[hole * plain + first, mixed], [mixed, particle * plain - first]])
        return Averages.of(A, logarithm.sum(axis=0), local.transpose(2, 0, 1))

    def at(self, k: Real) -> Complex:
        if (H := self._band.hamiltonian(k)).shape[1] > 1:
            raise InputError(f"the {self._band.name} lattice has no A(k, ω) with pairing")
        return H

    def _transform(self, z: Complex, omega: Real) -> tuple[Real, Complex, Complex]:
        """Return ∫ρ ln|(z − ε)/ω|, G and zG − 1."""
        z = z.real + 1j * np.abs(z.imag)
        D, L = self._band.transform(z)
        return np.log(np.abs(z) / omega) + L.real, 1 / (z - D), D / (z - D)


class SeparateCell(Cell):
    """One or two sites of separate bands, for a diagonal A. G between the sites is left out."""

    def __init__(self, lattice: Lattice, doubled: bool) -> None:
        self._lattice, self._doubled = lattice, doubled
        self.on_site = np.diag((lattice.centre + lattice.levels).repeat(1 + doubled))
        self.spread, self.radius = lattice.spread, max(map(abs, lattice.edges))

    def average(self, A: Complex, omega: Real, with_error: bool = True) -> Averages:
        """The two flavours of an orbital stand for its two sites, or else both for its one."""
        diagonal, copies = A.diagonal(0, 1, 2).T, 1 if self._doubled else 2
        zeta = (diagonal.real + 1j * np.abs(diagonal.imag)).repeat(copies, axis=0)
        hybridisation, logarithm = self._lattice.local(zeta, self._doubled)
        green = 1 / (zeta - hybridisation)
        logarithm = logarithm + np.log(np.abs(zeta) / omega).sum(axis=0)
        kinetic = (green * hybridisation).real.sum(axis=0)
        error = self._lattice.local_error(zeta, self._doubled) if with_error else 0 * omega
        local = as_diagonal(green[::copies].T)
        return Averages(logarithm / copies, local, kinetic / copies, error / copies)

    def at(self, k: Real) -> Complex:
        if (hoppings := self._lattice.hoppings()).size > self._lattice.orbitals:
            raise InputError(f"the {self._lattice.name} lattice has no A(k, ω) in this order")
        return (hoppings.doubled(doubling_vector(self._lattice)) if self._doubled else hoppings).at(
            k
        )


class HoppingCell(Cell):
    """A cell of any hoppings, whose R = 0 holds the levels too."""

    def __init__(
        self, whole: Hoppings, spread: float, coarse: bool = False, spinors: bool = False
    ) -> None:
        whole, self._coarse, self.spinors = whole.hermitian(), coarse, spinors
        self.on_site, self.spread = whole.on_site if spinors else whole.on_site.real, spread
        local = np.abs(whole.vectors).sum(axis=1) == 0
        rest = whole.matrices - local[:, None, None] * self.on_site
        self._hoppings = Hoppings(whole.vectors, rest)
        self.axes = np.flatnonzero(whole.vectors.any(axis=0))
        self.radius = float(np.abs(rest).sum(axis=(0, 2)).max())
        if not rest[~local].any():
            raise InputError("there is no hopping between the cells")

    def average(self, A: Complex, omega: Real, with_error: bool = True) -> Averages:
        return self._ladder(A.shape[1])(A, omega, with_error)

    @property
    def resolution(self) -> float:
        return self._ladder(len(self.on_site)).resolutions[-1]

    def broadened(self, A: Complex, omega: Real) -> Complex:
        return self._ladder(A.shape[1]).broadened(A, omega)

    def _ladder(self, rows: int) -> MeshLadder:
        hoppings = self._hoppings if rows == len(self.on_site) else self._nambu
        return mesh_ladder(hoppings, self._coarse, self.spinors)

    @property
    def is_costly(self) -> bool:
        return len(self.on_site) >= _MANY_FUNCTIONS and not is_interpolated(self._hoppings)

    def at(self, k: Real) -> Complex:
        return self._hoppings.at(k)

    def on_mesh(self, points: dict[int, int]) -> Complex:
        """Return H_k on a mesh with so many points along each axis, by its dimension."""
        hoppings = self._hoppings.compact()
        shape = np.full(dimension := hoppings.vectors.shape[1], points[dimension])
        return hoppings.on_mesh(shape, np.arange(shape.prod()))

    @cached_property
    def _nambu(self) -> Hoppings:
        return self._hoppings.nambu()


class ListedCell(Cell):
    """A cell of H at k-points that cover the zone evenly."""

    def __init__(self, matrices: Complex, spread: float, spinors: bool = False) -> None:
        mean, self.spinors = matrices.mean(axis=0), spinors
        self.on_site, self.spread = mean if spinors else mean.real, spread
        self.listed = matrices - self.on_site
        self.radius = float(np.abs(np.linalg.eigvalsh(self.listed)).max())
        self._ladder = PointLadder(self.listed, spread, spinors)

    def average(self, A: Complex, omega: Real, with_error: bool = True) -> Averages:
        if A.shape[1] != len(self.on_site):
            raise InputError("pairing needs H at k and at −k, and a list of k-points has no pairs")
        return self._ladder(A, omega, with_error)

    @property
    def resolution(self) -> float:
        return self._ladder.resolutions[-1]

    def broadened(self, A: Complex, omega: Real) -> Complex:
        return self._ladder.broadened(A, omega)


@lru_cache(maxsize=8)
def cell_of(lattice: Lattice, cluster: tuple[int, ...] = (), doubled: bool = False) -> Cell:
    """Return the lattice's own cell or, with `cluster`, so many of them along each axis.

    The cell can also be `doubled` along the lattice's ordering vector.
    """
    if isinstance(lattice, Crystal):
        if lattice.listed is not None:
            return ListedCell(lattice.listed + np.diag(lattice.shifts), lattice.spread)
        return HoppingCell(lattice.whole(doubled), lattice.spread, lattice.is_sketch)
    levels = np.diag(lattice.centre + lattice.levels)
    if isinstance(lattice, Band) and not (cluster or doubled):
        return BandCell(lattice)
    if lattice.separate_bands and not cluster:
        return SeparateCell(lattice, doubled)
    if isinstance(lattice, ListedPoints) and not cluster:
        diagonal = np.diag(lattice.matrices.mean(axis=0).diagonal())
        return ListedCell(lattice.matrices - diagonal + levels, lattice.spread)
    if isinstance(lattice, WannierBand):
        levels -= lattice.table_offset
    hoppings = lattice.hoppings()
    if cluster:
        hoppings = tiling_of(hoppings, len(cluster)).hoppings
    vectors = np.vstack([hoppings.vectors, np.zeros((1, 3), int)])
    whole = Hoppings(vectors, np.vstack([hoppings.matrices, levels[None]]))
    whole = whole.doubled(doubling_vector(lattice)) if doubled else whole.supercell(cluster)
    return HoppingCell(whole, lattice.spread)


def doubling_vector(lattice: Lattice) -> Real:
    """Return the wave vector of a staggered order."""
    if isinstance(lattice, Crystal):
        return lattice.neel_order[1]
    return np.zeros(3) if lattice.ordering_vector is None else lattice.ordering_vector
