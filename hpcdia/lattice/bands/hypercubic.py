"""The hypercubic lattice in infinite dimensions."""

from __future__ import annotations

import math

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.lattice.quadrature.series import TERMS, SeriesBand

_EDGE = 9.0  # ρ is 1e-18 there
_RADIUS = 4.0  # the moment series is asymptotic, and exact to rounding beyond FAR times this
# The trapezoid rule on a line below the real axis has the error exp(−2π depth/step) at any ζ.
_STEP = 0.25
_NODES = np.arange(-36, 37) * _STEP - 1.5j
_WEIGHTS = _STEP * np.exp(-(_NODES**2) / 2) / math.sqrt(2 * math.pi)


class Hypercubic(SeriesBand):
    """The Gaussian of variance t²: hopping t/√(2d) to each neighbour, as d → ∞."""

    name = "hypercubic"
    centre = 0.0
    symmetric = True

    def __init__(self, t: float = 1.0) -> None:
        self.parameters = {"t": t}
        self.spread = abs(t)
        self.edges = (-_EDGE * abs(t), _EDGE * abs(t))
        self.kinks = np.array(self.edges)
        moments = [0 if n % 2 else math.prod(range(1, n, 2)) / _RADIUS**n for n in range(TERMS)]
        super().__init__(abs(t), _RADIUS, np.array(moments))

    def dos(self, energy: Real) -> Real:
        return np.exp(-((energy / self.spread) ** 2) / 2) / (math.sqrt(2 * math.pi) * self.spread)

    def transport_function(self, energy: Real) -> Real:
        """That of all d directions together, since each has only 1/d of it."""
        return self.spread**2 * self.dos(energy)

    def _nearby(self, z: Complex) -> tuple[Complex, Complex]:
        gap = z[:, None] - _NODES
        # numpy's complex logarithm is several times slower than its two real parts.
        logarithm = np.log(gap.real**2 + gap.imag**2) / 2 + 1j * np.angle(gap)
        return (1 / gap) @ _WEIGHTS, logarithm @ _WEIGHTS
