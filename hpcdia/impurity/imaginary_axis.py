"""G' on the imaginary axis, and the kernel that a weighted sum of its values defines."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Callable

import numpy as np

from hpcdia.arrays import Complex, Index, Real
from hpcdia.impurity.blocks import Link

# Beyond this many entries, the table of frequencies × transitions is not stored but compiled.
_LARGEST_TABLE = 400_000
# Up to this many entries, the fewer calls of broadcasting outweigh the speed of BLAS.
_BROADCAST = 4000

# From coefficients to K and K' at each transition, where Re Σ coefficient × G'(iω) = Σ weight × K.
KernelOf = Callable[[Complex], tuple[Real, Real]]


class LehmannSums:
    """Transitions in flat arrays. Each adds weight / (z − sign × energy) to its channel's G'."""

    def __init__(
        self,
        energies: Real,
        weights: Real,
        links: Sequence[Link],
        counts: Sequence[int],
        channels: int,
    ) -> None:
        """The transitions come in runs of `counts`, each with the sign and channel of its link."""
        self.energies, self.weights = energies, weights
        self.signs = (
            np.repeat([float(link.sign) for link in links], counts) if links[0].sign else None
        )
        # Which transitions belong to each channel.
        self.channels: list[Index | slice] = [slice(None)]
        if channels > 1:
            owners = np.repeat([link.channel for link in links], counts)
            self.channels = [np.flatnonzero(owners == channel) for channel in range(channels)]

    def green(self, omega: Real) -> tuple[Complex, KernelOf]:
        """Return G'(iω) as [channel, frequency], and the kernel of any sum over these values."""
        x, weights, signs = self.energies, self.weights, self.signs
        axes = [
            _Axis(x[i], weights[i], None if signs is None else signs[i], omega)
            for i in self.channels
        ]
        return np.array([axis.green() for axis in axes]), partial(self._kernel, axes)

    def _kernel(self, axes: Sequence[_Axis], coefficients: Complex) -> tuple[Real, Real]:
        if len(axes) == 1:
            return axes[0].kernel(coefficients[0])
        kernel, slope = np.empty((2, len(self.energies)))
        for chosen, axis, row in zip(self.channels, axes, coefficients):
            kernel[chosen], slope[chosen] = axis.kernel(row)
        return kernel, slope

    def by_scale(
        self, kernel: Real, slope: Real, origins: Real, T: float, mean: float | None = None
    ) -> float:
        """Return the derivative of Ω' + Σ weight × K by the scale of H, for T > 0.

        `origins` are the energies that the transitions start from, and `mean` is ⟨H⟩ above the
        lowest. The sum rule gives that only if each state both gains and loses electrons. Scaling
        turns no state, so this is exact where the sum over all parameters would carry their errors.
        """
        lowest = origins.min()
        if mean is None:
            mean = self.weights / self.weights.sum() @ (origins - lowest)
        reweighting = (origins - lowest - mean) * kernel / T
        return float(lowest + mean + self.weights @ (self.energies * slope - reweighting))


class _Axis:
    """Σ weight/(iω − sign × x) at some frequencies. No `signs` means half of each at ±x."""

    def __init__(self, x: Real, weights: Real, signs: Real | None, omega: Real) -> None:
        self._x, self._weights, self._signs, self._omega = x, weights, signs, omega
        self._table = _table(omega, x) if len(omega) * len(x) <= _LARGEST_TABLE else None

    def green(self) -> Complex:
        """Return G'(iω)."""
        weights, signs, table = self._weights, self._signs, self._table
        if table is not None and signs is None:
            return -1j * (self._omega * (table @ weights))
        moments = 0 * weights if signs is None else weights * signs * self._x
        if table is None:
            # It loads numba, which small models do without.
            from hpcdia.impurity.lehmann_kernels import over_transitions

            even, odd = over_transitions(self._omega, self._x, weights, moments)
        else:
            even, odd = table @ weights, table @ moments
        return np.asarray(-odd - 1j * self._omega * even, complex)

    def kernel(self, coefficients: Complex) -> tuple[Real, Real]:
        x, signs, table = self._x, self._signs, self._table
        factors = np.array([coefficients.imag * self._omega, coefficients.real])
        if table is None:
            from hpcdia.impurity.lehmann_kernels import over_frequencies

            first, second = over_frequencies(self._omega, x, factors)
        else:
            factors = factors[:1] if signs is None else factors
            first, second = factors @ table, factors @ (table * table)
        kernel, slope = first[0], -2 * x * second[0]
        if signs is not None:
            kernel -= signs * x * first[1]
            slope += signs * (2 * x * x * second[1] - first[1])
        return kernel, slope


def _table(omega: Real, x: Real) -> Real:
    """Return 1/(ω² + x²)."""
    if len(omega) * len(x) <= _BROADCAST:
        return 1 / np.add.outer(omega * omega, x * x)
    # As a product of rank two, because BLAS fills a table faster than broadcasting does.
    left, right = np.ones((len(omega), 2)), np.ones((2, len(x)))
    left[:, 0], right[1] = omega**2, x**2
    table = left @ right
    return np.divide(1.0, table, out=table)
