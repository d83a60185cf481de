"""Blocks of any impurity model, by its quantum numbers.

These are `Symmetry.labels`, with S in place of Sz where it is conserved. Of the blocks that an
operation of the symmetry exchanges only one is kept. The terms are those of `Symmetry.shares`.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.impurity.blocks import Block, Blocks, Bounds, Link, Links, tabulate
from hpcdia.impurity.fock import DOWN, UP, Fock, highest_weights
from hpcdia.impurity.matrices import Entries, Matrix, assemble, entries
from hpcdia.impurity.symmetry import Operation, Symmetry, link_kinds
from hpcdia.impurity.term_matrices import term_matrices

# Beyond this many modes, each flavour's number makes smaller blocks than the total spin.
_SPIN_UP_TO = 12


def sector_blocks(symmetry: Symmetry) -> Blocks:
    space = _Space(symmetry)
    basis = _Basis(space)
    kept = np.flatnonzero(basis.leader == np.arange(len(basis.leader)))

    terms = [
        {s: part for (t, s), part in basis.split(term, basis.leading) if t == s}
        for term in space.terms()
    ]
    nothing = entries(np.zeros((1, 1)))
    blocks = []
    for sector in kept.tolist():
        size, orbit = int(basis.sizes[sector]), basis.leader == sector
        multiplicity = int(orbit.sum() * space.multiplet(basis.examples[sector]))
        table = tabulate([term.get(sector, nothing) for term in terms], size)
        odd = symmetry.odd_orbitals(space.numbers(basis.examples[orbit]))
        blocks.append(Block(size, multiplicity, *table, odd_orbitals=odd))
    return Blocks(tuple(blocks), tuple(_links(space, basis, kept)), Bounds.of(blocks))


def _links(space: _Space, basis: _Basis, kept: Index) -> Iterator[Links]:
    """Yield the links that leave each of the kept sectors, with blocks numbered as those are."""
    symmetry, index_of = space.symmetry, np.searchsorted(kept, basis.leader).tolist()
    multiplets = space.multiplet(basis.examples).tolist()
    steps: dict[int, list[tuple[int, int, int, Entries]]] = {sector: [] for sector in kept.tolist()}
    for f, modes in enumerate(space.modes):
        for (upper, lower), part in basis.split(space.fock.create(modes[0]), basis.whole):
            steps.get(lower, []).append((f, 1, upper, part))
            steps.get(upper, []).append((f, -1, lower, (part[1], part[0], part[2])))
    for source, leaving in steps.items():
        images = basis.images[:, source]
        copies, links = len(set(images.tolist())), []
        for f, change, target, (rows, columns, values) in leaving:
            channel, sign, share = symmetry.pole_of(f, change)
            # Wigner–Eckart: c† is a spinor, whose two components together reach a whole multiplet.
            values = values * (share * copies * max(multiplets[source], multiplets[target])) ** 0.5
            matrix = assemble(rows, columns, values, (basis.sizes[target], basis.sizes[source]))
            links.append(Link(index_of[source], index_of[target], channel, sign, matrix, matrix.T))
        ends = [(f, target) for f, _, target, _ in leaving]
        yield Links.of(links, link_kinds(space.operations(), basis.images, source, ends))


class _Space:
    """The Fock space of a model, with its operators and quantum numbers."""

    def __init__(self, symmetry: Symmetry) -> None:
        self.symmetry, lengths = symmetry, symmetry.lengths
        order = sorted((f // 2, site, f) for f, n in enumerate(lengths) for site in range(n + 1))
        # The modes of each flavour, the impurity's first.
        self.modes = [
            [mode for mode, (_, _, owner) in enumerate(order) if owner == f]
            for f in range(len(lengths))
        ]
        self.fock = Fock(len(order))
        separate = symmetry.orbitals > 1 and symmetry.conserved.charges and symmetry.conserved.spins
        self.by_spin = symmetry.isotropic and not (separate and len(order) > _SPIN_UP_TO)

    def numbers(self, states: Index) -> Index:
        """Return the electrons of each flavour with its bath, as [flavour, state]."""
        return np.array([sum(states >> mode & 1 for mode in modes) for modes in self.modes])

    def labels(self, states: Index) -> Index:
        """Return the quantum numbers of each state as one integer."""
        return self.symmetry.labels(self.numbers(states), self.by_spin)

    def multiplet(self, states: Index) -> Index:
        """Return how many states each basis state stands for."""
        numbers = self.numbers(states)
        return 1 + self.by_spin * (numbers[UP::2] - numbers[DOWN::2]).sum(axis=0)

    def operations(self) -> list[Operation]:
        """Return those that keep the basis: among highest weights, the ones that keep Sz."""
        every = self.symmetry.operations
        return [
            operation
            for operation in every
            if not self.by_spin or operation.images[0] % 2 == operation.mirror
        ]

    def apply(self, operation: Operation, states: Index) -> tuple[Index, Real]:
        """Return the image of each state, and its sign."""
        images, signs = np.empty((2, self.fock.modes), int)
        for flavour, (modes, image) in enumerate(zip(self.modes, operation.images)):
            impurity, *bath = self.modes[image]
            images[modes] = impurity, *(bath[::-1] if operation.mirror else bath)
            # These signs keep S⁺ under a mirror that flips the spins, and V under any mirror.
            signs[modes] = -1 if flavour % 2 > image % 2 else 1
            signs[modes[1:]] *= -1 if operation.mirror else 1
        return self.fock.relabel(states, images, signs, operation.mirror)

    def terms(self) -> Iterator[Matrix]:
        fock, (levels, eps, V) = self.fock, self.symmetry.places
        create = [fock.create(modes[0]) for modes in self.modes]
        operators = dict(enumerate(term_matrices(self.symmetry.terms, fock, create)))
        for f, (impurity, *bath) in enumerate(self.modes):
            for place, mode in zip([levels[f], *eps[f]], self.modes[f]):
                operators[place] = fock.diagonal(fock.number(mode) - 0.5)
            for place, mode in zip(V[f], bath):
                operators[place] = fock.hopping(impurity, mode)
        for signs in np.sign(self.symmetry.shares.T):
            yield sum(signs[place] * operators[place] for place in np.flatnonzero(signs).tolist())


class _Basis:
    """Orthonormal states, sector by sector. Equivalent sectors have the images of one basis."""

    def __init__(self, space: _Space) -> None:
        states = space.fock.states
        if space.by_spin:
            rows, columns, values = highest_weights(space.fock.modes // 2)
        else:
            rows, columns, values = states, states, np.ones(len(states))
        example = np.empty(columns.max() + 1, int)
        example[columns] = rows
        labels, first, sector, self.sizes = np.unique(
            space.labels(example), return_index=True, return_inverse=True, return_counts=True
        )
        self.examples = example[first]  # an occupation state of each sector
        operations = space.operations()
        # As [operation, sector].
        self.images = labels.searchsorted(
            [space.labels(space.apply(operation, self.examples)[0]) for operation in operations]
        )
        self.leader = self.images.min(axis=0)
        self._starts = np.cumsum(self.sizes) - self.sizes
        self._sector_of = np.repeat(np.arange(len(labels)), self.sizes)
        place = np.argsort(np.argsort(sector, kind="stable")) - self._starts[sector]

        sector, place = sector[columns], place[columns]
        carrier = np.argmax(self.images[:, self.leader] == np.arange(len(labels)), axis=0)
        parts = []
        for index, (operation, images) in enumerate(zip(operations, self.images)):
            used = (self.leader[sector] == sector) & (carrier[images[sector]] == index)
            moved, signs = space.apply(operation, rows[used])
            where = self._starts[images[sector[used]]] + place[used]
            parts.append((moved, where, signs * values[used]))
        shape = (len(states), len(example))
        self.leading = assemble(*parts[0], shape)
        rows, columns, values = map(np.concatenate, zip(*parts))
        self.whole = assemble(rows, columns, values, shape)

    def split(self, operator: Matrix, vectors: Matrix) -> Iterator[tuple[tuple[int, int], Entries]]:
        """Yield each (target, source) that an operator joins, with its entries there."""
        rows, columns, values = entries(vectors.T @ (operator @ vectors))
        targets, sources = self._sector_of[rows], self._sector_of[columns]
        rows, columns = rows - self._starts[targets], columns - self._starts[sources]
        pairs = targets * len(self.sizes) + sources
        order = np.argsort(pairs, kind="stable")
        for part in np.split(order, np.flatnonzero(np.diff(pairs[order], prepend=-1)))[1:]:
            ends = int(targets[part[0]]), int(sources[part[0]])
            yield ends, (rows[part], columns[part], values[part])
