"""Operators and highest-weight states in the Fock space of a few sites.

Each bit of a state's number is one mode. Where the spins pair up, bit 2i is site i's up electron
and bit 2i + 1 its down one. In this order a site's spin and pair operators carry no fermion sign.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import product

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.impurity.matrices import Entries, Matrix, assemble

UP, DOWN = 0, 1


class Fock:
    """The 2^modes occupation states."""

    def __init__(self, modes: int) -> None:
        self.modes = modes
        self.states = np.arange(2**modes)
        self._shape = (2**modes, 2**modes)
        self._signs = np.ones(1)  # (−1)^electrons
        for _ in range(modes):
            self._signs = np.concatenate([self._signs, -self._signs])

    def number(self, mode: int) -> Index:
        """Return the diagonal of n."""
        return self.states >> mode & 1

    def diagonal(self, values: Real) -> Matrix:
        return assemble(self.states, self.states, 1.0 * values, self._shape)

    def create(self, mode: int) -> Matrix:
        empty = np.flatnonzero(self.number(mode) == 0)
        return assemble(empty | 1 << mode, empty, self._signs[empty % 2**mode], self._shape)

    def hopping(self, mode: int, other: int) -> Matrix:
        """Return c†_mode c_other + h.c."""
        forth = self.create(mode) @ self.create(other).T
        return forth + forth.T

    def relabel(
        self, states: Index, images: Index, signs: Index, mirror: bool
    ) -> tuple[Index, Real]:
        """Return the states and their signs after c† → sign × c†_image, or c_image if `mirror`."""
        moved, phases = np.zeros_like(states), np.ones(len(states))
        for mode, (image, sign) in enumerate(zip(images.tolist(), signs.tolist())):
            filled = states >> mode & 1
            passed = self._signs[moved >> image]
            phases *= np.where(filled, passed * sign * (-1 if mirror and image % 2 else 1), 1)
            moved |= filled << image
        return (len(self.states) - 1 - moved if mirror else moved), phases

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


def highest_weights(sites: int) -> Entries:
    """Return all states with S = Sz as the columns of a matrix."""
    charges = np.array(list(product((0, 1, 2), repeat=sites)))
    doubles, singles = 3 * (charges == 2) @ 4 ** np.arange(sites), charges == 1
    parts, start = [], 0
    for count in range(sites + 1):
        chosen = singles.sum(axis=1) == count
        where = np.nonzero(singles[chosen])[1].reshape(chosen.sum(), count)
        for twice_spin in range(count % 2, count + 1, 2):
            ups, amplitudes = _coupled(count, twice_spin)
            pattern, vector = np.nonzero(amplitudes)
            rows = doubles[chosen, None] + 4**where @ (2 - ups[pattern]).T
            columns = start + amplitudes.shape[1] * np.arange(len(where))[:, None] + vector
            parts.append((rows, columns, np.tile(amplitudes[pattern, vector], len(where))))
            start += amplitudes.shape[1] * len(where)
    rows, columns, values = (np.concatenate(part, axis=None) for part in zip(*parts))
    return rows, columns, values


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
