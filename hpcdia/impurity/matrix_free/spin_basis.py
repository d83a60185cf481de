"""The states of one spin direction, and the sectors that products of up and down states form."""

from __future__ import annotations

from functools import cache, cached_property, reduce
from itertools import product
from operator import add
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.impurity.blocks import Link, Links
from hpcdia.impurity.fock import DOWN, UP
from hpcdia.impurity.matrix_free.hopping import Hopping, Hops
from hpcdia.impurity.matrix_free.operators import Factor, ProductOperator
from hpcdia.impurity.symmetry import Symmetry, link_kinds
from hpcdia.model.operators import Word


class SpinStates(NamedTuple):
    """Occupation states of one spin that hopping keeps among themselves."""

    states: Index
    impurity: Index  # the bits of the impurity's orbitals, for each state
    numbers: Real  # n − ½ as [state, mode]
    number_places: Index  # the star parameter that multiplies it, for each mode
    hops: Hops  # c† a


class Piece(NamedTuple):
    """A part of a state vector that is a matrix [up state, down state]."""

    up: SpinStates
    down: SpinStates
    span: slice


class _Spin:
    """The Fock space of one spin.

    The impurity's own modes are the highest bits, so that its operators move long runs of states.
    """

    def __init__(self, symmetry: Symmetry, spin: int) -> None:
        lengths = symmetry.lengths[spin::2]
        levels, eps, V = (places[spin::2] for places in symmetry.places)
        bath = [(m, level) for m, length in enumerate(lengths) for level in range(length)]
        self.modes = len(bath) + len(lengths)
        self.own = list(range(len(bath), self.modes))
        self._bits = np.arange(2**self.modes)[:, None] >> np.arange(self.modes) & 1
        self._signs = 1.0 - 2 * (self._bits.sum(axis=1) % 2)
        orbitals = np.array([*(m for m, _ in bath), *range(len(lengths))])
        self._counts = self._bits @ np.equal.outer(orbitals, range(len(lengths)))
        self._places = np.array([*(eps[place] for place in bath), *levels])
        self._hops: dict[int, Word] = {
            V[place]: ((self.own[place[0]], 1), (mode, -1)) for mode, place in enumerate(bath)
        }
        self._made: dict[frozenset[tuple[int, ...]], SpinStates] = {}
        self._factors: dict[tuple[Word, int, int], Factor] = {}

    def with_counts(self, counts: frozenset[tuple[int, ...]]) -> SpinStates:
        """Return the states whose electrons in each orbital, with its bath, are among `counts`."""
        if counts not in self._made:
            states = np.flatnonzero(sum((self._counts == wanted).all(axis=1) for wanted in counts))
            hops = [self._factor(word, states, states) for word in self._hops.values()]
            rows, columns = np.vstack([np.zeros((0, 2), int), *(h.places for h in hops)]).T.copy()
            signs = np.concatenate([np.zeros(0), *(hop.values for hop in hops)])
            places = np.repeat([0, *self._hops], [0, *(len(hop.values) for hop in hops)])
            bits, impurity = self._bits[states], states >> self.own[0]
            hopping = Hops(len(states), rows, columns, signs, places)
            self._made[counts] = SpinStates(states, impurity, bits - 0.5, self._places, hopping)
        return self._made[counts]

    def on_impurity(self, word: Word) -> Word:
        """Return a word of the impurity's orbitals as one of modes."""
        return tuple((self.own[orbital], change) for orbital, change in word)

    def factor(self, word: Word, new: SpinStates, old: SpinStates) -> Factor:
        """Return the entries of an operator from the `old` states to the `new` ones."""
        if (key := (word, id(new), id(old))) not in self._factors:
            self._factors[key] = self._factor(word, new.states, old.states)
        return self._factors[key]

    def _factor(self, word: Word, new: Index, old: Index) -> Factor:
        moved, values = old, np.ones(len(old))
        for mode, change in reversed(word):
            values *= self._signs[moved % 2**mode] * ((moved >> mode & 1) == (change < 0))
            moved = moved ^ 1 << mode
        rows = np.minimum(new.searchsorted(moved), len(new) - 1)
        columns = np.flatnonzero(values * (new[rows] == moved))
        return Factor(np.column_stack([rows[columns], columns]), values[columns])


