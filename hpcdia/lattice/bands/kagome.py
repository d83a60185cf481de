"""The kagome lattice, per site."""

from __future__ import annotations

from math import comb

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.errors import InputError
from hpcdia.lattice.bands.honeycomb import Honeycomb
from hpcdia.lattice.quadrature.series import TERMS, SeriesBand
from hpcdia.lattice.zone.hoppings import HEXAGONAL, Hoppings


class Kagome(SeriesBand):
    """The honeycomb's two bands about −t, and a flat one at 2t with a third of the states."""

    name = "kagome"
    sides = HEXAGONAL
    symmetric = False
    centre = 0.0
    has_flat_band = True

    def __init__(self, t: float = 1.0) -> None:
        self.parameters, self._t, self._sign = {"t": t}, t, 1 if t > 0 else -1
        self._honeycomb, self.spread = Honeycomb(), 2 * abs(t)
        self.kinks = np.sort(t * np.array([-4.0, -2, -1, 0, 2]))
        self.edges = (float(self.kinks[0]), float(self.kinks[-1]))
        # The closed walks of 2n steps on the honeycomb are its even moments.
        walks = [sum(comb(n, k) ** 2 * comb(2 * k, k) for k in range(n + 1)) for n in range(TERMS)]
        shifted = [
            (-1) ** n * sum(comb(n, 2 * k) * walks[k] for k in range(n // 2 + 1))
            for n in range(TERMS)
        ]
        moments = [(2 * m + 2**n) / (3 * (4 * self._sign) ** n) for n, m in enumerate(shifted)]
        super().__init__(abs(t), 4, np.array(moments))

    def hoppings(self) -> Hoppings:
        """The rows are the corners of a triangle."""
        bonds = np.zeros((4, 3, 3), complex)
        bonds[[0, 0, 0, 1, 2, 3], [0, 1, 2, 0, 1, 2], [1, 2, 0, 1, 2, 0]] = -2 * self._t
        return Hoppings(np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [-1, -1, 0]]), bonds).hermitian()

    def check_sublattices(self) -> None:
        raise InputError("Néel order needs two sublattices, and the kagome lattice has three")

    def dos(self, energy: Real) -> Real:
        """The flat band is a δ-function, which only a broadening shows."""
        return 2 / 3 * self._honeycomb.dos(energy / abs(self._t) + self._sign) / abs(self._t)

    def _nearby(self, z: Complex) -> tuple[Complex, Complex]:
        shifted, flat = z + self._sign, z - 2 * self._sign
        G, _, L = self._honeycomb._evaluate(shifted)
        return (2 * G + 1 / flat) / 3, (2 * (L + np.log(shifted)) + np.log(flat)) / 3
