"""Néel order on the Bethe lattice with a random hopping t′ within each sublattice.

In units of √(t² + t′²), the two spins of a site obey

    1/G↑ = ζ↑ − D↑,    D↑ = t² G↓ + t′² G↑,    and the same with the spins exchanged.

Of the four solutions, one has Im G < 0. Newton's method mostly finds it from a guess. Where it
does not, the solution is followed down from a large Im ζ, where it is the only one near 1/ζ.
"""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Complex, Index, Real
from hpcdia.lattice.base import INFINITESIMAL
from hpcdia.lattice.quadrature.logarithm import log_of_one_plus

# Added to Im ζ in turn. Newton's method converges over a factor of three, even at a band edge.
_HEIGHTS = 2 / 3.0 ** np.arange(64).reshape(-1, 4)
_ROUNDING = 1e-14


def frustrated_bethe(z: Complex, within: float, guess: Complex) -> tuple[Complex, Real]:
    """Return D and L = Re Σ_σ [G_σ D_σ/2 − ln(ζ_σ G_σ)], for t′² = `within` and a guess of G."""
    G = _newton(z, within, guess, 10)
    lost = _unphysical(z, within, G)
    followed = 1 / (z[:, lost] + 1j * _HEIGHTS[0, 0])
    for heights in _HEIGHTS:
        if not lost.size:
            break
        for height in heights:
            followed = _newton(z[:, lost] + 1j * height, within, followed, 4)
        G[:, lost] = _newton(z[:, lost], within, followed, 10)
        still = _unphysical(z[:, lost], within, G[:, lost])
        lost, followed = lost[still], followed[:, still]
    G[:, lost] = followed  # exactly on a band edge, where two solutions meet
    G.imag = np.minimum(G.imag, -INFINITESIMAL * np.abs(G))
    D = _hybridisation(G, within)
    return D, (G * D / 2 - log_of_one_plus(G * D, z * G)).real.sum(axis=0)


def _hybridisation(G: Complex, within: float) -> Complex:
    return within * G + (1 - within) * G[::-1]


def _newton(z: Complex, within: float, G: Complex, steps: int) -> Complex:
    """Solve G (ζ − D) = 1 for both spins."""
    with np.errstate(all="ignore"):  # a run that diverges is caught by `_unphysical`
        for _ in range(steps):
            inverse = z - _hybridisation(G, within)
            residual = G * inverse - 1
            diagonal, coupling = inverse - within * G, (1 - within) * G
            determinant = diagonal[0] * diagonal[1] - coupling[0] * coupling[1]
            G = G - (diagonal[::-1] * residual + coupling * residual[::-1]) / determinant
            if np.abs(residual).max(initial=0) < _ROUNDING:
                break
    return G


def _unphysical(z: Complex, within: float, G: Complex) -> Index:
    """Return the frequencies at which G is not the solution with Im G < 0.

    On the real axis every solution can be real. The physical one is then the stable one: the matrix
    ((t′² |G↑|², t² |G↑G↓|), (t² |G↑G↓|, t′² |G↓|²)) has no eigenvalue above one.
    """
    with np.errstate(all="ignore"):
        size = np.abs(G)
        residual = np.abs(G * (z - _hybridisation(G, within)) - 1)
        up, down = within * size**2
        largest = (up + down) / 2 + np.hypot((up - down) / 2, (1 - within) * size[0] * size[1])
        solved = (residual < _ROUNDING * (1 + np.abs(z * G))) & (G.imag < _ROUNDING * size)
        return np.flatnonzero(~(solved.all(axis=0) & (largest < 1 + 1e-12)))
