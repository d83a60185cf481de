"""The input of the functional: a lattice model, and the impurities that lend it a self-energy."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Numbers, Real
from hpcdia.impurity.bath import Bath
from hpcdia.impurity.star import Impurity, Star
from hpcdia.model.cluster import bonds
from hpcdia.model.interaction import Interaction
from hpcdia.model.memory import DEFAULT_MEMORY
from hpcdia.model.structure import BlockStructure, structure_of
from hpcdia.numerics.packing import packed, unpacked
from hpcdia.numerics.stacks import adjoint, block_diagonal


class Placement(NamedTuple):
    """One atom or cluster of the cell, which has the self-energy of an impurity."""

    impurity: int
    frame: Real  # [function of the cell, orbital of the impurity], with orthonormal columns
    flipped: bool = False  # its spin up is the impurity's spin down
    # With spin-orbit coupling: the impurity's rows as columns on the spinors of the frame, and
    # whether the atom is the impurity's image under time reversal, which transposes its functions.
    turn: Numbers | None = None
    transposed: bool = False

    @property
    def spinor_rows(self) -> Complex:
        """The impurity's rows as columns on the spinors of the cell."""
        assert self.turn is not None
        return np.kron(np.eye(2), self.frame) @ self.turn

    def oriented(self, function: np.ndarray) -> np.ndarray:
        """Turn blocks [block, ..., row, row] of the impurity into those of the atom, or back."""
        return function.swapaxes(-1, -2) if self.transposed else function[self.spins]

    @property
    def spins(self) -> slice:
        """The order in which the blocks of the impurity meet those of the cell."""
        return slice(None, None, -1 if self.flipped else 1)


