"""The lattice's G(k, z) = (ζ(z) − H_k)⁻¹, split into the smallest parts that do not mix.

The functional needs only averages over k. Band edges and currents need H_k itself.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from operator import itemgetter, methodcaller

import numpy as np

from hpcdia.arrays import Complex, Numbers, Real
from hpcdia.lattice.base import Band, Lattice
from hpcdia.lattice.cell import cell_of, doubling_vector
from hpcdia.lattice.spinor_cell import PencilCell, spinor_cell
from hpcdia.lattice.zone.hoppings import Hoppings
from hpcdia.lattice.zone.tiling import tiling_of
from hpcdia.numerics.stacks import as_diagonal
from hpcdia.potential.reference import Reference

_ONE, _CROSSING, _CHARGE = np.eye(1), 1 - np.eye(2), np.diag([1.0, -1.0])
_ENERGIES = 1025  # at which a band is sampled
# In 1/spread: a DOS that falls below the first inside its edges has tails, like the Gaussian. It
# ends at the second.
_TAIL, _FAINT = 1e-9, 3e-3
_MESH_ENTRIES = 400_000  # of all matrices on a mesh of k
_LONGEST_AXIS = {1: 600, 2: 72, 3: 24}


@dataclass(frozen=True, eq=False)
class Sector:
    """Some rows of G(k, z).

    `zeta` picks their ζ[z, row, row] from `Host.inverse_green`. `lift` turns an operator on the
    cell of `lattice` into one on these rows. A trace over them counts `share` times in that cell.
    """

    lattice: Lattice
    zeta: Callable[[Complex], Complex]
    lift: Callable[[Hoppings], Hoppings]
    share: float = 1.0
    listed: Complex | None = None  # H at all k, if it is known nowhere else
    sides: Real = field(default_factory=lambda: np.eye(3))  # of its cell, in those of `lattice`
    spinors: bool = False

    @property
    def hoppings(self) -> Hoppings:
        """Those that `lift` takes."""
        return self.lattice.spinor_hoppings() if self.spinors else self.lattice.hoppings()

    def hamiltonians(self) -> Complex:
        """Return H[point, row, row] on a mesh that holds the points of high symmetry."""
        if self.listed is not None:
            return self.listed
        hoppings = self.lift(self.hoppings).compact()
        dimension = hoppings.vectors.shape[1]
        affordable = 6 * int((_MESH_ENTRIES / hoppings.size**2) ** (1 / dimension) / 6)
        shape = np.full(dimension, np.clip(affordable, 6, _LONGEST_AXIS[dimension]))
        return hoppings.on_mesh(shape, np.arange(shape.prod()))


@dataclass(frozen=True, eq=False)
class BandSector:
    """Rows on which H = ε × `pattern` for each energy ε of one band.

    Their current is the band's velocity × `vertex`.
    """

    lattice: Band
    zeta: Callable[[Complex], Complex]
    pattern: Real
    vertex: Real
    share: float = 1.0

    def hamiltonians(self) -> Complex:
        """Return H[point, row, row] at energies that cover the band."""
        band, (low, high) = self.lattice, self.lattice.edges
        energies = low + (high - low) * np.linspace(1e-9, 1 - 1e-9, _ENERGIES)
        dos = band.spread * band.dos(energies)
        energies = energies[dos > (_FAINT if max(dos[1], dos[-2]) < _TAIL else 0)]
        return np.multiply.outer(energies, self.pattern + 0j)


def sectors_of(lattice: Lattice, reference: Reference) -> list[Sector | BandSector]:
    """Return the sectors of a lattice with the self-energy of a reference system."""
    bands = lattice.separate_bands
    if not reference.placements:
        return _of_a_site(lattice, reference.doubled)
    if reference.structure.spinors:
        return [_of_spinors(lattice, reference.doubled)]
    if bands and not reference.cluster:
        if reference.structure.has_holes:
            return [BandSector(bands[0], itemgetter(0), _CHARGE, np.eye(2))]
        return _of_unequal_sites(bands, reference.doubled)
    blocks = range(reference.structure.count)
    if (listed := getattr(cell_of(lattice, reference.cluster), "listed", None)) is not None:
        return [Sector(lattice, itemgetter(block), _unchanged, listed=listed) for block in blocks]
    lift = partial(_on_the_cell, lattice, reference)
    # The cell's own ζ already holds the hopping within it.
    within = lift(lattice.hoppings()).on_site.real
    share = 1 / (math.prod(reference.cluster) * (1 + reference.doubled))
    sides = np.diag([*reference.cluster, 1.0, 1.0, 1.0][:3])
    if reference.cluster:
        sides = sides @ tiling_of(lattice.hoppings(), len(reference.cluster)).basis
    return [Sector(lattice, partial(_block, b, within), lift, share, None, sides) for b in blocks]


def _of_unequal_sites(bands: Sequence[Band], doubled: bool) -> list[Sector | BandSector]:
    sectors, size = list["Sector | BandSector"](), 1 + doubled
    for (orbital, band), spin in product(enumerate(bands), (0, 1)):
        rows = slice(size * orbital, size * (orbital + 1))
        zeta, pattern = itemgetter((spin, slice(None), rows, rows)), _CROSSING if doubled else _ONE
        if band.is_nested or not doubled:
            sectors.append(BandSector(band, zeta, pattern, pattern, 1 / size))
        else:
            sectors.append(
                Sector(band, zeta, methodcaller("doubled", doubling_vector(band)), 1 / size)
            )
    return sectors


def _of_spinors(lattice: Lattice, doubled: bool) -> Sector | BandSector:
    cell, share = spinor_cell(lattice, doubled), 1 / (1 + doubled)
    if isinstance(cell, PencilCell):
        return BandSector(cell.band, itemgetter(0), cell.pattern, cell.pattern, share)
    if (listed := getattr(cell, "listed", None)) is not None:
        return Sector(lattice, itemgetter(0), _unchanged, listed=listed)
    lift = methodcaller("doubled", doubling_vector(lattice)) if doubled else _unchanged
    zeta = partial(_block, 0, lift(lattice.spinor_hoppings()).on_site)
    return Sector(lattice, zeta, lift, share, spinors=True)


def _block(block: int, within: Numbers, inverse_green: Complex) -> Complex:
    return inverse_green[block] + within


def _of_a_site(lattice: Lattice, staggered: bool) -> list[Sector | BandSector]:
    """In Néel order the rows of the two spins stand for the two sublattices."""
    if not (bands := lattice.separate_bands):
        if staggered:
            return [_doubled(lattice, slice(None))]
        listed = getattr(lattice, "matrices", None)
        listed = None if listed is None else listed - np.diag(listed.mean(axis=0).diagonal())
        spins = (_flavours(slice(spin, None, 2)) for spin in (0, 1))
        return [Sector(lattice, zeta, _unchanged, listed=listed) for zeta in spins]
    if not staggered:
        flavours = range(2 * len(bands))
        return [BandSector(bands[f // 2], itemgetter(f), _ONE, _ONE) for f in flavours]
    return [
        BandSector(band, _flavours(rows), _CROSSING, _CROSSING)
        if band.is_nested
        else _doubled(band, rows)
        for orbital, band in enumerate(bands)
        for rows in [slice(2 * orbital, 2 * orbital + 2)]
    ]


def _doubled(lattice: Lattice, rows: slice) -> Sector:
    return Sector(lattice, _flavours(rows), methodcaller("doubled", doubling_vector(lattice)))


def _flavours(rows: slice) -> Callable[[Complex], Complex]:
    return lambda A: as_diagonal(A[rows, :, 0, 0].T)


def _unchanged(operator: Hoppings) -> Hoppings:
    return operator


def _on_the_cell(lattice: Lattice, reference: Reference, operator: Hoppings) -> Hoppings:
    """The operator must list the vectors of `lattice.hoppings()`."""
    if reference.cluster:
        tiling = tiling_of(lattice.hoppings(), len(reference.cluster))
        vectors = tiling.hoppings.vectors
        operator = Hoppings(vectors, tiling.signs(vectors)[:, None, None] * operator.matrices)
        operator = operator.supercell(reference.cluster)
    if reference.doubled:
        operator = operator.doubled(doubling_vector(lattice))
    return operator.nambu() if reference.structure.has_holes else operator
