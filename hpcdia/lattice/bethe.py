"""The semicircular DOS of the Bethe lattice."""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.lattice.base import Band, above_axis
from hpcdia.lattice.logarithm import log_of_one_plus


def semicircle(z: Complex) -> tuple[Complex, Complex]:
    """Return the root q of q + 1/q = z that lies inside the unit circle, and ln(1 + q²)."""
    q = 2 / (z + np.sqrt(z - 2) * np.sqrt(z + 2))
    return q, log_of_one_plus(q * q, z * q)


class Bethe(Band):
    """ρ(ε) = √(4t² − ε²) / 2πt², of bandwidth 4t."""

    name = "bethe"
    centre = 0.0
    symmetric = True

    def __init__(self, t: float = 1.0) -> None:
        self.parameters = {"t": t}
        self.spread = abs(t)
        self.edges = (-2 * self.spread, 2 * self.spread)
        self.kinks = np.array(self.edges)

    def transform(self, zeta: Complex) -> tuple[Complex, Complex]:
        """With q = tG: D = tq and L = q²/2 − ln(1 + q²)."""
        q, logarithm = semicircle(above_axis(zeta, self.spread))
        return self.spread * q, q * q / 2 - logarithm

    def dos(self, energy: Real) -> Real:
        return np.sqrt(np.maximum(4 - (energy / self.spread) ** 2, 0)) / (2 * np.pi * self.spread)
