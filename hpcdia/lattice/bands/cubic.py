"""The simple cubic lattice."""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Complex
from hpcdia.lattice.quadrature.contour import ContourBand, Distance, arithmetic_geometric_mean
from hpcdia.lattice.zone.hoppings import Hoppings

# The tanh-sinh rule on (0, 1), which copes with singularities at and near the ends.
_STEP = 1 / 32
_U = np.arange(-126, 127) * _STEP
_S = 1 / (1 + np.exp(-np.pi * np.sinh(_U)))
_REST = 1 / (1 + np.exp(np.pi * np.sinh(_U)))  # 1 − s
_WEIGHTS = _STEP * np.pi * np.cosh(_U) * _S * _REST


class Cubic(ContourBand):
    """ε(k) = −2t (cos kx + cos ky + cos kz)."""

    name = "cubic"
    symmetric = True
    ordering_vector = np.array([0.5, 0.5, 0.5])

    def __init__(self, t: float = 1.0) -> None:
        self.parameters = {"t": t}
        super().__init__(t, 6, [-6, -2, 2, 6])

    def hoppings(self) -> Hoppings:
        return Hoppings.from_bonds(dict.fromkeys([(1, 0, 0), (0, 1, 0), (0, 0, 1)], self._t))

    def _continued_dos(self, middle: float, distance: Distance) -> Complex:
        """The square lattice's DOS at x, convolved with the chain's at ε − x."""
        if middle == 0:
            left, right = distance(-2)[:, None], -distance(2)[:, None]
            # From the plane's van Hove point, x = 0, to either end of the chain's band.
            return _convolve(left * _S, left, right) + _convolve(right * _S, right, left)
        sign = np.sign(middle)
        inner, outer = sign * distance(2 * sign)[:, None], -sign * distance(6 * sign)[:, None]
        # From the plane's edge, x = 4, to the chain's.
        return _convolve(inner + outer * _REST, outer, inner)


def _convolve(x: Complex, length: Complex, slack: Complex) -> Complex:
    """Integrate along x, which ends at one edge of the chain and starts `slack` from the other."""
    plane = 1 / (np.pi * arithmetic_geometric_mean(np.array(4 + 0j), x))
    chain = 1 / (np.pi * np.sqrt(length) * np.sqrt(_REST) * np.sqrt(slack + length * _S))
    return (length * plane * chain) @ _WEIGHTS
