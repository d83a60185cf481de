"""An impurity model whose one-body part comes in real blocks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Index, Real
from hpcdia.errors import InputError
from hpcdia.model.interaction import Interaction


class Star(NamedTuple):
    """One block: a symmetric `level`, and bath levels `eps` coupled by V[level, row]."""

    level: Real
    eps: Real
    V: Real

    def field(self, z: Complex) -> Complex:
        """Return level + Δ(z) = level + Σ V Vᵀ/(z − ε), as [z, row, column]."""
        poles = self.V.T / np.subtract.outer(z, self.eps)[:, None]
        return np.asarray(self.level + poles @ self.V, complex)

    def matrix(self) -> Real:
        """Return the one-body matrix of the rows, and then the bath."""
        size = len(self.level)
        matrix = np.diag(np.append(np.zeros(size), self.eps))
        matrix[:size, :size] = self.level
        matrix[size:, :size], matrix[:size, size:] = self.V, self.V.T
        return matrix

    @classmethod
    def nambu(cls, up: Star, down: Star, pairing: Real) -> Star:
        """Return the block of (c↑, c↓†), with Σ pairing_ij c†_i↑ c†_j↓ + h.c. added."""
        level = np.block([[up.level, pairing], [pairing.T, -down.level]])
        return cls(level, np.append(up.eps, -down.eps), block_diagonal([up.V, -down.V]))


@dataclass(frozen=True, eq=False)
class BlockImpurity:
    """H = interaction + Σ h_ij (c†_i c_j − δ_ij/2), with h the `Star.matrix` of each block.

    Two blocks are the spins. One block holds the spinors (c↑ of each orbital, c↓† of each).
    The orbitals are an atom's, or the sites of a cluster.
    """

    interaction: Interaction
    blocks: tuple[Star, ...]

    def __post_init__(self) -> None:
        size = len(self.blocks[0].level)
        if len(self.blocks) > 2 or (self.nambu and size % 2):
            raise InputError("an impurity has a block for each spin, or one of Nambu spinors")
        for level, eps, V in self.blocks:
            if level.shape != (size, size) or V.shape != (len(eps), size):
                raise InputError(f"a block needs a {size} × {size} level, and V[level, {size}]")
            if np.abs(level - level.T).max() > 1e-12 * (np.abs(level).max() + np.abs(V).sum()):
                raise InputError("the level matrix of a block must be symmetric")
        if self.interaction.orbitals != self.orbitals:
            raise InputError("the interaction and the blocks must have the same orbitals")
        if self.nambu and any(self.interaction.operators.transfers):
            raise InputError("pairing is supported for one band, not for several orbitals")

    @property
    def nambu(self) -> bool:
        return len(self.blocks) == 1

    @property
    def orbitals(self) -> int:
        return len(self.blocks[0].level) * len(self.blocks) // 2

    @cached_property
    def modes(self) -> tuple[int, int]:
        """The modes of the two species that are conserved. Nambu spinors are all of the first."""
        first, *rest = (len(level) + len(eps) for level, eps, _ in self.blocks)
        return first, sum(rest)

    @cached_property
    def one_body(self) -> Real:
        """h, among the modes of all blocks."""
        return block_diagonal([block.matrix() for block in self.blocks])

    @cached_property
    def correlated(self) -> Index:
        """The modes that are the rows of the blocks."""
        correlated = np.arange(self.orbitals)
        return np.append(correlated, correlated + (self.orbitals if self.nambu else self.modes[0]))

    @cached_property
    def bath(self) -> Index:
        """The other modes."""
        return np.delete(np.arange(sum(self.modes)), self.correlated)


def block_diagonal(blocks: Sequence[np.ndarray]) -> np.ndarray:
    """Join matrices, or stacks of them. scipy's would load scipy for the smallest model."""
    rows, columns = (sum(block.shape[axis] for block in blocks) for axis in (-2, -1))
    whole = np.zeros((*blocks[0].shape[:-2], rows, columns), blocks[0].dtype)
    top = left = 0
    for block in blocks:
        height, width = block.shape[-2:]
        whole[..., top : top + height, left : left + width] = block
        top, left = top + height, left + width
    return whole
