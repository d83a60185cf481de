"""The honeycomb lattice, per site."""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Complex
from hpcdia.lattice.quadrature.contour import ContourBand, Distance, arithmetic_geometric_mean
from hpcdia.lattice.zone.hoppings import HEXAGONAL, Hoppings


class Honeycomb(ContourBand):
    """ε(k) = ±t |1 + exp(ik₁) + exp(−ik₂)|, with Dirac's cones at 0 and saddles at ±t."""

    name = "honeycomb"
    sides = HEXAGONAL
    symmetric = True

    def __init__(self, t: float = 1.0) -> None:
        self.parameters = {"t": t}
        super().__init__(t, 3, [-3, -1, 0, 1, 3])

    def hoppings(self) -> Hoppings:
        """The rows are the two sublattices."""
        bonds = np.tile([[0, -2 * self._t], [0, 0]], (3, 1, 1)).astype(complex)
        return Hoppings(np.array([[0, 0, 0], [1, 0, 0], [0, -1, 0]]), bonds).hermitian()

    def _continued_dos(self, middle: float, distance: Distance) -> Complex:
        """With r = |ε/t|, ρ is r times that of the triangular lattice at 3 − r²."""
        sign = 1 if middle > 0 else -1
        r, past_saddle = sign * distance(0), sign * distance(sign)
        if abs(middle) < 1:
            first, gap = np.sqrt(3 - r) * (1 + r) ** 1.5, -past_saddle
        else:
            first, gap = 4 * np.sqrt(r), past_saddle
        return r / (np.pi * arithmetic_geometric_mean(first, gap * np.sqrt(gap) * np.sqrt(r + 3)))
