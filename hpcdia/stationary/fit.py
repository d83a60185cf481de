"""A small bath that fits a large one in imaginary time.

Σ is a series in the Weiss function 𝒢(τ) = 1/(iω + μ̃ − Δ). Its first term is the density 𝒢(−0), and
its second gives Ω a change of U² ∫dτ 𝒢(τ)² 𝒢(−τ)² (δ ln 𝒢)². So a stationary bath has the right
density, and fits the particles and the holes each to the same *relative* accuracy, with half of its
poles, however few the carriers are. No fit of Δ(iω) does either.
"""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Real
from hpcdia.impurity.bath import Bath

_TIMES = 30
_DENSITY_WEIGHT = 30.0  # in units of time
_COLDEST = 1e-7


def compress(large: Bath, level: float, T: float, levels: int) -> tuple[Bath, float]:
    """Return a bath and the impurity's level, whose 𝒢 is close to that of `large` and `level`."""
    from scipy.optimize import leastsq

    T, count = max(T, _COLDEST), levels + 1
    poles, weights = _weiss_poles(large, level)
    # A band that is all empty or all full gets a trace of the other kind of pole.
    poles, weights = np.append(poles, [-1.0, 1.0]), np.append(weights, [1e-9, 1e-9])
    start = _first_poles(poles, weights, T, count)
    longest = min(0.5 / T, 30 / np.abs(start[0]).min())
    times = np.geomspace(min(0.02, longest / 20), longest, _TIMES)
    measure = np.append(_DENSITY_WEIGHT, times * np.log(times[1] / times[0]))
    times = np.append(0.0, times)
    target = _kernel(poles, times, T)[0] @ weights
    importance = np.sqrt(measure) * target.reshape(2, -1).prod(axis=0)
    scale = np.tile(importance / importance.max(), 2) / np.maximum(target, 1e-300)

    def unpack(z: Real) -> tuple[Real, Real]:
        return T * np.sinh(np.clip(z[:count], -25, 25)), np.exp(np.clip(z[count:], -40, 1))

    def misfit(z: Real) -> Real:
        own, shares = unpack(z)
        return scale * (_kernel(own, times, T)[0] @ shares - target)

    def jacobian(z: Real) -> Real:
        own, shares = unpack(z)
        values, slopes = _kernel(own, times, T)
        return scale[:, None] * np.hstack([slopes * shares * np.hypot(own, T), values * shares])

    z = np.append(np.arcsinh(start[0] / T), np.log(start[1]))
    options = {"xtol": 1e-6, "ftol": 1e-4, "maxfev": 80, "factor": 0.1, "diag": np.ones(len(z))}
    z = leastsq(misfit, z, Dfun=jacobian, full_output=True, **options)[0]
    return star(*unpack(z))


def star(poles: Real, weights: Real) -> tuple[Bath, float]:
    """Return the bath and the level with Σ weight/(z − pole) ∝ 1/(z − level − Δ(z))."""
    basis = np.linalg.qr(np.sqrt(weights)[:, None], mode="complete")[0]
    matrix = basis.T * poles @ basis
    eps, vectors = np.linalg.eigh(matrix[1:, 1:])
    return Bath(eps, np.abs(matrix[0, 1:] @ vectors)), float(matrix[0, 0])


def _weiss_poles(bath: Bath, level: float) -> tuple[Real, Real]:
    matrix = np.diag(np.append(level, bath.eps))
    matrix[1:, 0] = bath.V
    poles, vectors = np.linalg.eigh(matrix)
    return poles, vectors[0] ** 2


def _kernel(poles: Real, times: Real, T: float) -> tuple[Real, Real]:
    """Return each pole's share of |𝒢(τ)| and then of |𝒢(−τ)|, and its derivative by the pole."""
    values, slopes = [], []
    for sign in (1, -1):
        logs = -np.logaddexp(0, -sign * poles / T)
        values.append(np.exp(logs - np.outer(times, sign * poles)))
        slopes.append(sign * values[-1] * (-np.expm1(logs) / T - times[:, None]))
    return np.vstack(values), np.vstack(slopes)


def _first_poles(poles: Real, weights: Real, T: float, count: int) -> tuple[Real, Real]:
    """Spread half of the poles around the mean energy of the holes, and half of the particles."""
    empty, full = _kernel(poles, np.zeros(1), T)[0] * weights
    below = (count + (full.sum() > 0.5)) // 2
    places, shares = [], []
    for sign, part, own in ((-1, full, below), (1, empty, count - below)):
        mean = np.abs(poles) @ part / part.sum()
        places.append(sign * mean * 3.0 ** (np.arange(own) - (own - 1) * 0.7))
        shares.append(np.full(own, part.sum() / own))
    return np.concatenate(places), np.concatenate(shares)
