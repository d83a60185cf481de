"""A model in blocks as the engines see it: one vector of parameters, and its scales."""

from __future__ import annotations

from functools import cache, cached_property

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.impurity.model import THERMAL_REACH, Parameters
from hpcdia.impurity.star import Impurity


class MatrixParameters(Parameters):
    """Its `star` is in the order of the terms of its sectors."""

    # With few symmetries the transitions take most of the time. This saves a third of them.
    dense_reach = THERMAL_REACH

    def __init__(self, impurity: Impurity, channels: int) -> None:
        self.impurity, self.interaction, self._channels = impurity, impurity.interaction, channels
        h, first = impurity.one_body, impurity.modes[0]
        self.matrices = h[:first, :first], h[first:, first:]

    @cached_property
    def star(self) -> Real:
        entries = self.impurity.one_body[_triangles(*self.impurity.modes)]
        return np.append(self.interaction.strengths, entries)

    @property
    def channels(self) -> int:
        return self._channels

    @cached_property
    def bath(self) -> tuple[Real, Real]:
        h, levels = self.impurity.one_body, self.impurity.bath
        return h.diagonal()[levels], h[np.ix_(self.impurity.correlated, levels)]

    @cached_property
    def scale(self) -> float:
        h = self.impurity.one_body
        hopping = np.linalg.norm(h - np.diag(h.diagonal()), axis=1).max()
        return max(float(hopping), 1e-3 * self.norm)

    @cached_property
    def jacobi_margin(self) -> float:
        """Hopping among the rows may be frustrated, and then needs a margin too."""
        flips, h = self.interaction.transfer_bound, self.impurity.one_body
        plain, turned = (
            np.abs(np.linalg.eigvalsh(m)).sum() for m in (h, 2 * np.diag(np.diag(h)) - h)
        )
        within = max(np.abs(np.triu(block.level, 1)).max() for block in self.impurity.blocks)
        return float(flips + max(turned - plain, 0) / 2 + within / 4 + 0.1 * self.scale)

    def unfolded(self, gradient: Real) -> tuple[Real, Real]:
        """Return the derivatives by the strengths, and by h as a symmetric matrix."""
        upper = np.zeros(self.impurity.one_body.shape)
        by_strength, by_entry = np.split(gradient, [len(self.interaction.strengths)])
        upper[_triangles(*self.impurity.modes)] = by_entry
        return by_strength, (upper + upper.T) / 2


@cache
def _triangles(first: int, second: int) -> tuple[Index, Index]:
    rows, columns = np.hstack([np.triu_indices(first), first + np.array(np.triu_indices(second))])
    return rows, columns
