"""The semicircular DOS of the Bethe lattice."""

from __future__ import annotations

import math

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.lattice.bands.bethe_neel import frustrated_bethe
from hpcdia.lattice.base import Band, above_axis
from hpcdia.lattice.built_in import built_in
from hpcdia.lattice.quadrature.logarithm import log_of_one_plus


def semicircle(z: Complex) -> tuple[Complex, Complex]:
    """Return the root q of q + 1/q = z that lies inside the unit circle, and ln(1 + q²)."""
    q = 2 / (z + np.sqrt(z - 2) * np.sqrt(z + 2))
    return q, log_of_one_plus(q * q, z * q)


class Bethe(Band):
    """ρ(ε) = √(4t² − ε²) / 2πt², of bandwidth 4t.

    A random hopping t′ within each sublattice frustrates Néel order. The paramagnet then has the
    semicircle of the hopping √(t² + t′²).
    """

    name = "bethe"
    centre = 0.0
    symmetric = True

    def __init__(self, t: float = 1.0, t_prime: float = 0.0) -> None:
        self._t, self._t_prime = t, t_prime
        self.parameters = {"t": t, "t_prime": t_prime} if t_prime else {"t": t}
        self.spread = math.hypot(t, t_prime)
        self.edges = (-2 * self.spread, 2 * self.spread)
        self.kinks = np.array(self.edges)

    def transform(self, zeta: Complex) -> tuple[Complex, Complex]:
        """With q = tG: D = tq and L = q²/2 − ln(1 + q²)."""
        q, logarithm = semicircle(above_axis(zeta, self.spread))
        return self.spread * q, q * q / 2 - logarithm

    def dos(self, energy: Real) -> Real:
        return np.sqrt(np.maximum(4 - (energy / self.spread) ** 2, 0)) / (2 * np.pi * self.spread)

    def transport_function(self, energy: Real) -> Real:
        return self.dos(energy) * (4 * self.spread**2 - energy**2) / 3

    def _rebuilt(self, t_prime: float) -> Band:
        return built_in(self.name, t=self._t, t_prime=t_prime)

    def _staggered(self, zeta: Complex) -> tuple[Complex, Real]:
        unfrustrated = super()._staggered(zeta)
        if not self._t_prime:
            return unfrustrated
        z, within = zeta / self.spread, (self._t_prime / self.spread) ** 2
        D, L = frustrated_bethe(z, within, guess=np.reciprocal(z - unfrustrated[0] / self.spread))
        return self.spread * D, L
