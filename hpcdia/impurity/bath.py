"""The star bath of the impurity."""

from __future__ import annotations

import math
from operator import sub
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Real

# Levels and couplings that differ by less than this fraction of the bath's size count as equal.
_SAME = 1e-13
# The square of a weaker coupling is zero.
_UNDERFLOW = 1e-160


class Bath(NamedTuple):
    """Levels `eps`, measured from μ, each coupled to the impurity by its `V`."""

    eps: Real
    V: Real

    @property
    def sites(self) -> int:
        return len(self.eps) + 1

    def hybridisation(self, z: Complex) -> Complex:
        """Return Δ(z) = Σ V² / (z − ε)."""
        return np.dot(1 / np.subtract.outer(z, self.eps), self.V**2)

    def is_reduced(self, weakest: float = 0.0) -> bool:
        """Tell whether `reduced` would change nothing."""
        eps, V = self.eps.tolist(), self.V.tolist()
        resolution = _SAME * sum(map(abs, eps + V))
        apart = min(map(sub, eps[1:], eps), default=math.inf) > resolution
        return apart and min(V, default=math.inf) > max(weakest, _UNDERFLOW)

    def reduced(self, weakest: float = 0.0) -> tuple[Bath, Real]:
        """Return the smallest bath with the same Δ, ascending, and the map onto this one.

        Levels with |V| ≤ `weakest` go, and those that coincide merge with V = √ΣV². Entry [l, m]
        of the map is the amplitude of the merged orbital m on level l.
        """
        levels, couplings = self.eps.tolist(), self.V.tolist()
        resolution = _SAME * self.size
        groups: list[list[int]] = []
        for index in sorted(range(len(levels)), key=levels.__getitem__):
            if abs(couplings[index]) > max(weakest, _UNDERFLOW):
                if not groups or levels[index] - levels[groups[-1][0]] > resolution:
                    groups.append([])
                groups[-1].append(index)
        V = [math.hypot(*(couplings[index] for index in group)) for group in groups]
        amplitudes = np.zeros((len(levels), len(groups)))
        for column, group in enumerate(groups):
            for index in group:
                amplitudes[index, column] = couplings[index] / V[column]
        return Bath(np.array([levels[group[0]] for group in groups]), np.array(V)), amplitudes

    def equals(self, other: Bath, sense: int = 1) -> bool:
        """Tell whether two reduced baths are the same to rounding, after ε → `sense` × ε."""
        if len(self.eps) != len(other.eps):
            return False
        mine = self.eps.tolist() + self.V.tolist()
        theirs = [sense * eps for eps in other.eps.tolist()[::sense]] + other.V.tolist()[::sense]
        return max(map(abs, map(sub, mine, theirs)), default=0) <= _SAME * sum(map(abs, mine))

    @property
    def size(self) -> float:
        """Σ |ε| + |V|."""
        return float(sum(map(abs, self.eps.tolist() + self.V.tolist())))
