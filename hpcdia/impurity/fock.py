"""Operators and highest-weight states in the Fock space of a few sites.

Bit 2i of a state's number is site i's up electron, and bit 2i + 1 its down electron. In this order
the spin and the pair operators of a site carry no fermion sign.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.impurity.matrices import Matrix, assemble

UP, DOWN = 0, 1


class Fock:
    """The 4^sites occupation states."""

    def __init__(self, sites: int) -> None:
        self.sites = sites
        self.states = np.arange(4**sites)
        self._shape = (4**sites, 4**sites)
        self._bits = (self.states >> np.arange(2 * sites)[:, None]) & 1
        self._signs = 1.0 - 2 * ((np.cumsum(self._bits, axis=0) - self._bits) % 2)

    def number(self, site: int, spin: int) -> Index:
        """Return the diagonal of n."""
        return self._bits[2 * site + spin]

    def diagonal(self, values: Real) -> Matrix:
        return assemble(self.states, self.states, 1.0 * values, self._shape)

    def create(self, site: int, spin: int) -> Matrix:
        mode = 2 * site + spin
        empty = np.flatnonzero(self._bits[mode] == 0)
        return assemble(empty | 1 << mode, empty, self._signs[mode, empty], self._shape)

    def hopping(self, one: int, other: int) -> Matrix:
        """Return Σ_σ c†_one c_other + h.c."""
        up, down = (self.create(one, spin) @ self.create(other, spin).T for spin in (UP, DOWN))
        return up + down + up.T + down.T

    def interaction(self) -> Matrix:
        """Return (n↑ − ½)(n↓ − ½) on site 0, the impurity."""
        return self.diagonal((self.number(0, UP) - 0.5) * (self.number(0, DOWN) - 0.5))

    def basis(self, pieces: Sequence[tuple[Index, Real]]) -> Matrix:
        """Join pieces (occupation states, their amplitudes in each vector) as columns."""
        rows, columns, values, start = [], [], [], 0
        for states, amplitudes in pieces:
            row, column = np.nonzero(amplitudes)
            rows.append(states[row])
            columns.append(column + start)
            values.append(amplitudes[row, column])
            start += amplitudes.shape[1]
        shape = (len(self.states), start)
        return assemble(
            np.concatenate(rows), np.concatenate(columns), np.concatenate(values), shape
        )


def spin_multiplets(sites: Sequence[int], twice_spin: int) -> tuple[Index, Real]:
    """Return the highest-weight states of one electron on each of `sites`."""
    ups, amplitudes = _coupled(len(sites), twice_spin)
    return (2 - ups) @ 4 ** np.array(sites, int), amplitudes


def pair_multiplets(sites: Sequence[int], twice_eta: int, signs: Real) -> tuple[Index, Real]:
    """Return the highest-weight states of η⁺ = Σ sign c†↑c†↓ on empty or full `sites`."""
    full, amplitudes = _coupled(len(sites), twice_eta)
    where = np.array(sites, int)
    phase = np.where(full, signs[where], 1.0).prod(axis=1)
    return 3 * full @ 4**where, phase[:, None] * amplitudes


@cache
def _coupled(count: int, twice_spin: int) -> tuple[Index, Real]:
    """Return which of `count` spins ½ point up, and the amplitudes of the states S = Sz."""
    ups = (np.arange(2**count)[:, None] >> np.arange(count)) & 1
    amplitudes = _couple(count, twice_spin, twice_spin)
    used = np.any(amplitudes, axis=1)
    return ups[used], amplitudes[used]


@cache
def _couple(count: int, j: int, m: int) -> Real:
    """Add one spin at a time by Clebsch–Gordan; j and m are twice the spin and its projection."""
    if abs(m) > j or j > count or (count - j) % 2:
        return np.zeros((2**count, 0))
    if count == 0:
        return np.ones((1, 1))
    columns = []
    for before in (j - 1, j + 1):
        width = _couple(count - 1, before, before).shape[1] if before >= 0 else 0
        column = np.zeros((2, 2 ** (count - 1), width))
        for up, step in ((0, -1), (1, 1)):
            if width and abs(m - step) <= before:
                sense = step * (j - before)
                size = np.sqrt((before + 1 + sense * m) / (2 * before + 2))
                sign = -1 if up and before > j else 1
                column[up] = sign * size * _couple(count - 1, before, m - step)
        columns.append(column.reshape(2**count, width))
    return np.hstack(columns)
