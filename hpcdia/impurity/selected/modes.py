"""The modes of an impurity model, its groups of flavours, and its symmetry.

The flavours come first, and then the bath levels that are coupled. A *group* is the flavours among
which Σ has entries, with their baths. Groups that the symmetry exchanges form a *class*.
"""

from __future__ import annotations

from functools import cached_property, lru_cache
from itertools import permutations

import numpy as np

from hpcdia.arrays import Complex, Index, Real
from hpcdia.impurity.selected.atom import AtomicTerms, atomic_terms
from hpcdia.impurity.selected.charges import Charges, Label, charges_of
from hpcdia.impurity.star import Impurity, StarGradient, free_levels
from hpcdia.lattice.harmonics import D_SHELL, cubic_rotations, invariant_matrix
from hpcdia.model.interaction import Interaction
from hpcdia.model.operators import Operators, spin_averaged, turned

_SAME = 1e-12  # of the largest entry of h


class Modes:
    """Without `symmetric`, no symmetry is used. If `joined`, all flavours form one group.

    The blocks must hold no holes.
    """

    def __init__(self, impurity: Impurity, symmetric: bool = True, joined: bool = False) -> None:
        self.impurity, self.interaction = impurity, impurity.interaction
        self.flavours = 2 * impurity.orbitals
        h, rows = impurity.one_body, impurity.correlated[impurity.structure.flavours.argsort(None)]
        couplings = h[rows[:, None], impurity.bath]
        coupled = impurity.bath[couplings.any(axis=0)]
        # Equal baths get equal matrices, whatever the order and the signs of their levels.
        self._places = np.append(rows, coupled[h.diagonal().real[coupled].argsort(kind="stable")])
        h = h[self._places[:, None], self._places]
        strongest = h[np.abs(h[: self.flavours]).argmax(axis=0), np.arange(len(h))]
        strongest[: self.flavours] = 1
        self._phases = np.outer(strongest, strongest.conj())
        self._phases /= np.abs(self._phases)
        self.h = h * self._phases

        linked = self.h != 0
        linked[: self.flavours, : self.flavours] |= joined
        self._set_groups(linked)
        self.operations = self._operations() if symmetric else np.eye(self.flavours)[None]
        # The interaction joins flavours that lead to the same sector, unless symmetry forbids it.
        sectors = self.charges.reduced(np.eye(len(self.groups), dtype=int))[self._owners]
        is_shared = (sectors[:, None] == sectors).all(axis=2)
        if (is_shared & _allowed(self.operations)).sum() > self.flavours:
            linked[: self.flavours, : self.flavours] |= is_shared
            self._set_groups(linked)
            self.operations = self._operations() if symmetric else self.operations

    @property
    def count(self) -> int:
        return len(self.h)

    @cached_property
    def scale(self) -> float:
        """The strongest hybridisation, or without one a part of the interaction."""
        hopping = np.linalg.norm(self.h - np.diag(self.h.diagonal()), axis=1).max()
        return max(float(hopping), 0.02 * self.interaction.largest) or 1.0

    def rows(self, group: int) -> Index:
        """Return the flavours of a group."""
        return self.groups[group][self.groups[group] < self.flavours]

    def numbers(self, determinants: Index) -> Index:
        """Return the electrons as [..., group]."""
        filled = np.asarray(determinants)[..., None] >> np.arange(self.count) & 1
        return (filled @ np.eye(len(self.groups))[self.owners]).astype(int)

    def _set_groups(self, linked: np.ndarray) -> None:
        reached = np.linalg.matrix_power(1.0 * linked + np.eye(len(linked)), 32) > 0
        self.owners = np.unique(reached.argmax(axis=1), return_inverse=True)[1]  # of each mode
        self.groups = [np.flatnonzero(self.owners == g) for g in range(self.owners.max() + 1)]
        self._owners, terms = self.owners[: self.flavours], self.interaction
        owners = tuple(self._owners.tolist())
        self.charges: Charges = charges_of(terms.operators, terms.active, owners)

    # Symmetry

    def _operations(self) -> Real:
        """Return the orthogonal maps of the flavours that keep H, each with its bath."""
        blocks, same = [self.h[g[:, None], g] for g in self.groups], _SAME * np.abs(self.h).max()

        def first_like(block: Real) -> int:
            alike = (b.shape == block.shape and np.abs(b - block).max() <= same for b in blocks)
            return next(index for index, is_alike in enumerate(alike) if is_alike)

        kinds = np.array([first_like(block) for block in blocks])[self._owners]
        if any(np.ptp(self.rows(group) % 2) for group in range(len(self.groups))):
            return np.eye(self.flavours)[None]  # a group holds both Kramers partners
        mixes = len(self.groups) < self.flavours or self.impurity.structure.spinors
        return _keeping(self.interaction, tuple(kinds.tolist()), mixes)

    @cached_property
    def images(self) -> Index:
        """The group that each operation takes to each place, as [operation, group]."""
        leaders = [group[0] for group in self.groups]
        return self._owners[np.abs(self.operations).argmax(axis=2)[:, leaders]]

    @cached_property
    def classes(self) -> list[list[int]]:
        return self._classes(self.operations)

    def classes_in(self, numbers: Index) -> list[list[int]]:
        """Return the classes under the operations that keep a sector."""
        labels = self.charges.reduced(numbers[self.images])
        return self._classes(self.operations[(labels == labels[0]).all(axis=1)])

    def _classes(self, operations: Real) -> list[list[int]]:
        """An operation can mix the two eg orbitals without making them equal."""
        marks = invariant_matrix(operations).diagonal()[[group[0] for group in self.groups]]
        first = (np.abs(marks[:, None] - marks) < 1e-7).argmax(axis=1)
        return [np.flatnonzero(first == leader).tolist() for leader in np.unique(first)]

    def orbit(self, numbers: Index) -> set[Label]:
        """Return the sectors that symmetry makes of one."""
        return set(map(tuple, self.charges.reduced(numbers[self.images]).tolist()))

    @cached_property
    def spins(self) -> Index:
        """2 Sz of an electron in each group."""
        return np.array([1 - 2 * (group[0] % 2) for group in self.groups])

    @cached_property
    def isotropic(self) -> bool:
        """Whether the total spin is conserved, and each sector has states of definite spin."""
        unit = np.eye(len(self.groups), dtype=int)[self._owners]
        flips = unit[::2] - unit[1::2]
        is_alike = self.operations[:, 0, 1].any() and self.interaction.conserved.total_spin
        is_alike = is_alike and not self.impurity.structure.spinors
        return bool(is_alike) and self.charges.allows(flips - flips[0])

    @cached_property
    def has_two_moments(self) -> bool:
        """Whether an Ising moment may have a different local minimum of energy when reversed."""
        return not (self.interaction.conserved.total_spin or self.operations[:, 0, 1].any())

    @cached_property
    def terms(self) -> AtomicTerms:
        operators = self.interaction.operators
        averaged = spin_averaged(operators) if self.isotropic else operators
        return atomic_terms(averaged, self.operations)

    def __getstate__(self) -> dict[str, object]:
        """Another rank makes the atom's matrices once, and need not receive them."""
        return {name: value for name, value in self.__dict__.items() if name != "terms"}

    def symmetrised(self, matrix: Real) -> Real:
        """Return a matrix among the modes, with the mean of each class in all its groups."""
        mean = np.zeros_like(matrix)
        for members in self.classes:
            places = [np.ix_(self.groups[group], self.groups[group]) for group in members]
            block = np.mean([matrix[place] for place in places], axis=0)
            for place in places:
                mean[place] = block
        return mean

    # The impurity's own order

    @cached_property
    def uncoupled(self) -> Index:
        """The impurity's modes that are left out here."""
        return np.setdiff1d(self.impurity.bath, self._places)

    def free_levels(self, T: float) -> tuple[float, Real]:
        """Return the grand potential of the `uncoupled` modes, and its derivative by each level."""
        eps = self.impurity.one_body.diagonal().real[self.uncoupled]
        potentials, slopes = free_levels(eps, T)
        return float(potentials.sum()), slopes

    def places(self, group: int) -> tuple[int, Index, Index]:
        """Return the block of a group, and indices that cut it out of that."""
        structure = self.impurity.structure
        places = structure.flavours.argsort(None)[self.rows(group)]
        blocks, rows = np.divmod(places, structure.size)
        return int(blocks[0]), rows[:, None], rows

    def differ_within_classes(self, of_groups: list[Complex]) -> bool:
        """Tell whether some matrices [frequency, row, row] lack the symmetry that is used."""
        sums = [matrices.sum(axis=0) for matrices in of_groups]
        pairs = ((sums[group], sums[first]) for first, *rest in self.classes for group in rest)
        return any(np.abs(a - b).max() > 1e-9 + 1e-6 * np.abs(a).max() for a, b in pairs)

    def star_gradient(self, by_h: Real, by_uncoupled: Real) -> StarGradient:
        """Return the derivatives by the blocks, from those by h as a symmetric matrix."""
        matrix = np.zeros_like(self.impurity.one_body)
        matrix[self._places[:, None], self._places] = by_h * self._phases.conj()
        matrix[self.uncoupled, self.uncoupled] = by_uncoupled
        return self.impurity.by_blocks(matrix)


