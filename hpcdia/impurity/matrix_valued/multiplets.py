"""Smaller blocks for the dense engine, where the total spin is conserved.

The modes are turned until each is even or odd under a few commuting mirrors: for the plaquette they
are then its momenta. A block has one number of electrons, one spin and one parity for each mirror.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations_with_replacement

import numpy as np

from hpcdia.arrays import Real
from hpcdia.impurity.blocks import Block, Blocks, Bounds, Link, Links, tabulate
from hpcdia.impurity.fock import DOWN, UP, Fock, highest_weights
from hpcdia.impurity.hamiltonian import Hamiltonian
from hpcdia.impurity.matrices import Entries, Matrix, assemble, entries
from hpcdia.impurity.matrix_valued.sectors import Shape
from hpcdia.impurity.term_matrices import term_matrices
from hpcdia.numerics.stacks import block_diagonal


def commuting_mirrors(shape: Shape, actions: Real) -> Real:
    """Return independent operations of order two that keep the spins, on the modes of one spin."""
    sites, n = shape.modes[0], shape.orbitals
    unit = np.eye(n)
    mirrors, generated = np.zeros((0, sites, sites)), [unit, -unit]
    for action in actions[:, :sites, :sites]:
        turn = action[:n, :n]
        commutes = all(np.array_equal(turn @ member, member @ turn) for member in generated)
        is_new = not any(np.array_equal(turn, member) for member in generated)
        if np.array_equal(turn @ turn, unit) and commutes and is_new:
            mirrors = np.vstack([mirrors, action[None]])
            generated += [turn @ member for member in generated]
    return mirrors


def multiplet_hamiltonian(shape: Shape, mirrors: Real, star: Real, halved: bool) -> Hamiltonian:
    """Return H in blocks, for the parameters `star` of `Sectors`.

    If `halved`, the blocks up to half filling stand for their particle-hole images too.
    """
    # Each eigenvalue has a bit for each mirror under which its mode is odd.
    sites, n = shape.modes[0], shape.orbitals
    marks = np.tensordot(2.0 ** np.arange(len(mirrors)), (np.eye(sites) - mirrors) / 2, 1)
    (site_marks, rows), (bath_marks, bath) = map(np.linalg.eigh, (marks[:n, :n], marks[n:, n:]))
    parities = tuple(round(mark) for mark in np.append(site_marks, bath_marks).tolist())
    R, (i, j) = block_diagonal([rows, bath]), np.triu_indices(sites)
    k, m = np.array(_pairs(parities)).T
    # Both spins count equally.
    shares = (R[i][:, k] * R[j][:, m] + (i != j)[:, None] * R[j][:, k] * R[i][:, m]) / 2
    to_star = block_diagonal([np.eye(len(shape.terms)), np.vstack([shares, shares])])
    blocks = _blocks(shape, parities, tuple(map(tuple, rows.tolist())), halved)
    return Hamiltonian(blocks, star @ to_star, to_star)


def _pairs(parities: tuple[int, ...]) -> list[tuple[int, int]]:
    every = combinations_with_replacement(range(len(parities)), 2)
    return [(k, m) for k, m in every if parities[k] == parities[m]]


@lru_cache(maxsize=8)
def _blocks(
    shape: Shape, parities: tuple[int, ...], rows: tuple[tuple[float, ...], ...], halved: bool
) -> Blocks:
    fock = Fock(2 * len(parities))
    basis = _HighestWeights(fock, parities, halved)
    # As [spin][orbital], in the frame of the interaction.
    create: list[list[Matrix]] = [
        [sum(share * fock.create(2 * k + spin) for k, share in enumerate(row)) for row in rows]
        for spin in (UP, DOWN)
    ]
    by_flavour = [creator for spins in zip(*create) for creator in spins]
    operators = list(term_matrices(shape.terms, fock, by_flavour))
    for k, m in _pairs(parities):
        if k == m:
            operators.append(fock.diagonal(fock.number(2 * k) + fock.number(2 * k + 1) - 1.0))
        else:
            operators.append(fock.hopping(2 * k, 2 * m) + fock.hopping(2 * k + 1, 2 * m + 1))
    terms, nothing = (
        [dict(basis.split(operator)) for operator in operators],
        entries(np.zeros((1, 1))),
    )
    sizes, multiplets = basis.sizes, basis.multiplets
    blocks = [
        Block(
            size,
            multiplets[b] * basis.images[b],
            *tabulate([term.get((b, b), nothing) for term in terms], size),
        )
        for b, size in enumerate(sizes)
    ]

    links: list[list[Link]] = [[] for _ in blocks]
    for channel, ends in enumerate(shape.channels):
        for creators in create:
            operator = sum(creators[end] for end in set(ends)) / len(set(ends)) ** 0.5
            for (upper, lower), (row, column, values) in basis.split(operator):
                # Wigner–Eckart, and the mean of the two spins.
                values = values * (max(multiplets[upper], multiplets[lower]) / 2) ** 0.5
                matrix = assemble(row, column, values, (sizes[upper], sizes[lower]))
                links[lower].append(Link(lower, upper, channel, 1, matrix, matrix.T))
                links[upper].append(Link(upper, lower, channel, -1, matrix.T, matrix))
    leaving = tuple(Links(tuple(of_block), tuple(of_block)) for of_block in links)
    return Blocks(tuple(blocks), leaving, Bounds.of(blocks))


class _HighestWeights:
    """The states with S = Sz, block by block."""

    def __init__(self, fock: Fock, parities: tuple[int, ...], halved: bool) -> None:
        states, vectors, values = highest_weights(len(parities))
        if halved:
            kept = (states[:, None] >> np.arange(fock.modes) & 1).sum(axis=1) <= len(parities)
            states, values = states[kept], values[kept]
            vectors = np.unique(vectors[kept], return_inverse=True)[1]
        example = np.empty(vectors.max() + 1, int)
        example[vectors] = states
        filled = example[:, None] >> np.arange(fock.modes) & 1
        parity = np.bitwise_xor.reduce(filled * np.repeat(parities, 2), axis=1)
        up, down = filled[:, UP::2].sum(axis=1), filled[:, DOWN::2].sum(axis=1)
        labels, block, sizes = np.unique(
            np.c_[up, down, parity], axis=0, return_inverse=True, return_counts=True
        )
        self._block, self.sizes = block.ravel(), sizes.tolist()
        self.multiplets = (1 + labels[:, 0] - labels[:, 1]).tolist()
        self.images = (1 + halved * (labels[:, :2].sum(axis=1) < len(parities))).tolist()
        ranks = self._block.argsort(kind="stable").argsort()
        self._place = ranks - (sizes.cumsum() - sizes)[self._block]
        self._vectors = assemble(states, vectors, values, (len(fock.states), len(example)))

    def split(self, operator: Matrix) -> Iterator[tuple[tuple[int, int], Entries]]:
        """Yield each (target, source) that an operator joins, with its entries there."""
        rows, columns, values = entries(self._vectors.T @ (operator @ self._vectors))
        pairs = self._block[rows] * len(self.sizes) + self._block[columns]
        order = pairs.argsort(kind="stable")
        joined, starts = np.unique(pairs[order], return_index=True)
        for pair, part in zip(joined.tolist(), np.split(order, starts[1:])):
            places = self._place[rows[part]], self._place[columns[part]]
            yield divmod(pair, len(self.sizes)), (*places, values[part])
