"""G' on the imaginary axis, and the kernel that a weighted sum of its values defines."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.transitions import Transitions

# Entries of the frequencies × transitions table that are held at once: they fit in the cache.
_CHUNK = 40_000


def green(transitions: Transitions, omega: Real) -> Complex:
    """Return G'(iω)."""
    weights, signs = transitions.weights, transitions.signs
    moments = None if signs is None else weights * signs * transitions.energies
    even, odd = np.zeros((2, len(omega)))
    for part, table in _tables(transitions, omega):
        even += table @ weights[part]
        if moments is not None:
            odd += table @ moments[part]
    return np.asarray(-odd - 1j * omega * even, complex)


def gradient(transitions: Transitions, omega: Real, coefficients: Complex) -> Real:
    """Return the derivatives of Ω' + Re Σ coefficient × G'(iω), as `Transitions.gradient`."""
    x, signs = transitions.energies, transitions.signs
    factors = np.array([coefficients.imag * omega, coefficients.real][: 1 if signs is None else 2])
    first, second = np.empty((2, len(factors), len(x)))
    for part, table in _tables(transitions, omega):
        first[:, part] = factors @ table
        table *= table
        second[:, part] = factors @ table
    kernel, slope = first[0], -2 * x * second[0]
    if signs is not None:
        kernel -= signs * x * first[1]
        slope += signs * (2 * x * x * second[1] - first[1])
    return transitions.gradient(kernel, slope)


def _tables(transitions: Transitions, omega: Real) -> Iterator[tuple[slice, Real]]:
    """Yield 1/(ω² + x²) for a few transitions at a time."""
    # As a product of rank two, because BLAS fills a table several times faster than broadcasting.
    left = np.ones((len(omega), 2))
    left[:, 0] = omega**2
    right = np.ones((2, len(transitions.energies)))
    right[1] = transitions.energies**2
    length = _CHUNK // len(omega)
    for start in range(0, right.shape[1], length):
        part = slice(start, start + length)
        table = left @ right[:, part]
        yield part, np.divide(1.0, table, out=table)