def _allowed(operations: Real) -> np.ndarray:
    """Tell which entries a matrix among the flavours can have, if it has this symmetry."""
    return invariant_matrix(operations) != 0


def _keeping(interaction: Interaction, kinds: tuple[int, ...], mixes: bool) -> Real:
    """Return the operations that keep the interaction, and the kind of each flavour's bath."""
    operations = _of_interaction(interaction.operators, interaction.strengths)
    if mixes:
        operations = operations[:2]
    marks = np.diag(1.0 * np.array(kinds))
    moved = operations @ marks @ operations.swapaxes(1, 2)
    return operations[np.abs(moved - marks).max(axis=(1, 2)) < 1e-9]


@lru_cache(maxsize=16)
def _of_interaction(operators: Operators, strengths: tuple[float, ...]) -> Real:
    """Return the permutations of the orbitals or else a cube's rotations, with spin flips.

    The identity comes first, and the plain spin flip second.
    """
    tensor, count = np.tensordot(strengths, operators.tensors, 1), operators.orbitals
    same = _SAME * np.abs(tensor).max()

    def keeping(turns: Real) -> Real:
        both = [np.kron(turn, spins) for turn in turns for spins in (np.eye(2), 1 - np.eye(2))]
        return np.array([op for op in both if np.abs(turned(tensor, op) - tensor).max() <= same])

    if operators.harmonics:
        return keeping(np.eye(count)[None])
    turns = np.eye(count)[list(permutations(range(count)))]
    found = keeping(turns)
    if count < len(D_SHELL) or len(found) == 2 * len(turns):
        return found
    return keeping(cubic_rotations(tuple(D_SHELL[m] for m in operators.order or range(count))))
