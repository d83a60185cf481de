"""All that the engine knows of a symmetry: blocks, terms linear in the parameters, and links."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.impurity.fock import Sparse

# Up to this size a dense product is faster than the call into a sparse one.
_DENSE_UP_TO = 64


@dataclass(frozen=True)
class Block:
    """One symmetry block of H = Σ parameter × term."""

    size: int
    multiplicity: int  # states in each of its multiplets
    entries: Index  # where some term is nonzero, in the flattened matrix
    terms: Real  # [term, entry]
    negative_of: int | None = None  # an earlier block whose H is minus this one's
    chiral: bool = False  # H = [[0, A], [Aᵀ, 0]] with a square A

    def hamiltonian(self, parameters: Real) -> Real:
        matrix = np.zeros(self.size * self.size)
        matrix[self.entries] = parameters @ self.terms
        return matrix.reshape(self.size, self.size)

    def traces(self, matrix: Real) -> Real:
        """Return Tr(term × matrix) for each term."""
        return self.terms @ matrix.take(self.entries)  # type: ignore[no-any-return]


@dataclass(frozen=True)
class Link:
    """The impurity's c or c† from one block into another.

    Level i of the source and level j of the target, x = E_j − E_i above it, give G' a pole at
    `sign` × x, of weight p_i ⟨j|matrix|i⟩². Sign 0 stands for half the weight at each of ±x.
    """

    source: int
    target: int
    sign: int
    matrix: Real | Sparse
    transpose: Real | Sparse


@dataclass(frozen=True)
class Symmetry:
    """The blocks of one size of impurity model, and the links that leave each."""

    blocks: tuple[Block, ...]
    links: tuple[tuple[Link, ...], ...]


def project(
    terms: Sequence[Sparse],
    basis: Sparse,
    multiplicity: int,
    negative_of: int | None = None,
    chiral: bool = False,
) -> Block:
    """Return the block that the orthonormal columns of `basis` span."""
    size = basis.shape[1]
    adjoint = basis.T.tocsr()
    parts = [(adjoint @ term @ basis).tocoo() for term in terms]
    kept = [np.abs(part.data) > 1e-14 for part in parts]
    places = [(part.row * size + part.col)[keep] for part, keep in zip(parts, kept)]
    entries = np.unique(np.concatenate(places)).astype(np.intp)
    values = np.zeros((len(terms), len(entries)))
    for row, part, keep, place in zip(values, parts, kept, places):
        row[np.searchsorted(entries, place)] = part.data[keep]
    return Block(size, multiplicity, entries, values, negative_of, chiral)


def connect(blocks: Sequence[Block], raising: dict[tuple[int, int], Sparse], sign: int) -> Symmetry:
    """Link the blocks by the matrices of c† from one to another, and back by their transposes."""
    links: list[list[Link]] = [[] for _ in blocks]
    for (source, target), matrix in raising.items():
        forth, back = matrix.tocsr(), matrix.T.tocsr()
        if max(matrix.shape) <= _DENSE_UP_TO:
            forth, back = forth.toarray(), back.toarray()
        links[source].append(Link(source, target, sign, forth, back))
        links[target].append(Link(target, source, -sign, back, forth))
    return Symmetry(tuple(blocks), tuple(map(tuple, links)))
