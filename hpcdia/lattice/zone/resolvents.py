"""The compiled sum of (A − H_k)⁻¹ and of ln|det(A − H_k)| over k-points.

Im A is positive definite, so Gauss and Jordan's elimination needs no pivoting. The same steps then
serve many k-points at once, which run along the innermost axis with real and imaginary parts apart.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.numerics.compiled import compiled

_LANES = 32  # k-points that are eliminated together
_LARGE = 1e150  # a product of pivots beyond this goes into the logarithm, before it can overflow


class Points(NamedTuple):
    """H at some k-points, as [group, real or imaginary, row, column, lane], with their weights."""

    matrices: Real
    weights: Real  # [group, lane]

    @classmethod
    def of(cls, matrices: Complex, weights: Real) -> Points:
        """The last group is filled up with points of no weight."""
        spare, size = -len(weights) % _LANES, matrices.shape[1]
        matrices = np.concatenate([matrices, np.zeros((spare, size, size))])
        parts = np.stack([matrices.real, matrices.imag], axis=1).reshape(-1, _LANES, 2, size, size)
        groups = np.append(weights, np.zeros(spare)).reshape(-1, _LANES)
        return cls(np.ascontiguousarray(np.moveaxis(parts, 1, -1)), groups)

    def average(self, A: Complex, omega: Real) -> tuple[Real, Complex]:
        """Return ⟨ln|det((A − H_k)/ω)|⟩ and ⟨(A − H_k)⁻¹⟩ for each A."""
        logarithms, green = np.empty(len(A)), np.empty(A.shape, complex)
        _average(np.ascontiguousarray(A), np.array(omega, float), *self, logarithms, green)
        return logarithms, green


@compiled
def _average(
    A: Complex, omega: Real, points: Real, weights: Real, logarithms: Real, green: Complex
) -> None:
    size = A.shape[1]
    real, imaginary = np.empty((size, size, _LANES)), np.empty((size, size, _LANES))
    total = np.empty((2, size, size, _LANES))
    for f in range(len(A)):
        total[:], logarithm = 0.0, 0.0
        for group in range(len(weights)):
            H, weight = points[group], weights[group]
            for i in range(size):
                for j in range(size):
                    a, b = A[f, i, j].real, A[f, i, j].imag
                    for k in range(_LANES):
                        real[i, j, k] = a - H[0, i, j, k]
                        imaginary[i, j, k] = b - H[1, i, j, k]
            logarithm += _invert(real, imaginary, omega[f], weight)
            for i in range(size):
                for j in range(size):
                    for k in range(_LANES):
                        total[0, i, j, k] += weight[k] * real[i, j, k]
                        total[1, i, j, k] += weight[k] * imaginary[i, j, k]
        logarithms[f] = logarithm
        for i in range(size):
            for j in range(size):
                green[f, i, j] = complex(total[0, i, j].sum(), total[1, i, j].sum())


@compiled
def _invert(real: Real, imaginary: Real, unit: float, weight: Real) -> float:
    """Invert the matrix of each lane in place, and return Σ weight × ln|det(matrix/unit)|."""
    size = len(real)
    squares, logarithm = np.ones(_LANES), 0.0
    a, b = np.empty(_LANES), np.empty(_LANES)  # a factor a + ib for each lane
    row_a, row_b = np.empty((size, _LANES)), np.empty((size, _LANES))
    for p in range(size):
        for k in range(_LANES):
            square = real[p, p, k] ** 2 + imaginary[p, p, k] ** 2
            a[k], b[k] = real[p, p, k] / square, -imaginary[p, p, k] / square
            real[p, p, k], imaginary[p, p, k] = 1.0, 0.0
            squares[k] *= square / unit**2
        for k in range(_LANES):
            if squares[k] > _LARGE or p == size - 1:
                logarithm += weight[k] * np.log(squares[k]) / 2
                squares[k] = 1.0
        for j in range(size):
            for k in range(_LANES):
                x, y = real[p, j, k], imaginary[p, j, k]
                row_a[j, k], row_b[j, k] = a[k] * x - b[k] * y, a[k] * y + b[k] * x
        for i in range(size):
            if i == p:
                continue
            for k in range(_LANES):
                a[k], b[k] = real[i, p, k], imaginary[i, p, k]
                real[i, p, k] = imaginary[i, p, k] = 0.0
            for j in range(size):
                for k in range(_LANES):
                    real[i, j, k] -= a[k] * row_a[j, k] - b[k] * row_b[j, k]
                    imaginary[i, j, k] -= a[k] * row_b[j, k] + b[k] * row_a[j, k]
        for j in range(size):
            for k in range(_LANES):
                real[p, j, k], imaginary[p, j, k] = row_a[j, k], row_b[j, k]
    return logarithm
