"""The square lattice, with hopping to first and second neighbours."""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.errors import InputError
from hpcdia.lattice.bands.square_neel import frustrated_square
from hpcdia.lattice.base import Band
from hpcdia.lattice.built_in import built_in
from hpcdia.lattice.quadrature.contour import ContourBand, Distance, arithmetic_geometric_mean
from hpcdia.lattice.zone.hoppings import Hoppings

MAX_RATIO = 100


class Square(ContourBand):
    """ε(k) = −2t (cos kx + cos ky) − 4t′ cos kx cos ky."""

    name = "square"
    ordering_vector = np.array([0.5, 0.5])

    def __init__(self, t: float = 1.0, t_prime: float = 0.0) -> None:
        self._t_prime = t_prime
        self._ratio = ratio = t_prime / abs(t)  # the sign of t only shifts k by (π, π)
        if abs(ratio) > MAX_RATIO:
            raise InputError(f"t_prime = {t_prime:g} must be at most {MAX_RATIO} times t")
        self.parameters = {"t": t, "t_prime": t_prime}
        self.symmetric = t_prime == 0
        # The energies at k = (0, 0), (π, π) and (π, 0).
        self._gamma, self._corner, self._side = -4 - 4 * ratio, 4 - 4 * ratio, 4 * ratio
        saddle = [1 / ratio] if abs(ratio) > 0.5 else []  # it has left (π, 0) for the diagonal
        super().__init__(t, 4 + 4 * ratio**2, [self._gamma, self._corner, self._side, *saddle])

    def hoppings(self) -> Hoppings:
        t, t_prime = self._t, self._t_prime
        return Hoppings.from_bonds(
            {(1, 0, 0): t, (0, 1, 0): t, (1, 1, 0): t_prime, (1, -1, 0): t_prime}
        )

    def check_sublattices(self) -> None:
        """The checkerboard serves at any t′, which hops within its sublattices."""

    def _rebuilt(self, t_prime: float) -> Band:
        return built_in(self.name, t=self._t, t_prime=t_prime)

    def _staggered(self, zeta: Complex) -> tuple[Complex, Real]:
        if not self._ratio:
            return super()._staggered(zeta)
        D, L = frustrated_square(zeta / abs(self._t), self._ratio)
        return abs(self._t) * D, L

    def _continued_dos(self, middle: float, distance: Distance) -> Complex:
        """ρ = 1 / πM(|ε − 4t′|, 4√|t² − εt′|) between the energies of (0, 0) and (π, π)."""

        def beyond(energy: float) -> Complex:
            return distance(energy) * (1 if middle > energy else -1)

        ratio = self._ratio
        # |t² − εt′|, measured from the kink where it is smallest.
        if abs(ratio) > 0.5:
            square = abs(ratio) * beyond(1 / ratio)
        else:
            at_side = (self._corner - self._side) * (self._side - self._gamma) / 16
            square = at_side - ratio * distance(self._side)
        pockets = 1 if self._gamma < middle < self._corner else 2
        if pockets == 2 and middle * ratio > 1:
            second = np.sqrt(beyond(self._gamma)) * np.sqrt(beyond(self._corner))
        else:
            second = beyond(self._side)
        return pockets / (np.pi * arithmetic_geometric_mean(4 * np.sqrt(square), second))
