"""All that the engine knows of a symmetry: blocks, terms linear in the parameters, and links."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.impurity.matrices import Matrix, assemble, entries, repack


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

    def sparse_hamiltonian(self, parameters: Real) -> Matrix:
        rows, columns = np.divmod(self.entries, self.size)
        return assemble(rows, columns, parameters @ self.terms, (self.size, self.size))

    def traces(self, matrix: Real) -> Real:
        """Return Tr(term × matrix) for each term."""
        return self.terms @ matrix.take(self.entries)


@dataclass(frozen=True)
class Link:
    """The impurity's c or c† from one block into another.

    Level i of the source and level j of the target, x = E_j − E_i above it, give G' a pole at
    `sign` × x, of weight p_i ⟨j|matrix|i⟩². Sign 0 stands for half the weight at each of ±x.
    """

    source: int
    target: int
    sign: int
    matrix: Matrix
    transpose: Matrix


@dataclass(frozen=True)
class Symmetry:
    """The blocks of one size of impurity model, and the links that leave each."""

    blocks: tuple[Block, ...]
    links: tuple[tuple[Link, ...], ...]


def project(
    terms: Sequence[Matrix],
    basis: Matrix,
    multiplicity: int,
    negative_of: int | None = None,
    chiral: bool = False,
) -> Block:
    """Return the block that the orthonormal columns of `basis` span."""
    size = basis.shape[1]
    parts = [entries(basis.T @ (term @ basis)) for term in terms]
    used = np.unique(np.concatenate([rows * size + columns for rows, columns, _ in parts]))
    table = np.zeros((len(terms), len(used)))
    for line, (rows, columns, values) in zip(table, parts):
        line[np.searchsorted(used, rows * size + columns)] = values
    return Block(size, multiplicity, used, table, negative_of, chiral)


def connect(blocks: Sequence[Block], raising: dict[tuple[int, int], Matrix], sign: int) -> Symmetry:
    """Link the blocks by the matrices of c† from one to another, and back by their transposes."""
    # Once glibc has seen one large array freed, it keeps freed memory for reuse. Otherwise it hands
    # an evaluation's work space back each time, and page faults cost a fifth of the next one.
    np.empty(2_000_000)
    links: list[list[Link]] = [[] for _ in blocks]
    for (source, target), matrix in raising.items():
        forth, back = repack(matrix), repack(matrix.T)
        links[source].append(Link(source, target, sign, forth, back))
        links[target].append(Link(target, source, -sign, back, forth))
    return Symmetry(tuple(blocks), tuple(map(tuple, links)))
