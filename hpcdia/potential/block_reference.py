"""The input and the output of the functional, for a self-energy in blocks."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hpcdia.arrays import Complex, Real
from hpcdia.errors import InputError
from hpcdia.impurity.matrix_valued.model import BlockImpurity, Star, block_diagonal
from hpcdia.lattice.base import Lattice
from hpcdia.model.cluster import bonds
from hpcdia.model.interaction import Interaction


class Placement(NamedTuple):
    """One atom or cluster of the cell, which has the self-energy of an impurity."""

    impurity: int
    frame: Real  # [function of the cell, orbital of the impurity], with orthonormal columns
    flipped: bool = False  # its spin up is the impurity's spin down

    @property
    def spins(self) -> slice:
        """The order in which the blocks of the impurity meet those of the cell."""
        return slice(None, None, -1 if self.flipped else 1)


@dataclass(frozen=True, eq=False)
class BlockReference:
    """A lattice model, and the impurities that lend it a self-energy.

    `local` is the lattice's one-body matrix within a cell, as [block, row, row]: `Cell.on_site` − μ
    and any field or double counting, in the usual form of H. Its blocks are the spins, or the
    one of Nambu spinors, [[h↑, D], [Dᵀ, −h↓]]. Functions outside every frame have Σ = 0.

    Impurities without any placement are solved alone, which gives their `zeta` and nothing else.
    """

    T: float
    local: Real
    impurities: tuple[BlockImpurity, ...]
    placements: tuple[Placement, ...]
    cluster: tuple[int, ...] = ()  # the cell is so many of the lattice's own along each axis
    doubled: bool = False  # or else two of them, along the lattice's ordering vector

    def __post_init__(self) -> None:
        if not self.placements:
            return
        if {place.impurity for place in self.placements} != set(range(len(self.impurities))):
            raise InputError("each impurity needs a place in the cell, and each place an impurity")
        for index, frame, flipped in self.placements:
            impurity = self.impurities[index]
            if len(impurity.blocks) != len(self.local) or (flipped and impurity.nambu):
                raise InputError("pairing must be in all blocks or in none, and flips no spins")
            if frame.shape != (self.functions, impurity.orbitals):
                raise InputError("a frame has a row for each function, a column for each orbital")
        frames = np.hstack([place.frame for place in self.placements])
        if np.abs(frames.T @ frames - np.eye(frames.shape[1])).max() > 1e-12:
            raise InputError("the orbitals of the atoms must be orthonormal")

    @property
    def functions(self) -> int:
        return self.local.shape[0] * self.local.shape[1] // 2

    @property
    def charge(self) -> Real:
        """The matrix of n in a block. It is −1 where the rows are holes."""
        signs = [1.0, -1.0] if len(self.local) == 1 else [1.0]
        return np.diag(np.repeat(signs, self.functions))

    @property
    def sites(self) -> int:
        """Those of the largest impurity, with its bath."""
        return max(sum(impurity.modes) // 2 for impurity in self.impurities)

    def reach(self, lattice: Lattice) -> float:
        """Return the scale of the largest terms in Ω."""
        reaches = (
            np.abs(impurity.one_body).sum() / 2 + np.abs(impurity.interaction.strengths).sum()
            for impurity in self.impurities
        )
        return float(max(reaches) + np.abs(self.local).max() + max(map(abs, lattice.edges)))

    def rows(self, place: Placement) -> Real:
        """Return a place's frame as [row of the cell's block, row of the impurity's]."""
        return block_diagonal([1.0 * place.frame] * (2 // len(self.local)))

    def pack(self) -> tuple[float, ...]:
        counts = len(self.impurities), len(self.placements)
        arrays: list[ArrayLike] = [[self.T, *counts, self.doubled, *self.cluster], self.local]
        for impurity in self.impurities:
            arrays.append(impurity.interaction.pack(impurity.nambu))
            arrays += [array for block in impurity.blocks for array in block]
        for index, frame, flipped in self.placements:
            arrays += [[index, flipped], frame]
        return tuple(_flattened(arrays))

    @classmethod
    def unpack(cls, numbers: Sequence[float]) -> BlockReference:
        arrays = _arrays(numbers)
        (T, distinct, places, doubled, *cluster), local = next(arrays).tolist(), next(arrays)
        impurities, placements, shape = [], [], tuple(map(int, cluster))
        for _ in range(int(distinct)):
            packed, blocks = next(arrays).tolist(), tuple(Star(*islice(arrays, 3)) for _ in local)
            orbitals, paired = len(blocks[0].level) * len(blocks) // 2, len(blocks) == 1
            interaction = Interaction.unpack(packed, orbitals, bonds(shape), paired)
            impurities.append(BlockImpurity(interaction, blocks))
        for _ in range(int(places)):
            index, flipped = next(arrays)
            placements.append(Placement(int(index), next(arrays), bool(flipped)))
        return cls(T, local, tuple(impurities), tuple(placements), shape, bool(doubled))


class BlockResult(NamedTuple):
    """What belongs to one block of an impurity. Σ is without the Hartree term of half filling."""

    gradient: Star  # δΩ = Σ gradient × δparameter, over all entries
    by_bath: Real  # the same by a symmetric matrix among the bath levels, whose diagonal is `eps`
    Z: Real  # ω (Im ζ)⁻¹ at the first Matsubara frequency, or close to 0 at T = 0
    density: Real  # the impurity's ⟨c†_i c_j⟩
    dmft_field: Complex  # [probe, row, row]: the level + Δ that DMFT asks for, ζ − 1/G_loc
    zeta: Complex  # [probe, row, row]: iω − Σ = 1/G' + level + Δ


@dataclass(frozen=True, eq=False)
class BlockPotential:
    """Ω of one cell, its partial derivative by each number of a `BlockReference`, and more."""

    omega: float
    by_T: float
    dmft_residual: float  # max |G_loc − G'|
    bath_residual: float  # R, summed over the placements and averaged over the spins
    felt_residual: float  # the part of it that Σ feels
    error: float  # of Ω, from thermal states that were left out and from the lattice's k-sum
    by_interaction: Real  # [impurity, strength]
    by_local: Real  # the lattice's ⟨c†_i c_j⟩, as `local`; for c↓† the diagonal is −n↓
    blocks: tuple[tuple[BlockResult, ...], ...]  # [impurity][block]

    def pack(self) -> list[float]:
        """Return flat numbers: shapes, and values in which the result is linear."""
        head = [self.omega, self.by_T, self.dmft_residual]
        head += [self.bath_residual, self.felt_residual, self.error]
        arrays: list[ArrayLike] = [head, self.by_interaction, self.by_local]
        for gradient, by_bath, Z, density, *probed in (
            result for results in self.blocks for result in results
        ):
            arrays += [*gradient, by_bath, Z, density, np.array(probed, complex).view(float)]
        return _flattened(arrays)

    @classmethod
    def unpack(cls, numbers: Sequence[float]) -> BlockPotential:
        arrays = _arrays(numbers)
        head, by_interaction, by_local = islice(arrays, 3)

        def block() -> BlockResult:
            level, eps, V, by_bath, Z, density, probed = islice(arrays, 7)
            return BlockResult(Star(level, eps, V), by_bath, Z, density, *probed.view(complex))

        blocks = tuple(tuple(block() for _ in by_local) for _ in by_interaction)
        omega, by_T, largest, residual, felt, error = head.tolist()
        return cls(omega, by_T, largest, residual, felt, error, by_interaction, by_local, blocks)


def _flattened(arrays: Sequence[ArrayLike]) -> list[float]:
    """Write each array as its number of axes, its shape and its entries."""
    numbers: list[float] = []
    for array in (np.asarray(values, float) for values in arrays):
        numbers += [*map(float, (array.ndim, *array.shape)), *array.ravel().tolist()]
    return numbers


def _arrays(numbers: Sequence[float]) -> Iterator[Real]:
    stream = iter(numbers)
    for axes in stream:
        shape = [round(length) for length in islice(stream, round(axes))]
        yield np.array(list(islice(stream, math.prod(shape))), float).reshape(shape)
