"""Families of parallel lines through the zone, along which H is a short Fourier series."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hpcdia.arrays import Complex, Index, Real

_CHUNK = 2_000_000  # entries of the harmonics that are made at once
_OVERHEAD = 100  # multiplications that one point is worth, beside those of its matrices


@dataclass(frozen=True, eq=False)
class Lines:
    """H and the velocities are Σ terms[R, operator] exp(2πi k·vectors[R]), with k = (s, place).

    s runs from 0 to `end`, in panels of at most `longest`. `table` holds weights along it.
    """

    vectors: Index
    terms: Complex
    longest: float
    table: Real = field(default_factory=lambda: np.ones((2, 1)))
    end: float = 1.0

    @property
    def transverse(self) -> int:
        """How many coordinates fix a line."""
        return self.vectors.shape[1] - 1

    def integrated(self, zetas: Complex, places: Real) -> tuple[Real, float]:
        """Return ∫ ds weight Tr v_a A v_b A′ as [sample, weight, a, b], and its multiplications.

        Each sample has one or two ζ, and the place of its line.
        """
        from hpcdia.spectral.line_kernel import integrate

        operators, size = self.terms.shape[1:3]
        totals = np.zeros((len(zetas), self.table.shape[1], operators - 1, operators - 1))
        each = len(self._of_harmonic) * self.terms[0].size
        step, points = max(_CHUNK // max(each, len(self.terms)), 1), 0
        for part in (slice(start, start + step) for start in range(0, len(zetas), step)):
            harmonics, some = self._harmonics(places[part]), np.ascontiguousarray(zetas[part])
            points += integrate(harmonics, some, self.table, self.end, self.longest, totals[part])
        cost = points * (each + zetas.shape[1] * (operators + 3) * size**3 + _OVERHEAD)
        return totals, cost + len(zetas) * self.terms.size * bool(self.transverse)

    @cached_property
    def _of_harmonic(self) -> list[Index]:
        """The vectors that belong to each harmonic along a line."""
        steps = self.vectors[:, 0]
        most = np.abs(steps).max()
        return [np.flatnonzero(steps == step) for step in range(-most, most + 1)]

    def _harmonics(self, places: Real) -> Complex:
        places = places[: None if self.transverse else 1]
        phases = np.ones((len(places), len(self.vectors)), complex)
        for coordinates, steps in zip(places.T, self.vectors.T[1:]):
            distinct, which = np.unique(steps, return_inverse=True)
            phases *= np.exp(2j * np.pi * np.outer(coordinates, distinct))[:, which]
        terms = [np.tensordot(phases[:, rows], self.terms[rows], 1) for rows in self._of_harmonic]
        return np.stack(terms, axis=1)
