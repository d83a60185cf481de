"""H in one basis of the bath, and on a set of determinants."""

from __future__ import annotations

from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hpcdia.arrays import Index, Real
from hpcdia.impurity.matrices import Matrix
from hpcdia.impurity.selected import kernels
from hpcdia.impurity.selected.atom import configurations, creators
from hpcdia.impurity.selected.modes import Modes
from hpcdia.numerics.stacks import adjoint

BITS = (np.uint64(1) << np.arange(64, dtype=np.uint64)).astype(np.int64)
BELOW = (BITS.astype(np.uint64) - np.uint64(1)).astype(np.int64)  # all bits under each one
_OUTSIDE = 24  # determinants that are first given room, for each one inside


class Step(NamedTuple):
    """An operator on some determinants: where each entry leads, its source, and its value."""

    targets: Index
    sources: Index
    values: Real

    def matrix(self, determinants: Index, width: int) -> Matrix:
        """Return its part that leads into some determinants, from `width` sources."""
        rows = kernels.indices_in(determinants, self.targets)
        entries = self.values[rows >= 0], (rows[rows >= 0], self.sources[rows >= 0])
        return sparse.coo_matrix(entries, shape=(len(determinants), width))


def one_electron(determinants: Index, mode: int, change: int) -> Step:
    """Return c† if `change` is 1, and c if it is −1."""
    (sources,) = ((determinants & BITS[mode] == 0) == (change > 0)).nonzero()
    chosen = determinants[sources]
    return Step(chosen ^ BITS[mode], sources, kernels.signs_of(chosen & BELOW[mode]))


def on_atom(determinants: Index, transposed: Matrix) -> Step:
    """Return an operator of the atom, whose transpose is given in rows."""
    atom = transposed.shape[0] - 1
    entries = transposed[determinants & atom].tocoo()
    return Step(determinants[entries.row] & ~atom | entries.col, entries.row, entries.data)


class Hamiltonian:
    """The columns of `rotation` are the modes. It keeps the flavours, and mixes no two groups."""

    def __init__(self, modes: Modes, rotation: Real) -> None:
        self.modes, self.rotation = modes, rotation
        self.h = h = adjoint(rotation) @ modes.h @ rotation
        pairs = np.array([p for group in modes.groups for p in combinations(group, 2)], int)
        low, high = pairs.reshape(-1, 2).T
        order = np.argsort(-np.abs(h[low, high]), kind="stable")
        self.pairs = low, high = low[order], high[order]
        self.hops = np.c_[BITS[low] | BITS[high], BITS[low], BELOW[high] & ~BELOW[low] & ~BITS[low]]
        levels = np.append(h.diagonal().real, np.zeros(-len(h) % 8)).reshape(-1, 8)
        self._by_byte = levels @ (configurations(8) - 0.5).T
        strengths, terms = modes.interaction.strengths, modes.terms
        self._of_atom = strengths @ terms.diagonals
        elements = np.append(h[low, high], strengths @ terms.transfers)
        self.values = np.c_[elements, -elements].ravel()

    def __reduce__(self) -> tuple[object, ...]:
        return Hamiltonian, (self.modes, self.rotation)

    @property
    def moves(self) -> tuple[Index, Index, Index]:
        """All that H does to a determinant, as the kernels take it."""
        return self.hops, self.modes.terms.starts, self.modes.terms.targets

    def typed(self, vectors: Real) -> Real:
        """Return vectors as the kernels take them."""
        return np.ascontiguousarray(vectors, self.values.dtype)

    def diagonal(self, determinants: Index) -> Real:
        return kernels.diagonal_of(determinants, self._by_byte, self._of_atom)

    def outside(self, determinants: Index, vectors: Real, floor: float) -> tuple[Index, Real]:
        """Return the other determinants that H reaches from some vectors, and its result there.

        The `floor` of a contribution is raised until they fit into the memory that they may take.
        """
        room, vectors = _OUTSIDE * len(determinants) + 20_000, self.typed(vectors)
        while True:
            others, sums, had_room = kernels.outside(
                determinants, vectors, *self.moves, self.values, floor, room
            )
            if had_room:
                return others, sums
            floor *= 3

    def commutator(self, flavour: int, strengths: Real | tuple[float, ...]) -> Matrix:
        """Return q† = [interaction, c†], for any strengths."""
        terms = zip(strengths, self.modes.terms.commutators[flavour])
        return sum((s * term for s, term in terms if s), 0 * creators(self.modes.flavours)[flavour])


class Space:
    """H among some determinants. Vectors are [determinant, state]."""

    def __init__(self, hamiltonian: Hamiltonian, determinants: Index) -> None:
        self.hamiltonian, self.determinants = hamiltonian, determinants
        self.diagonal = hamiltonian.diagonal(determinants)

    def __len__(self) -> int:
        return len(self.determinants)

    def __reduce__(self) -> tuple[object, ...]:
        return Space, (self.hamiltonian, self.determinants)

    @cached_property
    def _triangle(self) -> tuple[Index, Index, Index]:
        return kernels.upper_triangle(self.determinants, *self.hamiltonian.moves)

    def times(self, vectors: Real) -> Real:
        vectors = self.hamiltonian.typed(vectors)
        return kernels.product(*self._triangle, self.hamiltonian.values, self.diagonal, vectors)

    def dense(self) -> Real:
        (ends, columns, slots), size = self._triangle, len(self)
        places = size * np.repeat(np.arange(size), np.diff(ends)) + columns
        # A hop and a transfer can join the same two determinants.
        values = self.hamiltonian.values[slots]
        half = np.bincount(places, values.real, size * size).reshape(size, size)
        if np.iscomplexobj(values):
            half = half + 1j * np.bincount(places, values.imag, size * size).reshape(size, size)
        return half + adjoint(half) + np.diag(self.diagonal)

    def slopes(self, left: Real, right: Real) -> tuple[Real, Real]:
        """Return the derivatives of Re Σ_state ⟨left|H|right⟩ by the strengths, and by `Modes.h`.

        The latter is a Hermitian matrix. For left = right it is the density matrix, less ½.
        """
        hamiltonian, terms = self.hamiltonian, self.hamiltonian.modes.terms
        left, right = hamiltonian.typed(left), hamiltonian.typed(right)
        signed = kernels.by_slot(*self._triangle, len(hamiltonian.values), left, right)
        by_hop, by_transfer = np.split(signed[::2] - signed[1::2], [len(hamiltonian.hops)])
        weights, count = (left.conj() * right).real.sum(axis=1), terms.diagonals.shape[1]
        by_configuration = np.bincount(self.determinants & count - 1, weights, count)
        by_byte = [
            np.bincount(self.determinants >> shift & 255, weights, 256)
            for shift in range(0, len(hamiltonian.h), 8)
        ]
        by_h = np.diag((by_byte @ (configurations(8) - 0.5)).ravel()[: len(hamiltonian.h)])
        by_h = by_h.astype(by_hop.dtype)
        by_h[hamiltonian.pairs], by_h.T[hamiltonian.pairs] = by_hop / 2, by_hop.conj() / 2
        by_strengths = terms.diagonals @ by_configuration + terms.transfers @ by_transfer.real
        return by_strengths, hamiltonian.rotation @ by_h @ adjoint(hamiltonian.rotation)
