"""All that the dense engine knows of a symmetry: blocks, terms linear in parameters, and links."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.impurity.allocator import keep_small_arrays
from hpcdia.impurity.matrices import Entries, Matrix, assemble, entries

# A block's table of terms is kept sparse from this many entries on.
_SPARSE_FROM = 8000
# Levels closer than this fraction of their energy mix by more than 1e-12.
_MIXED_WITHIN = 1e-4


@dataclass(frozen=True)
class Block:
    """One symmetry block of H = Σ parameter × term."""

    size: int
    multiplicity: int  # states that each of its levels stands for
    entries: Index  # where some term is nonzero, in the flattened matrix
    terms: Matrix  # [entry, term]
    negative_of: int | None = None  # an earlier block whose H is minus this one's
    chiral: bool = False  # H = [[0, A], [Aᵀ, 0]] with a square A
    odd_orbitals: int = 0  # bit m is set if orbital m and its bath can hold an odd number

    def hamiltonian(self, parameters: Real) -> Real:
        matrix = np.zeros(self.size * self.size)
        matrix[self.entries] = self.terms @ parameters
        return matrix.reshape(self.size, self.size)

    def traces(self, matrix: Real) -> Real:
        """Return Tr(term × matrix) for each term."""
        return matrix.take(self.entries) @ self.terms


class Link(NamedTuple):
    """The impurity's c or c† from one block into another.

    Level i of the source and level j of the target, x = E_j − E_i above it, give the channel's G' a
    pole at `sign` × x, of weight p_i ⟨j|matrix|i⟩². Sign 0 means half the weight at each of ±x.
    """

    source: int
    target: int
    channel: int
    sign: int
    matrix: Matrix
    transpose: Matrix


class Links(NamedTuple):
    """The links that leave a block: `every` one, and one `merged` for each set of equivalent ones.

    Merging needs states that have the symmetry. Rounding mixes two close levels, which matters if
    only one of them is occupied.
    """

    merged: tuple[Link, ...]
    every: tuple[Link, ...]

    @classmethod
    def of(cls, links: Sequence[Link], kinds: Sequence[int]) -> Links:
        """Merge the links of equal kind."""
        merged = []
        for kind, count in Counter(kinds).items():
            link = links[kinds.index(kind)]
            if count > 1:
                matrix, transpose = (count**0.5 * part for part in (link.matrix, link.transpose))
                link = link._replace(matrix=matrix, transpose=transpose)
            merged.append(link)
        return cls(tuple(merged), tuple(links))

    def for_levels(self, energies: Real, occupied: int, T: float) -> tuple[Link, ...]:
        """Return the links that suffice for a block with these lowest levels."""
        if T or len(self.merged) == len(self.every) or len(energies) == occupied:
            return self.merged
        close = energies[occupied] - energies[0] < _MIXED_WITHIN * abs(energies[0])
        return self.every if close else self.merged


class Bounds(NamedTuple):
    """Gershgorin's discs of all blocks, by term, as [state, term]."""

    centres: Real
    radii: Real
    starts: Index  # each block's first state

    @classmethod
    def of(cls, blocks: Sequence[Block]) -> Bounds:
        starts = np.cumsum([0, *(block.size for block in blocks)])
        centres, radii = np.zeros((2, starts[-1], blocks[0].terms.shape[1]))
        for start, block in zip(starts, blocks):
            entry, term, values = entries(block.terms)
            rows, columns = np.divmod(block.entries[entry], block.size)
            on = rows == columns
            centres[start + rows[on], term[on]] = values[on]
            np.add.at(radii, (start + rows[~on], term[~on]), np.abs(values[~on]))
        return cls(centres, radii, starts[:-1])

    def candidates(self, parameters: Real) -> Iterable[tuple[int, float]]:
        """Return each block with a bound below its levels, the likeliest ground state first."""
        centres, radii = self.centres @ parameters, self.radii @ np.abs(parameters)
        order = np.minimum.reduceat(centres - 0.4 * radii, self.starts).argsort()
        return zip(
            order.tolist(), np.minimum.reduceat(centres - radii, self.starts)[order].tolist()
        )


@dataclass(frozen=True)
class Blocks:
    """The blocks of one shape of impurity model, and the links that leave each."""

    blocks: tuple[Block, ...]
    links: tuple[Links, ...]
    bounds: Bounds | None = None  # without them, the likeliest ground state stands first

    def __post_init__(self) -> None:
        keep_small_arrays()


def tabulate(terms: Sequence[Entries], size: int) -> tuple[Index, Matrix]:
    """Return `Block.entries` and `Block.terms`."""
    places = np.concatenate([rows * size + columns for rows, columns, _ in terms])
    used, entry = np.unique(places, return_inverse=True)
    term = np.repeat(np.arange(len(terms)), [len(values) for _, _, values in terms])
    values = np.concatenate([values for _, _, values in terms])
    return used, assemble(entry, term, values, (len(used), len(terms)), _SPARSE_FROM)
