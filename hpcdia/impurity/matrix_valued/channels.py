"""The `Channels` of a G′ whose blocks have several rows."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.matrix_valued.symmetry import asymmetry_allowed
from hpcdia.impurity.star import Impurity, StarGradient
from hpcdia.numerics.stacks import block_diagonal


class Patterned(Protocol):
    """A basis for which G′ = Σ channel × pattern, over the rows of all blocks."""

    @property
    def patterns(self) -> Real: ...

    def asymmetry(self, matrix: Complex) -> float:
        """Return by how much a matrix among the rows breaks the symmetry that is used."""

    def unfolded(self, gradient: Real) -> tuple[Real, Real]:
        """Return the derivatives by the strengths, and by h as a symmetric matrix."""


class MatrixChannels:
    """If `particle_hole` is given, the channels hold half of the transitions, and it the rest."""

    is_even = False

    def __init__(self, impurity: Impurity, basis: Patterned, particle_hole: Real | None) -> None:
        self._impurity, self._basis, self._particle_hole = impurity, basis, particle_hole
        self.is_halved = particle_hole is not None

    def blocks(self, values: Complex, opposite: Complex) -> Complex:
        whole, size = self._whole(values), self._impurity.structure.size
        if self._particle_hole is not None:
            whole += self._mirrored(self._whole(opposite))
        starts = range(0, whole.shape[1], size)
        return np.array([whole[:, i : i + size, i : i + size] for i in starts])

    def broken_by(self, coefficients: Complex) -> Complex | None:
        whole = block_diagonal(coefficients)
        sample = np.tensordot(2 + np.cos(np.arange(len(whole))), whole, 1)
        asymmetry = self._basis.asymmetry(sample)
        if self._particle_hole is not None:
            asymmetry = max(asymmetry, np.abs(self._mirrored(sample.conj()) - sample).max())
        return None if asymmetry <= asymmetry_allowed(sample) else sample

    def projected(self, coefficients: Complex) -> Complex:
        whole = block_diagonal(coefficients)
        if self._particle_hole is not None:
            whole += self._mirrored(whole.conj())
        return np.tensordot(self._basis.patterns, whole, ((1, 2), (1, 2)))

    def unfolded(self, gradient: Real) -> tuple[Real, StarGradient]:
        """The channels give the response to a symmetric δH, and there is none to any other."""
        by_strengths, matrix = self._basis.unfolded(gradient)
        if self._particle_hole is not None:
            matrix = (matrix - self._particle_hole @ matrix @ self._particle_hole.T) / 2
        return by_strengths, self._impurity.by_blocks(matrix)

    def _whole(self, channels: Complex) -> Complex:
        return np.tensordot(channels.T, self._basis.patterns, 1)

    def _mirrored(self, whole: Complex) -> Complex:
        """Return the half of G′(z) that the channels leave out, from their own half at −z."""
        assert self._particle_hole is not None
        signs = self._particle_hole.diagonal()[self._impurity.correlated]
        return -whole * np.outer(signs, signs)
