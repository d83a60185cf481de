"""The moments of a causal matrix function, by which it is scaled to the weight one."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.numerics.stacks import eigh, mean_diagonal

Function = Callable[[Complex], Complex]  # from z to [z, row, row]

_CIRCLE = 24  # points above the axis, from which the moments are integrated
_NO_WEIGHT = 1e-10  # in squared spreads


class Moments(NamedTuple):
    """The function is constant + frame @ f(z) @ frameᵀ, where f tends to 1/z."""

    constant: Real
    frame: Real  # its columns are orthogonal. Directions without weight are left out
    mean: float  # of the spectrum of f
    width: float  # its standard deviation

    @classmethod
    def of(cls, function: Function, radius: float, spread: float) -> Moments:
        """Integrate along a circle that encloses all poles."""
        angles = np.pi * (np.arange(_CIRCLE) + 0.5) / _CIRCLE
        z = np.asarray(radius * np.exp(1j * angles), complex)
        integrals = np.tensordot(z ** np.arange(4)[:, None], function(z), 1).real / _CIRCLE
        weights, axes = eigh(integrals[1])
        kept = weights > _NO_WEIGHT * spread**2
        frame, dual = (axes[:, kept] * weights[kept] ** power for power in (0.5, -0.5))
        mean, square = mean_diagonal(dual.T @ integrals[2:] @ dual) if kept.any() else (0, 0)
        return cls(integrals[0], frame, float(mean), float(max(square - mean**2, 0) ** 0.5))

    @property
    def dual(self) -> Real:
        return self.frame / (self.frame**2).sum(axis=0)

    def scaled(self, values: Complex) -> Complex:
        """Return f from the values of the function."""
        return in_frame(self.dual.T, values - self.constant)

    def unscaled(self, values: Complex) -> Complex:
        """Undo `scaled`."""
        return self.constant + in_frame(self.frame, values)


def in_frame(frame: Real, values: Complex) -> Complex:
    """Return frame @ values[z] @ frame†."""
    return np.tensordot(values, np.einsum("ia,jb->abij", frame, frame.conj()), 2)
