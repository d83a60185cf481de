"""The blocks into which G, Σ and Δ of a site fall. Flavour 2m + σ is orbital m with spin σ."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.numerics.stacks import as_diagonal, diagonals


@dataclass(frozen=True)
class BlockStructure:
    """So many blocks of equal size. A function on them is an array [block, ..., row, row].

    Blocks of one row are the flavours, and two blocks are the spins. A single block holds c↑ of
    each orbital, and then c↓† of each. With spin-orbit coupling its rows are `spinors`, with c↓ in
    place of c↓†; for an impurity, the two halves are then the Kramers partners of `j_frame`.
    """

    count: int
    size: int
    spinors: bool = False

    @property
    def orbitals(self) -> int:
        return self.count * self.size // 2

    @property
    def has_holes(self) -> bool:
        return self.count == 1 and not self.spinors

    @cached_property
    def flavours(self) -> Index:
        """The flavour of each [block, row]."""
        flavours = np.arange(2 * self.orbitals)
        by_spin = flavours if self.size == 1 else flavours.reshape(-1, 2).T
        return by_spin.reshape(self.count, self.size)

    @cached_property
    def signs(self) -> Real:
        """1 for each [block, row] of particles, and −1 for holes."""
        return np.where(self.has_holes & (self.flavours % 2 == 1), -1.0, 1.0)

    @cached_property
    def charge(self) -> Real:
        """The matrix of the number of electrons."""
        return as_diagonal(self.signs)

    def by_flavour(self, values: np.ndarray, *, odd: bool = True) -> np.ndarray:
        """Return the diagonal as [flavour, ...], for particles.

        On the imaginary axis a hole has −f* where its particle has f, or else f* if f is not `odd`.
        """
        if self.size == 1:
            return values[..., 0, 0]
        entries = np.moveaxis(diagonals(values), -1, 1).reshape(-1, *values.shape[1:-2])
        holes = self.signs.ravel() < 0
        images = (-1 if odd else 1) * entries.conj()
        return np.where(holes, images.T, entries.T).T[self.flavours.ravel().argsort()]

    def from_flavours(self, values: np.ndarray) -> np.ndarray:
        """Undo `by_flavour` for an odd function, whose blocks are then diagonal."""
        entries = values[self.flavours]
        entries = np.where(self.signs.T < 0, -entries.conj().T, entries.T).T
        return as_diagonal(np.moveaxis(entries, 1, -1))

    def by_spin(self, values: Real) -> Real:
        """Return the real part of an odd matrix within each spin, as [spin, orbital, orbital]."""
        if self.count == 1:
            (both,), half = values, self.orbitals
            return np.array([both[:half, :half], self.signs[0, -1] * both[half:, half:]]).real
        return values if self.count == 2 else as_diagonal(values.reshape(-1, 2).T)

    def from_spins(self, up: Real, down: Real) -> Real:
        """Undo `by_spin`."""
        if self.count == 1:
            return np.block([[up, 0 * up], [0 * up, self.signs[0, -1] * down]])[None]
        if self.count == 2:
            return np.array([up, down])
        return np.array([up.diagonal(), down.diagonal()]).T.reshape(-1, 1, 1)


structure_of = cache(BlockStructure)