class Shape:
    """One sector, as pieces that only the interaction joins."""

    def __init__(self, spins: list[_Spin], numbers: Index, symmetry: Symmetry) -> None:
        self._spins, self._symmetry = spins, symmetry
        conserved, period = symmetry.conserved, symmetry.modes
        if not (conserved.charges or conserved.spins):
            # Any up and down states then combine, or any that have the right parities.
            period = 2 if conserved.parities else 1
        groups: dict[bytes, list[Index]] = {}
        for filling in numbers.T:
            groups.setdefault((filling % period).tobytes(), []).append(filling)
        self.pieces, self.size = [], 0
        for group in groups.values():
            up, down = (
                spins[spin].with_counts(frozenset(tuple(member[spin::2]) for member in group))
                for spin in (UP, DOWN)
            )
            start, self.size = self.size, self.size + len(up.states) * len(down.states)
            self.pieces.append(Piece(up, down, slice(start, self.size)))

    def operator_from(self, source: Shape, up: Word, down: Word) -> ProductOperator:
        """Return the product of an operator on the up states and one on the down states."""
        pairs = []
        for new, old in product(self.pieces, source.pieces):
            rows, values = self._spins[UP].factor(up, new.up, old.up)
            if len(values) and len((B := self._spins[DOWN].factor(down, new.down, old.down))[1]):
                widths = [len(new.down.states), len(old.down.states)]
                pairs.append((Factor(rows * widths + [new.span.start, old.span.start], values), B))
        return ProductOperator.of(pairs, (self.size, source.size))

    @cached_property
    def hopping(self) -> Hopping:
        return Hopping.of([(span.start, up.hops, down.hops) for up, down, span in self.pieces])

    @cached_property
    def flips(self) -> dict[int, ProductOperator]:
        """The off-diagonal part of each term within this sector, by the index of its strength."""
        (up, down), flips = self._spins, {}
        for index, products in enumerate(self._symmetry.terms.spin_products):
            parts = [
                value * self.operator_from(self, up.on_impurity(ups), down.on_impurity(downs))
                for value, ups, downs in products
            ]
            if any(len(part.terms) for part in parts):
                flips[index] = reduce(add, parts)
        return flips


class Sectors:
    """All sectors of one shape of impurity model, by its abelian quantum numbers."""

    def __init__(self, symmetry: Symmetry) -> None:
        self._symmetry, self._spins = symmetry, [_Spin(symmetry, spin) for spin in (UP, DOWN)]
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
        self.shape, self.steps = cache(self._shape), cache(self._steps)
        self.links, self.raising = cache(self._links), cache(self._raising)
        self.neighbours = cache(self._neighbours)
        # Only the total spin is conserved, so a multiplet is found by its member of least |Sz|.
        self.by_spin = symmetry.isotropic and (
            symmetry.orbitals == 1 or not symmetry.conserved.spins
        )

    def labels(self, numbers: Index) -> Index:
        """Return the sector of each way to fill the flavours."""
        return self._names.searchsorted(self._symmetry.labels(numbers))

    def leader_with(self, numbers: Index) -> int:
        """Return the leader that has the levels of the sector with these electrons."""
        numbers = numbers.copy()
        while self.by_spin and abs((excess := numbers[0::2] - numbers[1::2]).sum()) > 1:
            sense = np.sign(excess.sum())
            numbers.reshape(-1, 2)[np.argmax(sense * excess)] += -sense, sense
        return int(self.leader[self.labels(numbers)])

    def _neighbours(self, leader: int) -> list[int]:
        return [self.leader_with(self.numbers(target)[:, 0]) for *_, target in self.steps(leader)]

    def multiplicity(self, leader: int) -> int:
        return int(np.count_nonzero(self.leader == leader))

    def orbit(self, leader: int) -> Index:
        """Return every way to fill the flavours in the sectors that a leader stands for."""
        return self._numbers[:, self.leader[self._label_of] == leader]

    def _steps(self, label: int) -> list[tuple[int, int, int]]:
        """Return (flavour, ±1, sector reached) for each electron that can be added or removed."""
        numbers, steps = self.numbers(label), []
        for (f, full), change in product(enumerate(self._full), (1, -1)):
            moved = numbers[:, numbers[f] != (full if change > 0 else 0)][:, :1]
            moved[f] += change
            steps += [(f, change, target) for target in self.labels(moved).tolist()]
        return steps

    def _shape(self, label: int) -> Shape:
        return Shape(self._spins, self.numbers(label), self._symmetry)

    def numbers(self, label: int) -> Index:
        """Return every way to fill the flavours in a sector."""
        return self._numbers[:, self._label_of == label]

    def _raising(self, label: int) -> ProductOperator | None:
        """Return S⁺ on a sector, unless it is zero. The model conserves only the total spin."""
        numbers = self.numbers(label)
        orbitals, ways = np.nonzero((numbers[UP::2] < self._full[UP::2, None]) * numbers[DOWN::2])
        if len(ways) == 0:
            return None
        raised = numbers[:, ways[0]].copy()
        raised.reshape(-1, 2)[orbitals[0]] += 1, -1
        source, target = self.shape(label), self.shape(int(self.labels(raised)))
        sites = range(self._spins[UP].modes)
        return reduce(add, (target.operator_from(source, ((i, 1),), ((i, -1),)) for i in sites))

    def _links(self, source: int) -> Links:
        steps, links = self.steps(source), []
        for f, change, target in steps:
            word = self._spins[f % 2].on_impurity(((f // 2, change),))
            words = ((), word) if f % 2 else (word, ())
            channel, sign, share = self._symmetry.pole_of(f, change)
            matrix = self.shape(target).operator_from(self.shape(source), *words)
            matrix = (share * self.multiplicity(source)) ** 0.5 * matrix
            links.append(Link(source, target, channel, sign, matrix, matrix.T))
        ends = [(f, target) for f, _, target in steps]
        return Links.of(links, link_kinds(self._symmetry.operations, self._images, source, ends))
