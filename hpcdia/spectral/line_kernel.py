"""The compiled integral of Tr v_a A(ω) v_b A(ω′) along lines of k.

A cold metal's A is far narrower than any mesh. So each line is crossed in Gauss panels, whose
length is a fraction of the distance to the nearest pole of G. The cost grows only as ln(1/Im Σ).

All matrices of one point lie in one array, and the helpers get their indices. A view of each would
cost more than the arithmetic.
"""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.numerics.compiled import compiled

_NODES = 0.5 + 0.15**0.5 * np.array([-1.0, 0.0, 1.0])
_WEIGHTS = np.array([5.0, 8.0, 5.0]) / 18
_REACH = 0.6  # of the distance to a pole. The integral then errs by about 1e-4
_SHORTEST = 1e-13
# The places in that array: H and up to three velocities, v A for each frequency, and the rest.
_H, _VELOCITY, _CURRENT, _SLOPE, _GREEN, _SPECTRAL, _SCRATCH, _MATRICES = (
    0,
    1,
    4,
    10,
    11,
    12,
    13,
    14,
)


@compiled
def integrate(
    harmonics: Complex, zetas: Complex, table: Real, end: float, longest: float, totals: Real
) -> int:
    """Integrate over 0 < s < `end`, and return the number of points that it took.

    `harmonics[line, m, operator, row, row]` multiply exp(2πi m s), with m = 0 in the middle. The
    operators are H and the velocities; a single line serves all samples. `zetas[sample, frequency]`
    has one or two frequencies. `table[node, column]` holds weights on even nodes from 0 to `end`.
    `totals[sample, column, a, b]` receives the results.
    """
    count, axes, size = harmonics.shape[1], harmonics.shape[2] - 1, harmonics.shape[3]
    area, last, middle = size * size, zetas.shape[1] - 1, count // 2
    terms = harmonics.reshape(len(harmonics), count, -1)
    work = np.zeros((_MATRICES, size, size), np.complex128)
    flat, phases, points = work.reshape(-1), np.ones(count, np.complex128), 0
    for sample in range(len(zetas)):
        line, curvature = (
            min(sample, len(terms) - 1),
            0.0,
        )  # about the r.m.s. of d²H/ds²/2 on one band
        for m in range(count):
            curvature += (2 * (np.pi * (m - middle)) ** 2 * _norm(harmonics[line, m], _H)) ** 2
        curvature = np.sqrt(curvature / size)
        start, length = 0.0, 0.0  # the first panel has no length, and only measures the next
        while start < end:
            rate = 1e-300
            for node in range(0 if length else 2, 3):
                s = start + length * _NODES[node]
                turn = complex(np.cos(2 * np.pi * s), np.sin(2 * np.pi * s))
                for m in range(middle + 1, count):
                    phases[m] = phases[m - 1] * turn
                    phases[count - 1 - m] = phases[m].conjugate()
                for i in range((axes + 1) * area):
                    total = 0j
                    for m in range(count):
                        total += phases[m] * terms[line, m, i]
                    flat[i] = total
                for i in range(area if node == 2 else 0):
                    total = 0j
                    for m in range(count):
                        total += (m - middle) * phases[m] * terms[line, m, i]
                    flat[_SLOPE * area + i] = 2j * np.pi * total
                for side in range(last + 1):
                    _spectral(work, zetas, sample, side)
                    for a in range(axes):
                        _multiply(work, _VELOCITY + a, _SPECTRAL, _CURRENT + 3 * side + a)
                    if node == 2:
                        _multiply(work, _GREEN, _SLOPE, _SPECTRAL)
                        _multiply(work, _SPECTRAL, _SPECTRAL, _SCRATCH)
                        square = _norm(work, _SCRATCH) + curvature * _norm(work, _GREEN)
                        rate = max(rate, np.sqrt(square))
                place = min(s / end, 1 - 1e-15) * (len(table) - 1)
                row, share = int(place), place - int(place)
                for a in range(axes):
                    for b in range(axes):
                        trace = _trace(work, _CURRENT + a, _CURRENT + 3 * last + b)
                        for c in range(table.shape[1]):
                            weight = (1 - share) * table[row, c] + share * table[row + 1, c]
                            totals[sample, c, a, b] += length * _WEIGHTS[node] * weight * trace
                points += 1
            start += length
            # The rate was measured at the last node, which lies before the end of the panel.
            distance = max(1 / rate - (1 - _NODES[2]) * length, 0.5 / rate)
            length = max(min(_REACH * distance, longest, end - start), _SHORTEST)
    return points


@compiled
def _spectral(work: Complex, zetas: Complex, sample: int, side: int) -> None:
    """Set G = (ζ − H)⁻¹, and A = G (ζ − ζ†) G†/2πi, which stays positive deep in a gap."""
    size = work.shape[1]
    for i in range(size):
        for j in range(size):
            work[_GREEN, i, j] = zetas[sample, side, i, j] - work[_H, i, j]
    for p in range(size):  # Im ζ is positive, so Gauss and Jordan need no pivoting
        pivot = work[_GREEN, p, p]
        scale = 1 / (pivot.real**2 + pivot.imag**2 + 1e-300)
        pivot, work[_GREEN, p, p] = complex(scale * pivot.real, -scale * pivot.imag), 1.0
        for j in range(size):
            work[_GREEN, p, j] *= pivot
        for i in range(size):
            if i != p:
                factor, work[_GREEN, i, p] = work[_GREEN, i, p], 0.0
                for j in range(size):
                    work[_GREEN, i, j] -= factor * work[_GREEN, p, j]
    for i in range(size):
        for j in range(size):
            total = 0j
            for k in range(size):
                damping = zetas[sample, side, k, j] - zetas[sample, side, j, k].conjugate()
                total += work[_GREEN, i, k] * damping
            work[_SCRATCH, i, j] = total * (-0.5j / np.pi)
        for j in range(i + 1):
            total = 0j
            for k in range(size):
                total += work[_SCRATCH, i, k] * work[_GREEN, j, k].conjugate()
            work[_SPECTRAL, i, j], work[_SPECTRAL, j, i] = total, total.conjugate()


@compiled
def _multiply(work: Complex, left: int, right: int, product: int) -> None:
    size = work.shape[1]
    for i in range(size):
        for j in range(size):
            total = 0j
            for k in range(size):
                total += work[left, i, k] * work[right, k, j]
            work[product, i, j] = total


@compiled
def _trace(work: Complex, left: int, right: int) -> float:
    """Return Re Tr(left @ right)."""
    total = 0.0
    for i in range(work.shape[1]):
        for j in range(work.shape[1]):
            total += (work[left, i, j] * work[right, j, i]).real
    return total


@compiled
def _norm(work: Complex, which: int) -> float:
    total = 0.0
    for i in range(work.shape[1]):
        for j in range(work.shape[1]):
            total += work[which, i, j].real ** 2 + work[which, i, j].imag ** 2
    return np.sqrt(total)
