"""Lattices without a closed form: a series in the moments far away, a quadrature nearby."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.lattice.base import Band, above_axis

# A series about a centre is used beyond FAR times the radius of its source. The terms then fall
# by that factor, and those after the first TERMS are below rounding.
FAR = 3.0
TERMS = 34

_CHUNK = 512  # points at a time, which bounds the memory


def powers(x: Complex, count: int) -> Complex:
    """Return x, x², …, x^count along a new last axis."""
    return np.multiply.accumulate(x[..., None].repeat(count, axis=-1), axis=-1)


class SeriesBand(Band):
    """Works in units of `unit`, so that no logarithm grows with the user's choice of units."""

    def __init__(self, unit: float, radius: float, moments: Real) -> None:
        """`moments[n]` is ⟨(ε / radius)ⁿ⟩ for n < TERMS, and the radius is in units of `unit`."""
        self._unit = unit
        self._radius = radius
        tail = np.concatenate([[0], moments[2:]])  # from n = 1, which vanishes about the centre
        if self.symmetric:
            tail[::2] = 0
        self._series = np.stack([tail, -tail / np.arange(1, TERMS)], axis=1).astype(complex)

    @abstractmethod
    def _nearby(self, z: Complex) -> tuple[Complex, Complex]:
        """Return G(z) and ∫ρ ln(z − ε), in units of `unit`, for a flat array with Im z > 0."""

    def transform(self, zeta: Complex) -> tuple[Complex, Complex]:
        _, D, L = self._evaluate(zeta)
        return D * self._unit, L

    def green(self, zeta: Complex) -> Complex:
        return self._evaluate(zeta)[0] / self._unit

    def _evaluate(self, zeta: Complex) -> Complex:
        """Return G, D and L, stacked."""
        z = above_axis(np.ravel(zeta), self._unit)
        values = np.empty((3, z.size), complex)
        is_far = np.abs(z) > FAR * self._radius
        for chosen, method in ((is_far, self._from_series), (~is_far, self._from_quadrature)):
            (index,) = chosen.nonzero()
            for start in range(0, index.size, _CHUNK):
                part = index[start : start + _CHUNK]
                values[:, part] = method(z[part])
        return values.reshape((3, *np.shape(zeta)))

    def _from_series(self, z: Complex) -> tuple[Complex, Complex, Complex]:
        excess, L = (powers(self._radius / z, TERMS - 1) @ self._series).T  # excess = zG − 1
        G = (1 + excess) / z
        return G, excess / G, L

    def _from_quadrature(self, z: Complex) -> tuple[Complex, Complex, Complex]:
        G, logarithm = self._nearby(z)
        L = logarithm - np.log(z)
        # Rounding must neither break a symmetry nor make a spectrum negative.
        G.imag = np.minimum(G.imag, -z.imag / (2 * FAR * self._radius) ** 2)
        if self.symmetric:
            on_axis = z.real == 0
            G.real[on_axis] = L.imag[on_axis] = 0
        return G, z - 1 / G, L
