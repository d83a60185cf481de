"""The states of one spin direction, and the sectors that products of up and down states form."""

from __future__ import annotations

from functools import cached_property, lru_cache
from itertools import permutations, product
from typing import NamedTuple

import numpy as np
from scipy import sparse

from hpcdia.arrays import Index, Real
from hpcdia.impurity.blocks import Link, Links
from hpcdia.impurity.fock import DOWN, UP, Fock
from hpcdia.impurity.matrices import Matrix, entries, keep_freed_memory
from hpcdia.impurity.symmetry import Symmetry


class SpinStates(NamedTuple):
    """Occupation states of one spin that hopping keeps among themselves."""

    states: Index
    impurity: Index  # the bits of the impurity's orbitals, for each state
    numbers: Real  # n − ½ as [state, mode]
    number_places: Index  # the star parameter that multiplies it, for each mode
    hops: tuple[Index, Index, Real]  # rows, columns and signs of c† a
    hop_places: Index  # the star parameter of each hop


class Piece(NamedTuple):
    """A part of a state vector that is a matrix [up state, down state]."""

    up: SpinStates
    down: SpinStates
    span: slice


class _Spin:
    """The Fock space of one spin. Each orbital's modes stand together, the impurity's first."""

    def __init__(self, symmetry: Symmetry, spin: int) -> None:
        lengths = symmetry.lengths[spin::2]
        levels, eps, V = (places[spin::2] for places in symmetry.places)
        self._firsts = np.cumsum([0, *(n + 1 for n in lengths)])[:-1]
        self._fock = fock = Fock(len(lengths) + sum(lengths))
        self._bits = np.array([fock.number(mode) for mode in range(fock.modes)]).T
        self._counts = np.add.reduceat(self._bits, self._firsts, axis=1)
        self._places = np.concatenate([[levels[m], *eps[m, :n]] for m, n in enumerate(lengths)])
        self.identity = sparse.identity(len(fock.states), format="csr")
        self.create = [sparse.csr_matrix(fock.create(mode)) for mode in self._firsts.tolist()]
        self._hops = {
            V[m, level]: self.create[m] @ sparse.csr_matrix(fock.create(first + 1 + level)).T
            for m, (first, length) in enumerate(zip(self._firsts.tolist(), lengths))
            for level in range(length)
        }
        self._made: dict[frozenset[tuple[int, ...]], SpinStates] = {}

    def with_counts(self, counts: frozenset[tuple[int, ...]]) -> SpinStates:
        """Return the states whose electrons in each orbital, with its bath, are among `counts`."""
        if counts not in self._made:
            states = np.flatnonzero(sum((self._counts == one).all(axis=1) for one in counts))
            parts = [entries(np.zeros((1, 1)))]
            parts += [entries(hop[states][:, states]) for hop in self._hops.values()]
            rows, columns, signs = map(np.concatenate, zip(*parts))
            places = np.repeat([0, *self._hops], [len(part[0]) for part in parts])
            bits = self._bits[states]
            impurity = bits[:, self._firsts] @ 2 ** np.arange(len(self._firsts))
            self._made[counts] = SpinStates(
                states, impurity, bits - 0.5, self._places, (rows, columns, signs), places
            )
        return self._made[counts]


