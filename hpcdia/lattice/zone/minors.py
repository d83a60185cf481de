"""The average of ln|det(ζ − H)| over a set of Hermitian matrices H, for a diagonal ζ.

The determinant is a polynomial whose coefficients are the principal minors of H:

    det(ζ − H) / Π ζ = 1 + x,    x = Σ_S minor_S Π_{f ∈ S} (−1/ζ_f),

over the sets S of rows that are not empty. So one product of real matrices gives it for every H
and every frequency. A set is numbered by its bits.
"""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Complex, Real

_SMALL = 0.1  # below this |x|, ln(1 + x) − x is summed as a series
_SERIES = np.array([(-1) ** (n + 1) / n for n in range(17, 1, -1)])
_BLOCK = 16_384  # determinants at a time, which keeps the arrays in the cache


def principal_minors(matrices: Complex) -> Real:
    """Return [set, matrix] from Hermitian [matrix, row, column]. The empty set has the minor 1."""
    size = matrices.shape[-1]
    minors = np.ones((2**size, len(matrices)))
    for number, members in enumerate(_membership(size)[1:], 1):
        (rows,) = members.nonzero()
        first, last = rows[0], rows[-1]
        if rows.size == 1:
            minors[number] = matrices[:, first, first].real
        elif rows.size == 2:
            diagonal = minors[1 << first] * minors[1 << last]
            minors[number] = diagonal - np.abs(matrices[:, first, last]) ** 2
        else:
            minors[number] = np.linalg.det(matrices[:, rows[:, None], rows]).real
    return minors


class MatrixAverage:
    """The weights add up to one, and the diagonal of H averages to zero."""

    def __init__(self, minors: Real, weights: Real) -> None:
        self._minors, self._weights = minors, weights
        self._largest = np.abs(minors).max(axis=1)
        self._members = _membership(len(minors).bit_length() - 1)
        self._means = np.where(self._members.sum(axis=1) > 1, minors @ weights, 0)

    def __call__(self, zeta: Complex) -> tuple[Complex, Real]:
        """Return ζG − 1 of each row and ⟨ln|1 + x|⟩, for ζ[row, frequency] with Im ζ > 0."""
        monomials = np.ones((zeta.shape[1], 1), complex)
        for row in zeta:
            monomials = np.hstack([monomials, monomials / -row[:, None]])
        quotients, L = np.empty_like(monomials), np.empty(len(monomials))
        small = np.abs(monomials[:, 1:]) @ self._largest[1:] < _SMALL
        step = max(_BLOCK // self._weights.size, 2)
        for chosen, method in ((small, self._by_series), (~small, self._by_logarithm)):
            (index,) = chosen.nonzero()
            for start in range(0, index.size, step):
                part = index[start : start + step]
                quotients[part], L[part] = method(monomials[part])
        return -((monomials * quotients) @ self._members).T, L

    def _by_series(self, monomials: Complex) -> tuple[Complex, Real]:
        """Return ⟨minor/(1 + x)⟩ and ⟨ln|1 + x|⟩. The first order is averaged exactly."""
        x = monomials[:, 1:] @ self._minors[1:]
        logarithm = monomials @ self._means + (x * x * np.polyval(_SERIES, x)) @ self._weights
        return self._means - (self._weights * x / (1 + x)) @ self._minors.T, logarithm.real

    def _by_logarithm(self, monomials: Complex) -> tuple[Complex, Real]:
        """Return the same, in real arithmetic, which numpy does several times faster."""
        count = len(monomials)
        parts = np.vstack([monomials.real, monomials.imag]) @ self._minors
        square = parts[:count] ** 2 + parts[count:] ** 2
        logarithm = np.log(square) @ self._weights / 2
        parts.reshape(2, count, -1)[:] *= self._weights / square
        sums = parts @ self._minors.T
        return sums[:count] - 1j * sums[count:], logarithm


def _membership(size: int) -> Real:
    """Return [set, row]: one where the set holds the row."""
    return ((np.arange(2**size)[:, None] >> np.arange(size)) & 1).astype(float)
