"""The sectors of a model in blocks. A state is a product of one state of each species.

The species are the spins or, with pairing, all Nambu spinors and nothing. The parameters of H are
the strengths of the interaction, and then the upper triangle of each species' one-body matrix.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import combinations, combinations_with_replacement
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.impurity.blocks import Block, Blocks, Bounds, Link, Links, tabulate
from hpcdia.impurity.matrices import Entries, assemble
from hpcdia.model.operators import Operators, Word


class Species:
    """The states of `count` fermions in some modes. Bit i of a state is mode i."""

    def __init__(self, modes: int, count: int) -> None:
        self.modes, self.count = modes, count
        filled = combinations([1 << mode for mode in range(modes)], count)
        self.states = np.sort(np.array([sum(bits) for bits in filled], int))
        self.size = len(self.states)
        self.numbers = (self.states >> np.arange(modes)[:, None] & 1).astype(np.int8)
        self._signs = 1 - 2 * ((self.numbers.cumsum(0, np.int8) - self.numbers) & 1)
        self._hops: dict[tuple[int, int], Entries] = {}

    def identity(self) -> Entries:
        return np.arange(self.size), np.arange(self.size), np.ones(self.size)

    def excess(self, mode: int) -> Entries:
        """Return n − ½."""
        return np.arange(self.size), np.arange(self.size), self.numbers[mode] - 0.5

    def hop(self, to: int, start: int) -> Entries:
        """Return c†_to c_start, for two different modes."""
        if (to, start) not in self._hops:
            (columns,) = (self.numbers[start] > self.numbers[to]).nonzero()
            rows = self.states.searchsorted(self.states[columns] ^ (1 << to | 1 << start))
            signs = self._signs[start, columns] * self._signs[to, rows]
            self._hops[to, start] = rows.astype(np.int32), columns.astype(np.int32), signs
        return self._hops[to, start]

    def word(self, word: Word) -> Entries:
        """Return a product of as many c† as c."""
        states, values = self.states, np.ones(self.size)
        for mode, change in reversed(word):
            below = sum(states >> lower & 1 for lower in range(mode))
            values = values * (1 - 2 * (below % 2)) * ((states >> mode & 1) == (change < 0))
            states = states ^ 1 << mode
        (columns,) = values.nonzero()
        return self.states.searchsorted(states[columns]), columns, values[columns]

    def step(self, mode: int, change: int) -> Entries:
        """Return c† if `change` is 1, and c if it is −1."""
        (columns,) = (self.numbers[mode] == (change < 0)).nonzero()
        target = species(self.modes, self.count + change)
        rows = target.states.searchsorted(self.states[columns] ^ 1 << mode)
        return rows, columns, 1.0 * self._signs[mode, columns]


species = lru_cache(maxsize=64)(Species)


class Shape(NamedTuple):
    """All that the sectors depend on."""

    terms: Operators
    modes: tuple[int, int]
    flips_spins: bool  # the two spins are alike
    isotropic: bool  # and the total spin is conserved
    channels: tuple[tuple[int, int], ...]

    @property
    def orbitals(self) -> int:
        return self.terms.orbitals


class Sectors:
    """Labels count the sectors. If the spins are alike, those with n↑ ≥ n↓ stand for all."""

    def __init__(self, shape: Shape) -> None:
        self.shape, (first, second) = shape, shape.modes
        every = [(up, down) for up in range(first + 1) for down in range(second + 1)]
        self.counts = [(up, down) for up, down in every if up >= down or not shape.flips_spins]
        self._links: dict[int, Links] = {}

    def label(self, up: int, down: int) -> int:
        exchanged = self.shape.flips_spins and up < down
        return self.counts.index((down, up) if exchanged else (up, down))

    def species(self, label: int) -> tuple[Species, Species]:
        up, down = map(species, self.shape.modes, self.counts[label])
        return up, down

    def multiplicity(self, label: int) -> int:
        up, down = self.counts[label]
        return 2 if self.shape.flips_spins and up != down else 1

    def steps(self, label: int) -> Iterator[tuple[int, int, tuple[int, int]]]:
        """Yield each species and change of its number, with the numbers that they lead to."""
        up, down = self.counts[label]
        for side, change in (0, 1), (1, -1), (0, -1), (1, 1):
            if 0 <= self.counts[label][side] + change <= self.shape.modes[side]:
                yield side, change, ((up, down + change) if side else (up + change, down))

    @cached_property
    def densities(self) -> Real:
        """The diagonal of each term of the interaction, as [term, configuration]."""
        orbitals = self.shape.orbitals
        bits = (np.arange(4**orbitals) >> np.arange(2 * orbitals)[:, None] & 1) - 0.5
        if not self.shape.modes[1]:
            bits[orbitals:] *= -1
        by_flavour = bits.reshape(2, orbitals, -1).swapaxes(0, 1).reshape(bits.shape)
        return self.shape.terms.diagonal(by_flavour)

    def configurations(self, label: int) -> Index:
        """Return which rows of the blocks are filled in each state of a sector, as bits."""
        up, down = self.species(label)
        rows = self.shape.orbitals * (1 if down.modes else 2)
        return (up.states[:, None] % 2**rows | down.states % 2**rows << rows).ravel()

    def exchanges(self, label: int) -> dict[int, Entries]:
        """Return the off-diagonal part of each term, by the index of its strength."""
        (up, down), exchanges = self.species(label), {}
        for index, products in enumerate(self.shape.terms.spin_products):
            parts = []
            for value, ups, downs in products:
                rows, columns, signs = _kron(up.word(ups), down.word(downs), (down.size,) * 2)
                parts.append((rows, columns, value * signs))
            if parts:
                exchanges[index] = joined(parts)
        return exchanges

    def links(self, label: int) -> Links:
        if label not in self._links:
            self._links[label] = self._make_links(label)
        return self._links[label]

    def _make_links(self, label: int) -> Links:
        shape, (up, down) = self.shape, self.species(label)
        rows_each = shape.orbitals * (1 if down.modes else 2)
        # Each channel is the mean of both spins, if they are alike.
        share = self.multiplicity(label) / 2 if shape.flips_spins else 1
        links, kinds = [], []
        for side, change, counts in self.steps(label):
            target, (height, width) = self.label(*counts), map(species, shape.modes, counts)
            for channel, ends in enumerate(shape.channels):
                if not shape.flips_spins and ends[0] // rows_each != side:
                    continue
                modes = sorted({end % rows_each for end in ends})
                step = joined([(up, down)[side].step(mode, change) for mode in modes])
                factors = (up.identity(), step) if side else (step, down.identity())
                rows, columns, values = _kron(*factors, (width.size, down.size))
                if counts != self.counts[target]:
                    rows = rows % width.size * height.size + rows // width.size
                size = height.size * width.size, up.size * down.size
                matrix = assemble(rows, columns, values * (share / len(modes)) ** 0.5, size)
                links.append(Link(label, target, channel, change, matrix, matrix.T))
                kinds.append(target * len(shape.channels) + channel)
        return Links.of(links, kinds)

    @cached_property
    def blocks(self) -> Blocks:
        """Every sector with its terms, for the dense engine."""
        labels, blocks = range(len(self.counts)), []
        for label in labels:
            up, down = self.species(label)
            table = tabulate(list(self._terms(label)), up.size * down.size)
            blocks.append(Block(up.size * down.size, self.multiplicity(label), *table))
        return Blocks(tuple(blocks), tuple(map(self.links, labels)), Bounds.of(blocks))

    def _terms(self, label: int) -> Iterator[Entries]:
        (up, down), exchanges = self.species(label), self.exchanges(label)
        states = np.arange(up.size * down.size)
        for strength, diagonal in enumerate(self.densities[:, self.configurations(label)]):
            on_diagonal = (states, states, diagonal)
            yield (
                joined([on_diagonal, exchanges[strength]]) if strength in exchanges else on_diagonal
            )
        for side, species in enumerate((up, down)):
            for i, j in combinations_with_replacement(range(species.modes), 2):
                term = (
                    species.excess(i) if i == j else joined([species.hop(i, j), species.hop(j, i)])
                )
                left, right = (up.identity(), term) if side else (term, down.identity())
                yield _kron(left, right, (down.size, down.size))


sectors_of = lru_cache(maxsize=16)(Sectors)


def joined(parts: list[Entries]) -> Entries:
    """Return the sum of some operators."""
    rows, columns, values = map(np.concatenate, zip(*parts))
    return rows, columns, values


def _kron(left: Entries, right: Entries, right_shape: tuple[int, int]) -> Entries:
    rows, columns = (
        (left[axis].astype(int)[:, None] * right_shape[axis] + right[axis]).ravel()
        for axis in (0, 1)
    )
    return rows, columns, np.outer(1.0 * left[2], right[2]).ravel()
