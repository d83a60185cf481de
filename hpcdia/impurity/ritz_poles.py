"""G' and a causal Σ from Ritz values, and the broadening above which they can be trusted."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from hpcdia.arrays import Complex
from hpcdia.impurity.bath import Bath
from hpcdia.impurity.imaginary_axis import LehmannSums
from hpcdia.impurity.pole_form import SelfEnergy, cancellation_noise, inverse_poles, lehmann_poles
from hpcdia.impurity.poles import Poles

# Two spectra count as the same if they differ by this fraction of their peak.
_TRUSTED = 0.01
# The finest resolution that is claimed, as a fraction of the spectrum's width.
_FINEST = 1e-3

Function = Callable[[Complex], Complex]


def ritz_greens(lehmann: LehmannSums, baths: Sequence[Bath], norm: float) -> list[Poles]:
    """Return each channel's G', without derivatives. `norm` is about ‖H‖."""
    none = np.zeros((len(lehmann.weights), 0))
    return lehmann_poles(lehmann, baths, norm, none, none)


def ritz_self_energy(green: Poles, level: float, bath: Bath) -> SelfEnergy:
    """Return z − level − Δ − 1/G' as poles of positive weight.

    Where the Ritz values have not settled, no zero of G' lies exactly on a bath level. The level is
    then taken out of the nearest zeros together, which keeps their weight and their first moment.
    """
    inverse = inverse_poles(green)
    x, weights = inverse.positions, inverse.weights
    for eps, V in zip(bath.eps, bath.V):
        order, noise = np.abs(x - eps).argsort(), cancellation_noise(green, V)
        offsets = x[order] - eps
        surplus, moments = np.cumsum(weights[order]) - V**2, np.cumsum(weights[order] * offsets)
        # Take zeros until what is left of them lies no further out than the next one.
        enough = np.abs(moments) <= (surplus + noise) * np.append(np.abs(offsets[1:]), np.inf)
        last = int(enough.argmax())
        x, weights = x[order[last + 1 :]], weights[order[last + 1 :]]
        if surplus[last] > noise:
            x = np.append(x, eps + moments[last] / surplus[last])
            weights = np.append(weights, surplus[last])
    none = np.zeros((len(x), 0))
    constant = float(green.weights @ green.positions) - level
    return SelfEnergy(constant, np.zeros(0), Poles(x, weights, none, none).take(x.argsort()))


def resolution(sigma: SelfEnergy, level: float, bath: Bath, coarser: Poles) -> float:
    """Return the least broadening at which the G' of this Σ meets one from fewer Lanczos steps."""
    strong = coarser.positions[coarser.weights > 1e-3 * coarser.weights.max()]

    def green(z: Complex) -> Complex:
        return 1 / (z - level - bath.hybridisation(z) - sigma.constant - sigma.poles(z))

    return least_broadening(green, coarser, 2 * float(np.abs(strong).max()))


def least_broadening(green: Function, coarser: Function, width: float) -> float:
    """Return the least distance from the real axis at which two functions agree within ±`width`."""

    def agree(broadening: float) -> bool:
        z = np.arange(-width, width, broadening / 2) + 1j * broadening
        values = green(z)
        return bool(np.abs(values - coarser(z)).max() <= _TRUSTED * np.abs(values).max())

    broadening = width
    while broadening > _FINEST * width and agree(broadening / 1.3):
        broadening /= 1.3
    return broadening
