"""The star bath of the impurity."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hpcdia.arrays import Complex, Real

# Levels and couplings that differ by less than this fraction of the bath's size count as equal.
_SAME = 1e-13


@dataclass(frozen=True)
class Bath:
    """Levels `eps`, measured from μ, each coupled to the impurity by its `V`."""

    eps: Real
    V: Real

    @property
    def sites(self) -> int:
        return len(self.eps) + 1

    def hybridisation(self, z: Complex) -> Complex:
        """Return Δ(z) = Σ V² / (z − ε)."""
        return (1 / np.subtract.outer(z, self.eps)) @ self.V**2

    def reduced(self) -> tuple[Bath, Real]:
        """Return the smallest bath with the same Δ, ascending, and the map onto this one.

        Uncoupled levels go, and levels that coincide merge with V = √ΣV². Entry [l, m] of the map
        is the amplitude of the merged orbital m on level l.
        """
        coupled = np.flatnonzero(self.V**2)
        order = coupled[np.argsort(self.eps[coupled], kind="stable")]
        starts = np.diff(self.eps[order], prepend=-np.inf) > self._resolution()
        amplitudes = np.zeros((len(self.eps), int(starts.sum())))
        amplitudes[order, np.cumsum(starts) - 1] = self.V[order]
        V = np.linalg.norm(amplitudes, axis=0)
        return Bath(self.eps[order][starts], V), amplitudes / V

    def is_symmetric(self) -> bool:
        """Tell whether a reduced bath is its own image under ε → −ε."""
        mismatch = np.abs(self.eps + self.eps[::-1]) + np.abs(self.V - self.V[::-1])
        return bool(np.all(mismatch <= self._resolution()))

    def _resolution(self) -> float:
        return _SAME * float(np.abs(self.eps).sum() + np.abs(self.V).sum())
