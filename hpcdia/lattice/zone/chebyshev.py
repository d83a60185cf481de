"""The total DOS of a tight-binding Hamiltonian, as a series of Chebyshev's polynomials.

With the band inside c ± 2r, its moments μ_n = ⟨T_n((ε − c)/2r)⟩, and q + 1/q = (ζ − c)/r,

    G = q (1 + 2 Σ μ_n qⁿ) / r(1 − q²),    ∫ρ ln(ζ − ε) = ln(r/q) − 2 Σ μ_n qⁿ/n.

A mesh gives the moments exactly up to an order that grows with its size, and the series is faded
out there. The result is analytic in ζ and smooth on the real axis, and its error falls
exponentially with Im ζ.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.lattice.bands.bethe import semicircle
from hpcdia.lattice.base import above_axis
from hpcdia.lattice.quadrature.series import TERMS, SeriesBand, powers
from hpcdia.lattice.zone.hoppings import Hoppings
from hpcdia.lattice.zone.mesh import RESOLVED, Zone

_POINTS = 150_000  # distinct, at most
_ORDERS = 1200  # at most
_BLOCK = 32  # orders that are summed by one product of matrices
_MARGIN = 1.04  # keeps the band away from the ends of the interval, where the series is singular
_FEWER = 0.6  # the share of the orders from which the error is judged


class ChebyshevBand(SeriesBand):
    """The band of `levels` with `weights`, whose moments are trusted up to `orders`."""

    name = "chebyshev"
    centre = 0.0
    symmetric = False

    def __init__(self, levels: Real, weights: Real, orders: int) -> None:
        self.parameters = {}
        self.spread = math.sqrt(weights @ levels**2)
        self.edges = (float(levels.min()), float(levels.max()))
        self.kinks = np.array(self.edges)
        self._middle = sum(self.edges) / 2 / self.spread
        self._quarter = _MARGIN * np.ptp(levels) / 4 / self.spread
        x = (levels / self.spread - self._middle) / (2 * self._quarter)
        moments = _chebyshev_moments(x, weights, orders)
        self._terms = _faded(moments)
        self._dropped = self._terms[:, 1:].copy()
        fewer = _faded(moments[: round(_FEWER * orders)])[:, 1:]
        self._dropped[: len(fewer)] -= fewer
        radius = np.abs(levels).max()
        plain, terms = [], weights
        for _ in range(TERMS):
            plain.append(terms.sum())
            terms = terms * (levels / radius)
        super().__init__(self.spread, radius / self.spread, np.array(plain))

    def dos(self, energy: Real) -> Real:
        return -self.green(energy + 0j).imag / np.pi

    def error(self, zeta: Complex) -> Real:
        """Return the error of L: the size of the last terms, which exceed those left out."""
        q = self._root(above_axis(zeta, self.spread))
        return 2 * np.abs(_power_series(q, self._dropped)[:, 0])

    def _root(self, z: Complex) -> Complex:
        return semicircle((z - self._middle) / self._quarter)[0]

    def _nearby(self, z: Complex) -> tuple[Complex, Complex]:
        q = self._root(z)
        sums = _power_series(q, self._terms)
        G = q * (1 + sums[:, 0]) / (self._quarter * (1 - q * q))
        return G, np.log(self._quarter / q) - sums[:, 1]


@lru_cache(maxsize=8)  # so that a lattice is small when pickled, and a rank sets it up once
def total_band(hoppings: Hoppings) -> ChebyshevBand:
    """Return the DOS per orbital, for a Hamiltonian whose diagonal averages to zero."""
    zone = Zone(hoppings, _eigenvalues)
    shape = zone.finest(_POINTS)
    matrices, weights = zone.sample(shape)
    levels = _eigenvalues(matrices)
    # The order n of the series resolves 1/n of half the bandwidth.
    orders = np.ptp(levels) / 2 * RESOLVED / zone.height(shape, RESOLVED)
    weights = np.tile(weights, hoppings.size) / hoppings.size
    return ChebyshevBand(levels.ravel(), weights, int(np.clip(1.1 * orders, 2 * _BLOCK, _ORDERS)))


def _eigenvalues(matrices: Complex) -> Real:
    return np.linalg.eigvalsh(matrices).T


def _chebyshev_moments(x: Real, weights: Real, orders: int) -> Real:
    """Return ⟨T_n(x)⟩ from n = 1 on."""
    moments = np.empty(orders)
    before, now, twice = np.ones_like(x), x, 2 * x
    for order in range(orders):
        moments[order] = weights @ now
        before, now = now, twice * now - before
    return moments


def _faded(moments: Real) -> Complex:
    """Return the coefficients 2μ_n and 2μ_n/n, under a window that is flat at low orders."""
    orders = np.arange(1, moments.size + 1)
    window = np.array([math.erfc(9 * (order / moments.size - 0.68)) for order in orders])
    return np.stack([window * moments, window * moments / orders], axis=1).astype(complex)


def _power_series(q: Complex, terms: Complex) -> Complex:
    """Return Σ_n terms[n − 1] qⁿ for each column of terms, by Horner's rule in blocks."""
    low = powers(q, _BLOCK)
    sums = np.zeros((q.size, terms.shape[1]), complex)
    for start in reversed(range(0, len(terms), _BLOCK)):
        block = terms[start : start + _BLOCK]
        sums = sums * low[:, -1:] + low[:, : len(block)] @ block
    return sums
