"""An impurity in blocks whose orbitals do not mix, in the smaller sectors of a `FlavourBasis`."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from hpcdia.arrays import Complex, Index, Real
from hpcdia.impurity.bath import Bath
from hpcdia.impurity.channels import FlavourChannels
from hpcdia.impurity.flavour_basis import FlavourBasis
from hpcdia.impurity.matrix_valued.symmetry import SAME, asymmetry_allowed
from hpcdia.impurity.model import FlavourParameters
from hpcdia.impurity.star import Impurity, Star
from hpcdia.impurity.symmetry import symmetry_of


class SeparateBasis(FlavourBasis):
    """Row m of the block of spin σ is flavour 2m + σ. `modes` are those of each flavour's bath."""

    def __init__(self, impurity: Impurity, modes: list[Index], kept: Complex | None) -> None:
        self._one_body, self._modes = impurity.one_body, modes
        self._rows = _rows_of_flavours(impurity.orbitals)
        self._correlated = impurity.correlated[self._rows]
        self.levels = self._one_body.diagonal()[self._correlated]
        self.baths = _baths(impurity, modes)
        lengths, interaction = tuple(map(len, modes)), impurity.interaction
        no_mirrors = (-1,) * len(modes)
        symmetry = symmetry_of(
            lengths, self._twins(kept), no_mirrors, interaction.operators, interaction.active
        )
        stars = (Star.of_row(level, b.eps, b.V) for level, b in zip(self.levels, self.baths))
        super().__init__(FlavourParameters.of(Impurity(interaction, tuple(stars)), symmetry))

    @classmethod
    def of(cls, impurity: Impurity, kept: Complex | None) -> SeparateBasis | None:
        """Return the basis, if the impurity and the matrix `kept` join no two orbitals."""
        interaction, h, rows = impurity.interaction, impurity.one_body, impurity.correlated
        if (
            impurity.structure.has_holes
            or interaction.operators.bonds
            or not interaction.conserved.parities
        ):
            return None
        if _largest_off_diagonal(h[rows[:, None], rows]) > 0:
            return None
        if kept is not None and _largest_off_diagonal(kept) > asymmetry_allowed(kept):
            return None
        coupled = h[rows[:, None], impurity.bath] != 0
        if (coupled.sum(axis=0) != 1).any() or not coupled.any(axis=1).all():
            return None
        modes = [impurity.bath[coupled[row]] for row in _rows_of_flavours(impurity.orbitals)]
        modes = [levels[h.diagonal()[levels].argsort()] for levels in modes]
        if not all(bath.is_reduced() for bath in _baths(impurity, modes)):
            return None
        return cls(impurity, modes, kept)

    def _twins(self, kept: Complex | None) -> tuple[int, ...]:
        """Return for each flavour the first one that is equal to it."""
        flavours, resolution = range(len(self.baths)), SAME * np.abs(self._one_body).max()

        def are_equal(f: int, g: int) -> bool:
            if kept is not None:
                first, second = kept.diagonal()[self._rows[[f, g]]]
                if abs(first - second) > asymmetry_allowed(kept):
                    return False
            same_level = abs(self.levels[f] - self.levels[g]) <= resolution
            return bool(same_level) and self.baths[f].equals(self.baths[g])

        return tuple(next(g for g in flavours if are_equal(f, g)) for f in flavours)

    @cached_property
    def patterns(self) -> Real:
        """G' = Σ channel's G' × pattern, as [channel, row, row]."""
        patterns = np.zeros((self.system.channels, len(self._rows), len(self._rows)))
        patterns[self.system.symmetry.channels, self._rows, self._rows] = 1
        return patterns

    def asymmetry(self, matrix: Complex) -> float:
        """Return by how much a matrix among the rows breaks the symmetry that is used."""
        symmetry, diagonal = self.system.symmetry, matrix.diagonal()[self._rows]
        unequal = np.abs(diagonal - diagonal[symmetry.leaders][symmetry.channels]).max()
        return max(float(unequal), _largest_off_diagonal(matrix))

    def particle_hole(self, *, dense: bool) -> Real | None:
        """The engines give all transitions."""
        return None

    def unfolded(self, gradient: Real) -> tuple[Real, Real]:
        """Return the derivatives by the strengths, and by h as a symmetric matrix."""
        by_strengths, stars = FlavourChannels(self.system).unfolded(gradient)
        matrix = np.zeros(self._one_body.shape)
        for row, modes, by_level, by_bath, by_V in zip(self._correlated, self._modes, *stars):
            signs, count = np.sign(self._one_body[row, modes]), len(modes)
            matrix[modes[:, None], modes] = np.outer(signs, signs) * by_bath[:count, :count]
            matrix[row, modes] = matrix[modes, row] = signs * by_V[:count, 0] / 2
            matrix[row, row] = by_level.item()
        return by_strengths, matrix


def _rows_of_flavours(orbitals: int) -> Index:
    return np.arange(2 * orbitals).reshape(2, orbitals).T.ravel()


def _baths(impurity: Impurity, modes: list[Index]) -> list[Bath]:
    h, rows = impurity.one_body, impurity.correlated[_rows_of_flavours(impurity.orbitals)]
    return [Bath(h.diagonal()[levels], np.abs(h[row, levels])) for row, levels in zip(rows, modes)]


def _largest_off_diagonal(matrix: Real | Complex) -> float:
    return float(np.abs(matrix - np.diag(matrix.diagonal())).max())
