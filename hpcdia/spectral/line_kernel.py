"""The compiled integral of Tr v_a A(ω) v_b A(ω′) along lines of k.

A cold metal's A is far narrower than any mesh. So each line is crossed in Gauss panels, whose
length is a fraction of the distance to the nearest pole of G. The cost grows only as ln(1/Im Σ).
"""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.numerics.compiled import compiled

_NODES = 0.5 + 0.15**0.5 * np.array([-1.0, 0.0, 1.0])
_WEIGHTS = np.array([5.0, 8.0, 5.0]) / 18
_REACH = 0.55  # of the distance to a pole. The integral then errs by about 1e-4
_SHORTEST = 1e-13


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
    count, operators, size = harmonics.shape[1], harmonics.shape[2], harmonics.shape[3]
    area, axes, last = size * size, operators - 1, zetas.shape[1] - 1
    here = np.empty((operators, size, size), np.complex128)
    flat, slope = here.reshape(-1), np.empty((size, size), np.complex128)
    work = np.empty((4, size, size), np.complex128)
    currents = np.empty((2, axes, size, size), np.complex128)
    phases, points = np.empty(count, np.complex128), 0
    for sample in range(len(zetas)):
        terms = harmonics[min(sample, len(harmonics) - 1)].reshape(count, -1)
        curvature = 0.0  # a bound on ‖d²H/ds²‖/2
        for m in range(count):
            strength = _norm(terms[m, :area].reshape(size, size))
            curvature += 2 * (np.pi * (m - count // 2)) ** 2 * strength
        start, length = 0.0, 0.0  # the first panel has no length, and only measures the next
        while start < end:
            rate = 0.0
            for node in range(3 if length else 1):
                s = start + length * _NODES[node]
                turn = np.exp(2j * np.pi * s)
                phases[count // 2] = 1.0
                for m in range(count // 2 + 1, count):
                    phases[m] = phases[m - 1] * turn
                    phases[count - 1 - m] = phases[m].conjugate()
                flat[:] = 0.0
                for m in range(count):
                    for i in range(len(flat)):
                        flat[i] += phases[m] * terms[m, i]
                if is_last := node == 2 or not length:
                    slope[:] = 0.0
                    for m in range(count):
                        factor = 2j * np.pi * (m - count // 2) * phases[m]
                        for i in range(size):
                            for j in range(size):
                                slope[i, j] += factor * terms[m, i * size + j]
                for side in range(last + 1):
                    _spectral(zetas[sample, side], here[0], work[0], work[1], work[2])
                    for a in range(axes):
                        _multiply(here[a + 1], work[2], currents[side, a])
                    if is_last:
                        _multiply(work[0], slope, work[1])
                        _multiply(work[1], work[1], work[3])
                        rate = max(rate, (_norm(work[3]) + curvature * _norm(work[0])) ** 0.5)
                place = min(s / end, 1 - 1e-15) * (len(table) - 1)
                row, share = int(place), place - int(place)
                for a in range(axes):
                    for b in range(axes):
                        trace = _trace(currents[0, a], currents[last, b]) * length * _WEIGHTS[node]
                        for c in range(table.shape[1]):
                            weight = (1 - share) * table[row, c] + share * table[row + 1, c]
                            totals[sample, c, a, b] += weight * trace
                points += 1
            start += length
            length = max(
                min(_REACH / rate if rate > 0 else longest, longest, end - start), _SHORTEST
            )
    return points


@compiled
def _spectral(zeta: Complex, H: Complex, G: Complex, half: Complex, A: Complex) -> None:
    """Set G = (ζ − H)⁻¹, and A = G Im ζ G†/π, which stays positive deep in a gap."""
    size = len(H)
    for i in range(size):
        for j in range(size):
            G[i, j] = zeta[i, j] - H[i, j]
    for p in range(size):  # Im ζ is positive, so Gauss and Jordan need no pivoting
        pivot = G[p, p].conjugate() * (1 / (G[p, p].real ** 2 + G[p, p].imag ** 2 + 1e-300))
        G[p, p] = 1.0
        for j in range(size):
            G[p, j] *= pivot
        for i in range(size):
            if i != p:
                factor, G[i, p] = G[i, p], 0.0
                for j in range(size):
                    G[i, j] -= factor * G[p, j]
    for i in range(size):
        for j in range(size):
            total = 0j
            for k in range(size):
                total += G[i, k] * zeta[j, k].imag
            half[i, j] = total * (1 / np.pi)
    for i in range(size):
        for j in range(i + 1):
            total = 0j
            for k in range(size):
                total += half[i, k] * G[j, k].conjugate()
            A[i, j], A[j, i] = total, total.conjugate()


@compiled
def _multiply(left: Complex, right: Complex, product: Complex) -> None:
    for i in range(len(left)):
        for j in range(len(left)):
            total = 0j
            for k in range(len(left)):
                total += left[i, k] * right[k, j]
            product[i, j] = total


@compiled
def _trace(left: Complex, right: Complex) -> float:
    """Return Re Tr(left @ right)."""
    total = 0.0
    for i in range(len(left)):
        for j in range(len(left)):
            total += left[i, j].real * right[j, i].real - left[i, j].imag * right[j, i].imag
    return total


@compiled
def _norm(matrix: Complex) -> float:
    total = 0.0
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            total += matrix[i, j].real ** 2 + matrix[i, j].imag ** 2
    return total**0.5
