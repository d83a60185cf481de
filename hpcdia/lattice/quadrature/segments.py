"""Exact integrals over a piecewise linear DOS, at a cost that grows as the log of its length.

The segments are the leaves of a binary tree. A branch that is far from z, for its size, is summed
by its moments. That leaves the closed form only for the segments next to z, where it is free of
cancellation.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Index, Real
from hpcdia.lattice.quadrature.series import FAR, TERMS, powers

_ORDERS = np.arange(TERMS)


class Level(NamedTuple):
    """The branches of one depth. `moments[:, n]` is ∫ρ ((ε − centre)/radius)ⁿ over each."""

    centre: Real
    radius: Real
    moments: Real

    def moments_about(self, centre: Real, radius: Real) -> Real:
        """Return the moments about wider intervals, by the binomial theorem."""
        scale, shift = (self.radius / radius)[:, None], ((self.centre - centre) / radius)[:, None]
        moved, mixed = np.empty_like(self.moments), self.moments
        for order in _ORDERS:
            moved[:, order] = mixed[:, 0]
            mixed = scale * mixed[:, 1:] + shift * mixed[:, :-1]
        return moved


class SegmentTree:
    """The DOS that runs straight from node to node. Two nodes at one energy make a step."""

    def __init__(self, energies: Real, dos: Real) -> None:
        wide = np.diff(energies) > 0
        self._low, self._high = energies[:-1][wide], energies[1:][wide]
        self._at_low, self._at_high = dos[:-1][wide], dos[1:][wide]
        levels = [self._leaves()]
        while levels[0].centre.size > 1:
            levels.insert(0, self._parents(levels[0], span=2 ** len(levels)))
        self.root = levels[0]
        self._branches = Level(*map(np.concatenate, zip(*levels)))
        self._starts = np.cumsum([0] + [level.centre.size for level in levels])

    def integrals(self, z: Complex) -> tuple[Complex, Complex]:
        """Return ∫ρ/(z − ε) and ∫ρ ln(z − ε), for Im z > 0."""
        point, branch = np.arange(z.size), np.zeros(z.size, int)
        distant = []
        for start, stop in zip(self._starts, self._starts[1:]):
            if start:
                point, branch = np.repeat(point, 2), (2 * branch[:, None] + (0, 1)).ravel()
                exists = branch < stop - start
                point, branch = point[exists], branch[exists]
            index = start + branch
            gap = np.abs(z[point] - self._branches.centre[index])
            far = gap > FAR * self._branches.radius[index]
            distant.append((point[far], index[far]))
            point, branch = point[~far], branch[~far]
            if not point.size:
                break
        far_point, index = map(np.concatenate, zip(*distant))
        sums = np.zeros((2, z.size), complex)
        for total, far_terms, near_terms in zip(
            sums, self._by_moments(z[far_point], index), self._by_closed_form(z[point], branch)
        ):
            np.add.at(total, far_point, far_terms)
            np.add.at(total, point, near_terms)
        return sums[0], sums[1]

    def _by_moments(self, z: Complex, index: Index) -> tuple[Complex, Complex]:
        centre, radius, moments = (column[index] for column in self._branches)
        gap = z - centre
        terms = powers(radius / gap, TERMS - 1)
        terms *= moments[:, 1:]
        states = moments[:, 0]
        return (states + terms.sum(axis=1)) / gap, states * np.log(gap) - terms @ (1 / _ORDERS[1:])

    def _by_closed_form(self, z: Complex, leaf: Index) -> tuple[Complex, Complex]:
        u, v = z - self._low[leaf], z - self._high[leaf]
        width = self._high[leaf] - self._low[leaf]
        at_low, at_high = self._at_low[leaf], self._at_high[leaf]
        rise = at_high - at_low
        at_z = (at_high * u - at_low * v) / width
        log_u, log_v = np.log(u), np.log(v)
        logarithm = (u * log_u * (at_z + at_low) - v * log_v * (at_z + at_high)) / 2
        return at_z * (log_u - log_v) - rise, logarithm - at_z * width + rise * (u + v) / 4

    def _leaves(self) -> Level:
        radius = (self._high - self._low) / 2
        even = (self._at_high + self._at_low)[:, None] / (_ORDERS + 1)
        odd = (self._at_high - self._at_low)[:, None] / (_ORDERS + 2)
        moments = radius[:, None] * np.where(_ORDERS % 2, odd, even)
        return Level((self._low + self._high) / 2, radius, moments)

    def _parents(self, children: Level, span: int) -> Level:
        """Join the children in pairs, each of which covers `span` segments."""
        first = np.arange(0, self._low.size, span)
        low, high = self._low[first], self._high[np.minimum(first + span, self._low.size) - 1]
        centre, radius = (low + high) / 2, (high - low) / 2
        order = np.arange(children.centre.size)
        moved = children.moments_about(centre[order // 2], radius[order // 2])
        return Level(centre, radius, np.add.reduceat(moved, order[::2]))
