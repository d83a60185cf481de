"""The triangular lattice."""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Complex
from hpcdia.errors import InputError
from hpcdia.lattice.quadrature.contour import ContourBand, Distance, arithmetic_geometric_mean
from hpcdia.lattice.zone.hoppings import HEXAGONAL, Hoppings


class Triangular(ContourBand):
    """ε(k) = −2t (cos k₁ + cos k₂ + cos(k₁ + k₂)), from −6t to 3t, with a saddle at 2t."""

    name = "triangular"
    sides = HEXAGONAL
    symmetric = False

    def __init__(self, t: float = 1.0) -> None:
        self.parameters = {"t": t}
        self._sign = 1 if t > 0 else -1
        super().__init__(t, 6, [self._sign * energy for energy in (-6, 2, 3)])

    def hoppings(self) -> Hoppings:
        return Hoppings.from_bonds(dict.fromkeys([(1, 0, 0), (0, 1, 0), (1, 1, 0)], self._t))

    def check_sublattices(self) -> None:
        raise InputError(
            "Néel order needs two sublattices, and the triangular lattice has none: "
            "the neighbours of a site are neighbours of each other"
        )

    def _continued_dos(self, middle: float, distance: Distance) -> Complex:
        """With r = √(3 − ε/t): ρ = 1 / πM(√max(16r, (3 − r)(1 + r)³), √(|r − 1|³ (r + 3)))."""
        sign = self._sign
        r = np.sqrt(-sign * distance(3 * sign))
        past_saddle = sign * distance(2 * sign) / (1 + r)  # 1 − r
        if sign * middle > 2:
            first, gap = np.sqrt(3 - r) * (1 + r) ** 1.5, past_saddle
        else:
            first, gap = 4 * np.sqrt(r), -past_saddle
        return 1 / (np.pi * arithmetic_geometric_mean(first, gap * np.sqrt(gap) * np.sqrt(r + 3)))