@dataclass(frozen=True, eq=False)
class Reference:
    """Impurities, and their places in a cell of the lattice.

    `local` is the lattice's one-body matrix within the cell, as [block, row, row]: the levels − μ,
    any field or double counting, and each atom's Hartree term of half filling. So it vanishes at
    particle-hole symmetry, like an impurity's level. Functions outside every frame have Σ = 0.

    It is complex if, and only if, its rows are spinors.

    Without `placements`, the cell is one site, and its blocks are those of the one impurity.
    """

    T: float
    local: Numbers
    impurities: tuple[Impurity, ...]
    placements: tuple[Placement, ...] = ()
    cluster: tuple[int, ...] = ()  # the cell is so many of the lattice's own along each axis
    doubled: bool = False  # or else two of them, along the lattice's ordering vector
    memory: float = DEFAULT_MEMORY  # in GB. It bounds a selection of determinants, and so affects Σ

    @classmethod
    def of_flavours(
        cls,
        interaction: Interaction,
        T: float,
        shifts: Real,
        levels: Real,
        baths: Sequence[Bath],
        staggered: bool = False,
    ) -> Reference:
        """Return one site with a bath for each flavour. `shifts` are those of `Model.shifts`."""
        stars = (Star.of_row(level, bath.eps, bath.V) for level, bath in zip(levels, baths))
        impurity = Impurity(interaction, tuple(stars))
        return cls(T, -shifts[:, None, None], (impurity,), doubled=staggered)

    @property
    def structure(self) -> BlockStructure:
        """That of the cell, whose orbitals are its functions."""
        return structure_of(*self.local.shape[:2], self.local.dtype.kind == "c")

    @property
    def sites(self) -> float:
        """Those of the largest impurity, with its bath."""
        return max([impurity.sites for impurity in self.impurities])

    @property
    def reach(self) -> float:
        """A bound on the energy of any excitation, without the hopping between the cells."""
        rows = self.local.reshape(-1, self.local.shape[2]).tolist()
        local = max([sum(map(abs, row)) for row in rows])
        return max([impurity.reach for impurity in self.impurities]) + local

    def copies(self, impurity: int) -> int:
        return sum([place.impurity == impurity for place in self.placements]) or 1

    def rows(self, place: Placement) -> Numbers:
        """Return a place's frame as [row of the cell's block, row of the impurity's]."""
        if place.turn is not None:
            return place.spinor_rows
        return block_diagonal([1.0 * place.frame] * (2 // len(self.local)))

    def placed(self, functions: Sequence[np.ndarray]) -> np.ndarray:
        """Return a function on the cell, from that of each impurity as [block, ..., row, row]."""
        if not self.placements:
            return functions[0]
        rows = map(self.rows, self.placements)
        pairs = zip(self.placements, rows)
        return np.add.reduce([R @ p.oriented(functions[p.impurity]) @ adjoint(R) for p, R in pairs])

    def at_places(self, function: np.ndarray, impurity: int) -> np.ndarray:
        """Return the part of a function on the cell at each place of an impurity, in its frame."""
        if not self.placements:
            return function[None]
        places = (place for place in self.placements if place.impurity == impurity)
        return np.array([p.oriented(adjoint(R := self.rows(p)) @ function @ R) for p in places])

    def hartree(self) -> Real:
        """Return the atoms' Hartree terms of half filling, in the shape of `local`."""
        return self.placed(
            [i.interaction.half_filling * i.structure.charge for i in self.impurities]
        )

    def with_impurities(self, impurities: Sequence[Impurity]) -> Reference:
        cell = self.placements, self.cluster, self.doubled
        return Reference(self.T, self.local, tuple(impurities), *cell, self.memory)

    def translated(self) -> Reference:
        """Return the same state as the other sublattice of a doubled cell sees it."""
        if not self.placements:
            (impurity,), flavours = self.impurities, np.arange(len(self.local)) ^ 1
            blocks = tuple(impurity.blocks[flavour] for flavour in flavours)
            return self.with_impurities([Impurity(impurity.interaction, blocks)])
        rows, functions = (np.arange(n) ^ 1 for n in (self.local.shape[1], self.structure.orbitals))
        places = [place._replace(frame=place.frame[functions]) for place in self.placements]
        half = len(places) // 2
        local = self.local[:, rows[:, None], rows]
        return replace(self, local=local, placements=(*places[half:], *places[:half]))

    def alone(self, impurity: int) -> Reference:
        """Return what is needed to solve one impurity, for which a cell's matrix is too much."""
        if len(self.impurities) == 1:
            return self
        nothing = self.local[:, :0, :0]
        chosen, place = self.impurities[impurity], Placement(0, nothing[0].real)
        place = place._replace(turn=nothing[0]) if self.structure.spinors else place
        return Reference(self.T, nothing, (chosen,), (place,), memory=self.memory)

    def pack(self) -> list[float]:
        counts = len(self.impurities), len(self.placements)
        arrays = [np.array([self.T, *counts, self.doubled, *self.cluster], float), self.local]
        for impurity in self.impurities:
            arrays.append(np.array(impurity.interaction.pack(self.structure.has_holes)))
            arrays += chain.from_iterable(impurity.blocks)
        for index, frame, flipped, turn, transposed in self.placements:
            arrays += [np.array([index, flipped], float), 1.0 * frame]
            arrays += [] if turn is None else [turn, np.array([transposed], float)]
        if self.memory != DEFAULT_MEMORY:
            arrays.append(np.array([self.memory]))
        return packed(arrays)

    @classmethod
    def unpack(cls, numbers: Sequence[float]) -> Reference:
        arrays = iter(unpacked(numbers))
        (T, distinct, places, doubled, *cluster), local = next(arrays).tolist(), next(arrays)
        impurities, placements, shape = [], [], tuple(map(int, cluster))
        spinors = local.dtype.kind == "c"
        for _ in range(int(distinct)):
            terms = next(arrays).tolist()
            blocks = tuple(map(Star._make, islice(zip(arrays, arrays, arrays), len(local))))
            structure = structure_of(len(blocks), len(blocks[0].level), spinors)
            sites = structure.orbitals, bonds(shape), structure.has_holes
            impurities.append(Impurity(Interaction.unpack(terms, *sites), blocks))
        for _ in range(int(places)):
            index, flipped = next(arrays)
            place = Placement(int(index), next(arrays), bool(flipped))
            if spinors:
                place = place._replace(turn=next(arrays), transposed=bool(next(arrays)))
            placements.append(place)
        memory = next(arrays, [DEFAULT_MEMORY])[0]
        return cls(T, local, tuple(impurities), tuple(placements), shape, bool(doubled), memory)

    def to_column(self) -> list[float]:
        """Return `block_reference` of a result file, whose local matrix has no Hartree term."""
        return replace(self, local=self.local - self.hartree()).pack()

    @classmethod
    def from_column(cls, numbers: Sequence[float]) -> Reference:
        stored = cls.unpack(numbers)
        return replace(stored, local=stored.local + stored.hartree())
