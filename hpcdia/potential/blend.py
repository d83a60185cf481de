"""A path from a particle-hole symmetric band to any other."""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.lattice.base import Band


class Blend(Band):
    """A band mixed with its mirror image: symmetric at `skew` 0, and itself at `skew` 1."""

    def __init__(self, band: Band, skew: float) -> None:
        self._band, self._shares = band, np.array([1 + skew, 1 - skew]) / 2
        self.name, self.parameters = band.name, {**band.parameters, "skew": skew}
        self.centre, self.spread, self.symmetric = band.centre, band.spread, skew == 0
        self.kinks = np.union1d(band.kinks, -band.kinks)
        self.edges = (float(self.kinks[0]), float(self.kinks[-1]))

    def transform(self, zeta: Complex) -> tuple[Complex, Complex]:
        both = self._band.transform(np.concatenate([zeta, -zeta.conj()]))
        hybridisations, logarithms = (part.reshape(2, -1) for part in both)
        hybridisations[1], logarithms[1] = -hybridisations[1].conj(), logarithms[1].conj()
        greens = 1 / (zeta - hybridisations)
        mean = self._shares @ (hybridisations * greens) / (self._shares @ greens)
        return mean, self._shares @ logarithms

    def dos(self, energy: Real) -> Real:
        return self._shares[0] * self._band.dos(energy) + self._shares[1] * self._band.dos(-energy)
