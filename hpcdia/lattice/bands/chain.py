"""The one-dimensional chain."""

from __future__ import annotations

import math

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.lattice.bands.bethe import semicircle
from hpcdia.lattice.base import Band, above_axis
from hpcdia.lattice.zone.hoppings import Hoppings


class Chain(Band):
    """ε(k) = −2t cos k, so that ρ(ε) = 1 / π√(4t² − ε²)."""

    name = "chain"
    centre = 0.0
    symmetric = True
    ordering_vector = np.array([0.5])

    def __init__(self, t: float = 1.0) -> None:
        self.parameters = {"t": t}
        self._t, self._hopping = t, abs(t)
        self.spread = math.sqrt(2) * abs(t)
        self.edges = (-2 * abs(t), 2 * abs(t))
        self.kinks = np.array(self.edges)

    def transform(self, zeta: Complex) -> tuple[Complex, Complex]:
        """With q + 1/q = ζ/t: D = 2tq and L = −ln(1 + q²)."""
        q, logarithm = semicircle(above_axis(zeta, self._hopping))
        return 2 * self._hopping * q, -logarithm

    def green(self, zeta: Complex) -> Complex:
        """G diverges at the edges, where ζ − D would cancel."""
        z = above_axis(zeta, self._hopping)
        return np.reciprocal(self._hopping * np.sqrt(z - 2) * np.sqrt(z + 2))

    def dos(self, energy: Real) -> Real:
        return np.where(np.abs(energy) < self.edges[1], -self.green(energy + 0j).imag / np.pi, 0)

    def hoppings(self) -> Hoppings:
        return Hoppings.from_bonds({(1, 0, 0): self._t})
