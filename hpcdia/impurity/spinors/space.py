"""The sectors of an impurity with spin-orbit coupling as sparse matrices, for Lanczos' method."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache

import numpy as np
from scipy import sparse

from hpcdia.arrays import Real
from hpcdia.impurity.blocks import Block, Links
from hpcdia.impurity.matrix_free.space import Sector
from hpcdia.impurity.model import Parameters
from hpcdia.impurity.spinors.sectors import Sectors


class SpinorSpace:
    """A `Space` in which every sector stands for itself."""

    def __init__(self, sectors: Sectors, model: Parameters, first: int) -> None:
        self._sectors, self.first = sectors, first
        self.to_star: Real = np.eye(len(model.star))
        self._sector = cache(lambda label: _SparseSector(sectors.block(label), model))

    def sector(self, label: int) -> Sector:
        return self._sector(label)

    def multiplicity(self, leader: int) -> int:
        return 1

    def odd_orbitals(self, leader: int) -> int:
        return 0

    def neighbours(self, leader: int) -> Iterable[int]:
        return self._sectors.neighbours(leader)

    def container(self, leader: int) -> int | None:
        return None

    def links(self, leader: int) -> Links:
        return self._sectors.links(leader)


class _SparseSector:
    def __init__(self, block: Block, model: Parameters) -> None:
        self._block, self._margin = block, model.jacobi_margin
        self._places = rows, columns = np.divmod(block.entries, block.size)
        values = block.terms @ model.star
        self.diagonal: Real = 1.0 * np.bincount(rows, values * (rows == columns), block.size)
        kept = (rows != columns) & (values != 0)
        rest = sparse.csr_matrix((values[kept], (rows[kept], columns[kept])), (block.size,) * 2)
        self._rest = {8: rest, 4: rest.astype("f")}  # by the bytes of a number

    def apply(self, vectors: Real, diagonal: Real) -> Real:
        return np.add(diagonal * vectors, (self._rest[vectors.itemsize] @ vectors.T).T)

    def averages(self, vectors: Real, weights: Real) -> Real:
        (rows, columns), density = self._places, np.zeros(len(self._block.entries))
        for weight, vector in zip(weights, vectors):
            density += weight * vector[rows] * vector[columns]
        return density @ self._block.terms

    def jacobi(self, shift: float) -> Real:
        return self.diagonal - shift + self._margin
