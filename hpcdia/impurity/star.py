"""An impurity model: an interaction, and a star of bath levels on each block."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Index, Real
from hpcdia.impurity.bath import Bath
from hpcdia.model.interaction import Interaction
from hpcdia.model.structure import BlockStructure, structure_of
from hpcdia.numerics.stacks import adjoint, block_diagonal, hermitian_part, product


class Star(NamedTuple):
    """A Hermitian `level`, and bath levels `eps` coupled by V[level, row].

    That is one block or, with one more axis in front, all blocks of an impurity. With spin-orbit
    coupling, `level` and V may both be complex.
    """

    level: Real
    eps: Real
    V: Real

    @classmethod
    def of_row(cls, level: float, eps: Real, V: Real) -> Star:
        """Return a block of one row."""
        return cls(np.array([[level]], float), eps, V[:, None])

    @classmethod
    def nambu(cls, up: Star, down: Star, pairing: Real) -> Star:
        """Return the block of (c↑, c↓†), with Σ pairing_ij c†_i↑ c†_j↓ + h.c. added."""
        level = np.block([[up.level, pairing], [pairing.T, -down.level]])
        return cls(level, np.append(up.eps, -down.eps), block_diagonal([up.V, -down.V]))

    def propagators(self, z: Complex) -> Complex:
        """Return 1/(z − ε) as [..., z, level]."""
        return 1 / (z[:, None] - self.eps[..., None, :])

    def field(self, z: Complex) -> Complex:
        """Return level + Δ(z) = level + Σ V† V/(z − ε), as [..., z, row, column]."""
        V, size = self.V, self.level.shape[-1]
        if size == 1:
            return (self.propagators(z) @ (V * V) + self.level)[..., None]
        residues = (V.conj()[..., None] * V[..., None, :]).reshape(*self.eps.shape, size * size)
        hybridisation = (self.propagators(z) @ residues).reshape(*V.shape[:-2], -1, size, size)
        return hybridisation + self.level[..., None, :, :]

    def pullback(self, z: Complex, coefficients: Complex) -> StarGradient:
        """Return the derivatives of Re Σ_z Tr(coefficient field), for a stack of blocks."""
        if self.is_complex:
            return self._complex_pullback(z, coefficients)
        blocks, levels, rows = self.V.shape
        hops = self.propagators(z)[..., None] * self.V[:, None]  # [block, z, level, row]
        pulled = product(hops, coefficients)
        left, right = (
            a.swapaxes(1, 2).reshape(blocks, levels, len(z) * rows) for a in (pulled, hops)
        )
        return StarGradient(
            np.add.reduce(coefficients.real, 1),
            (left @ right.swapaxes(1, 2)).real,
            2 * np.add.reduce(pulled.real, 1),
        )

    def _complex_pullback(self, z: Complex, coefficients: Complex) -> StarGradient:
        propagators, V = self.propagators(z)[..., None], self.V[:, None]
        pulled = propagators * V @ coefficients
        by_V = pulled + propagators.conj() * V @ adjoint(coefficients)
        by_bath = pulled @ (propagators * V.conj()).swapaxes(2, 3)
        by_level, by_bath = (hermitian_part(by.sum(axis=1)) + 0j for by in (coefficients, by_bath))
        return StarGradient(by_level, by_bath, by_V.sum(axis=1))

    @property
    def is_complex(self) -> bool:
        return self.level.dtype.kind == "c"

    def matrix(self) -> Real:
        """Return the one-body matrix of one block: its rows, and then its bath."""
        size = len(self.level)
        matrix = np.diag(np.append(np.zeros(size, self.level.dtype), self.eps))
        matrix[:size, :size] = self.level
        matrix[size:, :size], matrix[:size, size:] = self.V, adjoint(self.V)
        return matrix


class StarGradient(NamedTuple):
    """The derivatives by the numbers of all blocks, so that δΩ = Re Σ derivative* × δentry.

    `bath` is that by a Hermitian matrix among the bath levels, whose diagonal holds their energies.
    """

    level: Real  # [block, row, row]
    bath: Real  # [block, level, level]
    V: Real  # [block, level, row]

    @property
    def eps(self) -> Real:
        return self.bath.diagonal(0, 1, 2).real


@dataclass(frozen=True, eq=False)
class Impurity:
    """H = interaction + Σ h_ij (c†_i c_j − δ_ij/2), with h the `Star.matrix` of each block.

    Each block may have its own number of bath levels. The orbitals are an atom's, or the sites of a
    cluster.
    """

    interaction: Interaction
    blocks: tuple[Star, ...]

    @property
    def structure(self) -> BlockStructure:
        spinors = bool(self.interaction.operators.harmonics)
        return structure_of(len(self.blocks), len(self.blocks[0].level), spinors)

    @property
    def orbitals(self) -> int:
        return self.interaction.orbitals

    @property
    def sites(self) -> float:
        """Those of the impurity and its bath together."""
        return self.orbitals + sum([len(block.eps) for block in self.blocks]) / 2

    @cached_property
    def stacked(self) -> Star:
        """All blocks at once. Shorter baths are filled up with uncoupled levels at zero."""
        levels, eps, V = zip(*self.blocks)
        return Star(np.array(levels), padded(eps), padded(V))

    @property
    def reach(self) -> float:
        """A bound on the energy of any excitation that adds or removes an electron."""
        level, eps, V = self.stacked
        size, count = level.shape[-1], eps.shape[-1]
        largest = max(map(abs, level.ravel().tolist() + eps.ravel().tolist()))
        # A state can give up the energy of several electrons at once.
        one_body = size * largest + (size + count) * max(map(abs, V.ravel().tolist()), default=0)
        return self.interaction.reach + 2 * self.orbitals * float(one_body)

    @cached_property
    def baths(self) -> list[Bath]:
        """That of each flavour, if the blocks have one row."""
        return [Bath(eps, V[:, 0]) for _, eps, V in self.blocks]

    def with_baths(self, baths: Sequence[Bath]) -> Impurity:
        """Return the impurity with other `baths`."""
        blocks = (Star(b.level, bath.eps, bath.V[:, None]) for b, bath in zip(self.blocks, baths))
        return Impurity(self.interaction, tuple(blocks))

    @cached_property
    def modes(self) -> tuple[int, int]:
        """The modes of the first block and of the second. Nambu spinors are all of the first."""
        first, *rest = (len(level) + len(eps) for level, eps, _ in self.blocks)
        return first, sum(rest)

    @cached_property
    def one_body(self) -> Real:
        """h, among the modes of all blocks."""
        return block_diagonal([block.matrix() for block in self.blocks])

    @cached_property
    def correlated(self) -> Index:
        """The modes that are the rows of the blocks."""
        is_row = [[True] * len(level) + [False] * len(eps) for level, eps, _ in self.blocks]
        return np.flatnonzero(np.concatenate(is_row))

    @cached_property
    def bath(self) -> Index:
        """The other modes."""
        return np.delete(np.arange(sum(self.modes)), self.correlated)

    def by_blocks(self, by_one_body: Real) -> StarGradient:
        """Return the derivatives by the blocks, from that by h as a Hermitian matrix."""
        matrix, blocks, end = by_one_body, [], 0
        for level, eps, _ in self.blocks:
            rows = slice(end, end + len(level))
            bath = slice(rows.stop, end := rows.stop + len(eps))
            blocks.append((matrix[rows, rows], matrix[bath, bath], 2 * matrix[bath, rows]))
        return StarGradient(*map(padded, zip(*blocks)))


def free_levels(eps: Real, T: float) -> tuple[Real, Real]:
    """Return the grand potential of each free mode ε (n − ½), and its derivative by ε."""
    if T == 0:
        return -np.abs(eps) / 2, -np.sign(eps) / 2
    half = eps / (2 * T)
    return -T * np.logaddexp(half, -half), -0.5 * np.tanh(half)


def padded(arrays: Sequence[Real]) -> Real:
    """Stack arrays, and fill up the smaller ones with zeros."""
    if len(shapes := {array.shape for array in arrays}) == 1:
        return np.array(arrays)
    stack = np.zeros((len(arrays), *map(max, zip(*shapes))))
    for whole, array in zip(stack, arrays):
        whole[tuple(map(slice, array.shape))] = array
    return stack