class Shape:
    """One sector, as pieces that only Hund's flips and the pair hopping join."""

    def __init__(self, spins: list[_Spin], numbers: Index, symmetry: Symmetry) -> None:
        self._spins, self._symmetry = spins, symmetry
        # With both kinds of flip, any up and down states of the right parities combine.
        period = 2 if symmetry.pair and symmetry.flips_spins else symmetry.modes
        groups: dict[bytes, list[Index]] = {}
        for one in numbers.T:
            groups.setdefault((one % period).tobytes(), []).append(one)
        self.pieces, self.size = [], 0
        for group in groups.values():
            up, down = (
                spins[spin].with_counts(frozenset(tuple(one[spin::2]) for one in group))
                for spin in (UP, DOWN)
            )
            start, self.size = self.size, self.size + len(up.states) * len(down.states)
            self.pieces.append(Piece(up, down, slice(start, self.size)))

    def matrix_from(self, source: Shape, up: Matrix, down: Matrix) -> Matrix:
        """Return the product of an operator on the up states and one on the down states."""
        parts = [entries(np.zeros((1, 1)))]
        for new, old in product(self.pieces, source.pieces):
            if (first := up[new.up.states][:, old.up.states]).nnz:
                second = down[new.down.states][:, old.down.states]
                rows, columns, values = entries(sparse.kron(first, second, format="coo"))
                parts.append((rows + new.span.start, columns + old.span.start, values))
        rows, columns, values = map(np.concatenate, zip(*parts))
        return sparse.csr_matrix((values, (rows, columns)), (self.size, source.size))

    @cached_property
    def flips(self) -> dict[int, Matrix]:
        """The off-diagonal terms of the interaction, by the index of their strength."""
        pairs = list(permutations(range(self._symmetry.orbitals), 2))
        up, down = (
            {(a, b): spin.create[a] @ spin.create[b].T for a, b in pairs} for spin in self._spins
        )
        terms = {}
        if self._symmetry.flips_spins:
            terms[2] = sum(self.matrix_from(self, up[a, b], down[b, a]) for a, b in pairs)
        if self._symmetry.pair:
            terms[3] = sum(self.matrix_from(self, up[a, b], down[a, b]) for a, b in pairs)
        return terms


class Sectors:
    """All sectors of one shape of impurity model, by its abelian quantum numbers."""

    def __init__(self, symmetry: Symmetry) -> None:
        self._symmetry, self._spins = symmetry, [_Spin(symmetry, spin) for spin in (UP, DOWN)]
        keep_freed_memory(32e6)
        self._full = np.array(symmetry.lengths) + 1
        # Every way to fill the flavours, as [flavour, way].
        self._numbers = np.indices(self._full + 1).reshape(len(self._full), -1)
        self._names, self._label_of = np.unique(symmetry.labels(self._numbers), return_inverse=True)
        images = np.empty((len(symmetry.operations), len(self._names)), int)
        for row, (flavours, mirror) in zip(images, symmetry.operations):
            moved = np.empty_like(self._numbers)
            moved[list(flavours)] = self._full[:, None] - self._numbers if mirror else self._numbers
            row[self._label_of] = self.labels(moved)
        self._images, self.leader = images, images.min(axis=0)
        self.shape = lru_cache(maxsize=64)(self._shape)
        self.steps = lru_cache(maxsize=None)(self._steps)
        self.links = lru_cache(maxsize=16)(self._links)

    def labels(self, numbers: Index) -> Index:
        """Return the sector of each way to fill the flavours."""
        return self._names.searchsorted(self._symmetry.labels(numbers))

    def multiplicity(self, leader: int) -> int:
        return int(np.count_nonzero(self.leader == leader))

    def orbit(self, leader: int) -> Index:
        """Return every way to fill the flavours in the sectors that a leader stands for."""
        return self._numbers[:, self.leader[self._label_of] == leader]

    def _steps(self, label: int) -> list[tuple[int, int, int]]:
        """Return (flavour, ±1, sector reached) for each electron that can be added or removed."""
        numbers, steps = self._numbers[:, self._label_of == label], []
        for (f, full), change in product(enumerate(self._full), (1, -1)):
            moved = numbers[:, numbers[f] != (full if change > 0 else 0)][:, :1]
            moved[f] += change
            steps += [(f, change, target) for target in self.labels(moved).tolist()]
        return steps

    def _shape(self, label: int) -> Shape:
        return Shape(self._spins, self._numbers[:, self._label_of == label], self._symmetry)

    def _links(self, source: int) -> Links:
        steps, links = self.steps(source), []
        for f, change, target in steps:
            factors = [spin.identity for spin in self._spins]
            create = self._spins[f % 2].create[f // 2]
            factors[f % 2] = create if change > 0 else create.T.tocsr()
            channel, sign, share = self._symmetry.pole_of(f, change)
            matrix = self.shape(target).matrix_from(self.shape(source), *factors)
            matrix *= (share * self.multiplicity(source)) ** 0.5
            links.append(Link(source, target, channel, sign, matrix, matrix.T))
        keeping = self._images[self._images[:, source] == source]
        return Links.of(links, keeping[:, [step[2] for step in steps]].min(axis=0).tolist())
