"""The dense engine's blocks as sparse matrices. They use every symmetry, but are dear to set up."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from hpcdia.arrays import Real
from hpcdia.impurity.blocks import Block, Links
from hpcdia.impurity.hamiltonian import hamiltonian
from hpcdia.impurity.matrix_free.space import Sector
from hpcdia.impurity.model import FlavourParameters


class MultipletSpace:
    """A `Space` whose labels are the indices of the blocks."""

    def __init__(self, impurity: FlavourParameters) -> None:
        model = hamiltonian(impurity)
        self._structure, self._parameters = model.structure, model.parameters
        self._impurity, self.to_star, self.first = impurity, model.to_star, 0
        self._highest = None
        if bounds := model.structure.bounds:
            self.first = next(iter(bounds.candidates(model.parameters)))[0]
        else:
            # The basis of SO(4) has no useful diagonal, so a bound on the spectrum stands in.
            one_body = np.abs(impurity.one_body_energies()).sum()
            self._highest = float(one_body / 2 + abs(impurity.interaction.U) / 4)
        self._sectors: dict[int, Sector] = {}

    def sector(self, label: int) -> Sector:
        if label not in self._sectors:
            block = self._structure.blocks[label]
            self._sectors[label] = _Multiplets(
                block, self._parameters, self._impurity, self._highest
            )
        return self._sectors[label]

    def multiplicity(self, leader: int) -> int:
        return self._structure.blocks[leader].multiplicity

    def odd_orbitals(self, leader: int) -> int:
        return self._structure.blocks[leader].odd_orbitals

    def neighbours(self, leader: int) -> Iterable[int]:
        return [link.target for link in self.links(leader).merged]

    def container(self, leader: int) -> int | None:
        return None

    def links(self, leader: int) -> Links:
        return self._structure.links[leader]


class _Multiplets:
    def __init__(
        self, block: Block, parameters: Real, impurity: FlavourParameters, highest: float | None
    ) -> None:
        self._block, self._impurity, self._highest = block, impurity, highest
        self._rows, self._columns = rows, columns = np.divmod(block.entries, block.size)
        values, off = block.terms @ parameters, rows != columns
        self.diagonal: Real = np.zeros(block.size)
        self.diagonal[rows[~off]] = values[~off]
        starts = rows[off].searchsorted(np.arange(block.size + 1))
        matrix = sparse.csr_matrix((values[off], columns[off], starts), (block.size,) * 2)
        self._off_diagonal = {8: matrix, 4: matrix.astype(np.float32)}

    def apply(self, vectors: Real, diagonal: Real) -> Real:
        matrix, product = self._off_diagonal[vectors.itemsize], diagonal * vectors
        if len(vectors) > 3:
            product += (matrix @ vectors.T).T
        else:
            for row, vector in zip(product, vectors):
                row += matrix @ vector
        return product

    def averages(self, vectors: Real, weights: Real) -> Real:
        upper = np.flatnonzero(self._rows <= self._columns)
        rows, columns = self._rows[upper], self._columns[upper]
        density = np.zeros(len(self._rows))
        for start in range(0, len(vectors), 16):
            some = vectors[start : start + 16].T.copy()
            density[upper] += (some.take(rows, 0) * some.take(columns, 0)) @ weights[
                start : start + 16
            ]
        return (density * (1 + (self._rows < self._columns))) @ self._block.terms

    def jacobi(self, shift: float) -> Real:
        if self._highest is None:
            return self.diagonal - shift + self._impurity.jacobi_margin
        return np.full(len(self.diagonal), (self._highest - shift) / 2)
