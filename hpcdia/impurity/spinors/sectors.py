"""The sectors of an impurity with spin-orbit coupling, as lists of determinants.

The engines are real. So each amplitude of a complex H becomes two numbers, and an entry x + iy the
matrix [[x, −y], [y, x]]. Every level then appears twice.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.impurity.blocks import Block, Blocks, Bounds, Link, Links, tabulate
from hpcdia.impurity.matrices import Entries, assemble
from hpcdia.impurity.matrix_valued.sectors import joined
from hpcdia.impurity.selected.atom import atomic_terms
from hpcdia.impurity.selected.charges import charges_of
from hpcdia.model.operators import Operators

# Two modes a and b, and a factor of 1 or i. As a term of H it is factor × c†_a c_b + h.c., and as a
# channel the G′ of the electron that (c†_a + factor × c†_b)/√2 creates. For a = b these are n − ½
# and the G′ of c_a.
Pair = tuple[int, int, complex]


class Shape(NamedTuple):
    """All that the sectors depend on."""

    terms: Operators
    active: tuple[bool, ...]
    owners: tuple[int, ...]  # the group of each mode. The flavours come first
    channels: tuple[Pair, ...]
    is_complex: bool


def pairs_among(modes: list[int], is_complex: bool) -> list[Pair]:
    """Return one for each real number in a Hermitian matrix, or in a symmetric one."""
    pairs = list(combinations_with_replacement(modes, 2))
    return [(a, b, 1) for a, b in pairs] + [(a, b, 1j) for a, b in pairs if is_complex and a < b]


class Sectors:
    """The terms of H are those of the interaction, and then the `hoppings`."""

    def __init__(self, shape: Shape) -> None:
        self.shape, owners = shape, np.array(shape.owners)
        groups = [np.flatnonzero(owners == group).tolist() for group in range(owners.max() + 1)]
        self.hoppings = [pair for group in groups for pair in pairs_among(group, shape.is_complex)]
        numbers, self._signs = np.zeros((1, len(groups)), np.int8), np.ones(1, np.int8)
        for unit in np.eye(len(groups), dtype=np.int8)[owners]:
            numbers = np.vstack([numbers, numbers + unit])
            self._signs = np.append(self._signs, -self._signs)
        codes = numbers @ (len(owners) + 1) ** np.arange(len(groups))
        _, first, kinds = np.unique(codes, return_index=True, return_inverse=True)
        charges = charges_of(shape.terms, shape.active, shape.owners)
        labels = np.unique(charges.reduced(numbers[first].astype(int)), axis=0, return_inverse=True)
        self.label_of = labels[1].ravel()[kinds]  # of each determinant
        order, sizes = self.label_of.argsort(kind="stable"), np.bincount(self.label_of)
        self.determinants = np.split(order, sizes.cumsum()[:-1])
        self._place = order.argsort() - (sizes.cumsum() - sizes)[self.label_of]
        self.sizes = (sizes * (1 + shape.is_complex)).tolist()
        self.block, self.links = lru_cache(64)(self._block), lru_cache(64)(self._links)

    @cached_property
    def blocks(self) -> Blocks:
        """Every sector with its terms, for the dense engine."""
        labels = range(len(self.sizes))
        blocks = tuple(map(self._block, labels))
        return Blocks(blocks, tuple(map(self._links, labels)), Bounds.of(blocks))

    def neighbours(self, label: int) -> list[int]:
        """Return the sectors with one electron more or less."""
        bits = 1 << np.arange(len(self.shape.owners))
        return np.unique(self.label_of[self.determinants[label][:, None] ^ bits]).tolist()

    def _block(self, label: int) -> Block:
        terms = [self._real(*term) for term in self._terms(self.determinants[label])]
        return Block(self.sizes[label], 1, *tabulate(terms, self.sizes[label]))

    def _terms(self, states: Index) -> Iterator[Entries]:
        flavours = 2 * self.shape.terms.orbitals
        atom = atomic_terms(self.shape.terms, np.eye(flavours)[None])
        configurations = states % 2**flavours
        counts = np.diff(atom.starts)[configurations]
        sources = states.repeat(counts)
        firsts = atom.starts[configurations] - counts.cumsum() + counts
        transfers = firsts.repeat(counts) + np.arange(len(sources))
        targets = sources - sources % 2**flavours + atom.targets[transfers]
        stays = (
            self.label_of[targets] == self.label_of[sources]
        )  # a term that is not active may not
        for diagonal, values in zip(atom.diagonals, atom.transfers):
            kept = stays & (values[transfers] != 0)
            moves = targets[kept], sources[kept], values[transfers[kept]]
            yield joined([(states, states, diagonal[configurations]), moves])
        for a, b, factor in self.hoppings:
            if a == b:
                yield states, states, (states >> a & 1) - 0.5
                continue
            between, starts, first = self._step(states[states >> a & 1 == 0], b, -1)
            ends, _, second = self._step(between, a, 1)
            values = factor * first * second
            yield joined([(ends, starts, values), (starts, ends, values.conj())])

    def _links(self, label: int) -> Links:
        links = []
        for channel, (a, b, factor) in enumerate(self.shape.channels):
            amplitudes = {a: 1.0} if a == b else {a: 0.5**0.5, b: factor * 0.5**0.5}
            for change in (1, -1):
                parts = []
                for mode, amplitude in amplitudes.items():
                    ends, starts, signs = self._step(self.determinants[label], mode, change)
                    parts.append((ends, starts, signs * amplitude))
                ends, starts, values = joined(parts)
                if len(ends):
                    target = int(self.label_of[ends[0]])
                    entries = self._real(ends, starts, values if change > 0 else values.conj())
                    matrix = assemble(*entries, (self.sizes[target], self.sizes[label]))
                    links.append(Link(label, target, channel, change, matrix, matrix.T))
        return Links(tuple(links), tuple(links))

    def _step(self, states: Index, mode: int, change: int) -> Entries:
        """Return c† if `change` is 1, and c if it is −1, between determinants."""
        starts = states[(states >> mode & 1) == (change < 0)]
        return starts ^ 1 << mode, starts, 1.0 * self._signs[starts % 2**mode]

    def _real(self, ends: Index, starts: Index, values: Real) -> Entries:
        """Turn an operator between determinants into a real matrix between their sectors."""
        rows, columns = self._place[ends], self._place[starts]
        if not self.shape.is_complex:
            return rows, columns, values
        corners = (
            (0, 0, values.real),
            (1, 1, values.real),
            (1, 0, values.imag),
            (0, 1, -values.imag),
        )
        return joined(
            [(2 * rows[v != 0] + i, 2 * columns[v != 0] + j, v[v != 0]) for i, j, v in corners]
        )


sectors_of = lru_cache(maxsize=8)(Sectors)
