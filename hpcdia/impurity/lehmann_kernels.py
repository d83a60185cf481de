"""The compiled sums over the table 1/(ω² + x²) of frequencies and transitions."""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Real
from hpcdia.numerics.compiled import compiled

_CHUNK = 512  # transitions at a time, which stay in the fastest cache for all frequencies


@compiled
def over_transitions(omega: Real, x: Real, weights: Real, moments: Real) -> Real:
    """Return Σ weight × table and Σ moment × table, as [2, frequency]."""
    sums = np.zeros((2, len(omega)))
    for start in range(0, len(x), _CHUNK):
        end = start + _CHUNK
        energies, first, second = x[start:end], weights[start:end], moments[start:end]
        for n in range(len(omega)):
            square, even, odd = omega[n] ** 2, 0.0, 0.0
            for i in range(len(energies)):
                entry = 1 / (square + energies[i] ** 2)
                even += entry * first[i]
                odd += entry * second[i]
            sums[0, n] += even
            sums[1, n] += odd
    return sums


@compiled
def over_frequencies(omega: Real, x: Real, factors: Real) -> Real:
    """Return Σ factor × table^power, as [power 1 or 2, the two rows of factors, transition]."""
    sums, part = np.empty((2, 2, len(x))), np.empty((4, _CHUNK))
    for start in range(0, len(x), _CHUNK):
        energies = x[start : start + _CHUNK]
        part[:] = 0
        for n in range(len(omega)):
            square, first, second = omega[n] ** 2, factors[0, n], factors[1, n]
            for i in range(len(energies)):
                entry = 1 / (square + energies[i] ** 2)
                part[0, i] += first * entry
                part[1, i] += second * entry
                part[2, i] += first * entry * entry
                part[3, i] += second * entry * entry
        for row in range(4):
            for i in range(len(energies)):
                sums[row // 2, row % 2, start + i] = part[row, i]
    return sums
