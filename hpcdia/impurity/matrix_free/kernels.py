"""The compiled loops over a state X[up state, down state], which are most of a large evaluation.

Each inner loop runs along a row, so that it takes many numbers at once. Indices are unsigned, which
spares the check for negative ones.
"""

from __future__ import annotations

from typing import Any, Callable

import numba
import numpy as np

from hpcdia.arrays import Index, Real

HOPS_AT_ONCE = 3
_TILE = 16_000  # numbers of a state that are transposed at once, and so stay in the cache


def _compiled(function: Callable[..., Any]) -> Any:
    """Without the GIL, so that a rank can answer its messages meanwhile."""
    options: dict[str, Any] = {"nogil": True, "fastmath": {"contract", "reassoc"}}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder can be written to
        return numba.njit(**options)(function)


@_compiled
def _add_hops(Y: Real, X: Real, row: int, into: int, partners: Index, values: Real) -> None:
    """Add one row of H X to the row `into` of Y."""
    for k in range(0, partners.shape[1], HOPS_AT_ONCE):
        a, b, c = values[row, k], values[row, k + 1], values[row, k + 2]
        if a == 0:
            break
        i, j, m = partners[row, k], partners[row, k + 1], partners[row, k + 2]
        for column in range(X.shape[1]):
            Y[into, column] += a * X[i, column] + b * X[j, column] + c * X[m, column]


@_compiled
def multiply(
    Y: Real, X: Real, D: Real, ups: Index, up_values: Real, downs: Index, down_values: Real
) -> None:
    """Set Y = H↑ X + X H↓ + D ∘ X. Each H lists its entries as [row, hop], padded with zeros."""
    rows, columns = X.shape
    height = min(max(_TILE // columns // 32, 1) * 32, rows)
    turned, hopped = np.zeros((columns, height), X.dtype), np.empty((columns, height), X.dtype)
    for top in range(0, rows, height):
        tile, count = X[top : top + height], min(height, rows - top)
        for column in range(columns):
            for row in range(count):
                turned[column, row] = tile[row, column]
        hopped[:] = 0
        for column in range(columns):
            _add_hops(hopped, turned, column, column, downs, down_values)
        for row in range(count):
            own = np.uint64(top + row)
            for column in range(columns):
                Y[own, column] = D[own, column] * X[own, column] + hopped[column, row]
            _add_hops(Y, X, top + row, top + row, ups, up_values)


@_compiled
def add_product(
    Y: Real, X: Real, ups: Index, up_values: Real, downs: Index, down_values: Real
) -> None:
    """Add A X Bᵀ to Y. The entries of A and of B are listed as [row or column, entry]."""
    for up in range(len(up_values)):
        to, source, value = ups[0, up], ups[1, up], up_values[up]
        for down in range(len(down_values)):
            Y[to, downs[0, down]] += value * down_values[down] * X[source, downs[1, down]]


@_compiled
def row_overlaps(X: Real, rows: Index, partners: Index) -> Real:
    """Return the scalar product of each of some rows with its partner."""
    overlaps = np.empty(len(rows))
    for k in range(len(rows)):
        one, other, total = X[rows[k]], X[partners[k]], 0.0
        for column in range(len(one)):
            total += one[column] * other[column]
        overlaps[k] = total
    return overlaps
