"""Gauss rules for ∫dε ρ(ε) g(ε), where g is smooth but for a singularity close to the band."""

from __future__ import annotations

import math

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.lattice.base import Band

_DIGITS = 12
_MANY_KINKS = 50


def band_rule(lattice: Band, singular: Complex, kink: float | None) -> tuple[Real, Real]:
    """Return nodes and weights for a g that is analytic but at the `singular` points and a `kink`.

    The band is cut at the closest of them, and each side gets the Gauss rule of ρ in s, with
    ε = centre + distance × sinh s.
    """
    gaps = np.abs(singular - np.clip(singular.real, *lattice.edges))
    distance = gaps.min()
    centre = np.clip(singular[gaps.argmin()].real, *lattice.edges) if kink is None else kink
    obstacles = np.arcsinh((singular - centre) / distance)
    low, high = np.arcsinh((np.array(lattice.edges) - centre) / distance)
    grid = centre + distance * np.sinh(np.linspace(low, high, 12 + int(4 * (high - low)))[1:-1])
    cuts = np.append(grid, centre)
    energies, masses = _fine_rule(lattice, np.union1d(lattice.kinks, cuts))
    s = np.arcsinh((energies - centre) / distance)
    nodes, weights = [], []
    for side in (s < 0, s >= 0):
        side &= masses > 0
        if masses[side].sum() > 1e-15:
            # The error falls as the square of the largest ellipse around the side that is clear.
            first, last = s[side].min(), s[side].max()
            rate = np.arccosh((2 * obstacles - first - last) / (last - first)).real.min()
            count = np.clip(math.ceil(_DIGITS * math.log(10) / (1.7 * rate)), 3, side.sum() // 3)
            places, shares = _gauss(s[side], masses[side], int(count))
            nodes.append(centre + distance * np.sinh(places))
            weights.append(shares)
    return np.concatenate(nodes), np.concatenate(weights)


def _fine_rule(lattice: Band, cuts: Real) -> tuple[Real, Real]:
    """Sample ρ between the cuts: by tanh-sinh, unless it is a table and so has no singularity."""
    if len(lattice.kinks) > _MANY_KINKS:
        places, shares = np.polynomial.legendre.leggauss(6)
    else:
        t = np.arange(-30, 31) / 10
        places = np.tanh(np.pi / 2 * np.sinh(t))
        shares = np.pi / 20 * np.cosh(t) / np.cosh(np.pi / 2 * np.sinh(t)) ** 2
    half = np.diff(cuts)[:, None] / 2
    energies = (cuts[:-1, None] + half * (1 + places)).ravel()
    inside = ~np.isin(energies, lattice.kinks)
    energies = energies[inside]
    masses = (half * shares).ravel()[inside] * lattice.dos(energies)
    # If ρ diverges at the edges, as in one dimension, rounding of ε misplaces some weight there.
    edges = np.array(lattice.edges)
    close = np.abs(np.subtract.outer(edges, energies)) < 1e-9 * lattice.spread
    if np.all(close @ masses > 1e-7):
        errors = np.array([1 - masses.sum(), -masses @ energies])
        missing = np.linalg.solve(np.array([np.ones(2), edges]), errors)
        masses *= 1 + missing / (close @ masses) @ close
    return energies, masses


def _gauss(places: Real, masses: Real, count: int) -> tuple[Real, Real]:
    """Return the Gauss rule of a discrete measure, by Lanczos."""
    basis = np.empty((count, len(places)))
    vector = np.sqrt(masses)
    for k in range(count):
        for _ in range(2):
            vector = vector - (basis[:k] @ vector) @ basis[:k]
        basis[k] = vector / np.linalg.norm(vector)
        vector = places * basis[k]
    nodes, vectors = np.linalg.eigh(basis * places @ basis.T)
    return nodes, masses.sum() * vectors[0] ** 2
