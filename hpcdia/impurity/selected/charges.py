"""What H conserves of the electrons in some groups of modes: sums, and parities."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from hpcdia.arrays import Index
from hpcdia.model.operators import Operators

Label = tuple[int, ...]


class Charges:
    """Two sets of numbers lie in one sector if a whole number of each transfer joins them."""

    def __init__(self, transfers: Index) -> None:
        self._basis = _echelon(transfers)

    def reduced(self, numbers: Index) -> Index:
        """Return the same representative for all numbers [..., group] of a sector."""
        for column, row in self._basis:
            numbers = numbers - numbers[..., column, None] // row[column] * row
        return numbers

    def allows(self, changes: Index) -> bool:
        """Tell whether some changes of the numbers all stay within a sector."""
        return not self.reduced(changes).any()


@lru_cache(maxsize=32)
def charges_of(operators: Operators, active: tuple[bool, ...], owners: tuple[int, ...]) -> Charges:
    """Return those of the `active` terms. Flavour f belongs to group `owners[f]`."""
    unit = np.eye(max(owners) + 1, dtype=int)[list(owners)]
    changes = [
        unit[a] + unit[b] - unit[c] - unit[d]
        for term in np.flatnonzero(active)
        for _, a, b, c, d in operators.transfers[term]
    ]
    return Charges(np.unique([0 * unit[0], *changes], axis=0))


def _echelon(rows: Index) -> list[tuple[int, Index]]:
    """Return a triangular basis of the rows' integer combinations, with each one's first column."""
    basis = []
    for column in range(rows.shape[1]):
        while len(live := np.flatnonzero(rows[:, column])):  # Euclid's algorithm
            least = live[np.abs(rows[live, column]).argmin()]
            pivot = rows[least] * np.sign(rows[least, column])
            rows = rows - rows[:, column, None] // pivot[column] * pivot
            if len(live) == 1:
                basis.append((column, pivot))
            else:
                rows[least] = pivot
    return basis
