"""Interpolate a costly transform over the frequencies at which ζ is nearly at its limit.

At T = 0 half of the frequencies lie below a millionth of the bandwidth. In a metal their ζ lie on
one short straight line, along which a parabola through three points gives D and Tr ln.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from hpcdia.arrays import Complex, Real

Transform = Callable[[Complex], tuple[Complex, Real]]  # ζ → D and L, as `Lattice.local`

_FEWEST = 8


def sparing_clusters(
    transform: Transform, zeta: Complex, scale: float, tolerance: float
) -> tuple[Complex, Real]:
    """Return transform(ζ) for Im ζ > 0, within about `tolerance` in units of the band's `scale`."""
    if zeta.shape[1] < _FEWEST:
        return transform(zeta)
    start = zeta[:, zeta.imag.sum(axis=0).argmin(), None]
    offsets = (zeta - start) / scale
    distances = np.abs(offsets).max(axis=0)
    near = distances < tolerance**0.5
    line = offsets[:, (distances * near).argmax(), None]
    if near.sum() < _FEWEST or not line.any():
        return transform(zeta)
    shares = (line.conj() * offsets).real.sum(axis=0) / (np.abs(line) ** 2).sum()
    near &= np.abs(offsets - shares * line).max(axis=0) < tolerance

    nodes = start + scale * line * np.array([0, 0.5, 1])
    D, L = np.empty_like(zeta), np.empty(zeta.shape[1])
    found_D, found_L = transform(np.hstack([nodes, zeta[:, ~near]]))
    D[:, ~near], L[~near] = found_D[:, 3:], found_L[3:]
    first, middle, last = np.vstack([found_D[:, :3] / scale, found_L[:3] + _logs(nodes)]).T[
        ..., None
    ]
    bulge = middle - (first + last) / 2
    if (np.abs(bulge) > tolerance ** (2 / 3) * (1 + np.abs(first))).any():  # at a van Hove point
        D[:, near], L[near] = transform(zeta[:, near])
    else:
        share = shares[near]
        values = first + share * (last - first + 4 * (1 - share) * bulge)
        D[:, near], L[near] = scale * values[:-1], values[-1].real - _logs(zeta[:, near])
    return D, L


def _logs(zeta: Complex) -> Real:
    return np.log(np.abs(zeta)).sum(axis=0)
