"""The compiled loops over a state X[up state, down state], which are most of a large evaluation.

A state is flat, and may consist of several such matrices. H↑ X adds whole rows, which takes many
numbers at once. For X H↓, a few rows are first turned into columns.
"""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.impurity.matrix_free.lanes import LANES, TILE, sum_hops, transpose_tile
from hpcdia.numerics.compiled import compiled


@compiled
def multiply(
    Y: Real, X: Real, D: Real, pieces: Index, starts: Index, places: Index, values: Real
) -> None:
    """Set Y = H↑ X + X H↓ + D ∘ X.

    A piece is its first entry, its rows and columns, and where the hops of those begin in `starts`.
    The place of a hop is its partner's row times the columns, or its partner's column times LANES.
    """
    widest = pieces[:, 2].max()
    turned, hopped = np.empty(widest * LANES, X.dtype), np.empty(widest * LANES, X.dtype)
    along = np.empty(widest, X.dtype)
    for piece in range(len(pieces)):
        first, rows, columns, ups, downs = pieces[piece]
        if min(rows, columns) < LANES:
            for row in range(rows):
                for column in range(columns):
                    at = first + row * columns + column
                    total = D[at] * X[at]
                    for k in range(starts[ups + row], starts[ups + row + 1]):
                        total += values[k] * X[first + places[k] + column]
                    for k in range(starts[downs + column], starts[downs + column + 1]):
                        total += values[k] * X[at - column + places[k] // LANES]
                    Y[at] = total
            continue
        # The last step of each loop overlaps with the one before, and sets the same numbers again.
        for done in range(0, rows, LANES):
            top = min(done, rows - LANES)
            corner = first + top * columns
            for row in range(0, LANES, TILE):
                for column in range(0, columns, TILE):
                    left = min(column, columns - TILE)
                    at = corner + row * columns + left
                    transpose_tile(turned, left * LANES + row, LANES, X, at, columns)
            for column in range(columns):
                begin, end = starts[downs + column], starts[downs + column + 1]
                sum_hops(hopped, column * LANES, turned, 0, places, values, begin, end)
            for row in range(0, LANES, TILE):
                for column in range(0, columns, TILE):
                    left = min(column, columns - TILE)
                    at = corner + row * columns + left
                    transpose_tile(Y, at, columns, hopped, left * LANES + row, LANES)
            for row in range(top, top + LANES):
                begin, end = starts[ups + row], starts[ups + row + 1]
                for column in range(0, columns, LANES):
                    left = min(column, columns - LANES)
                    sum_hops(along, left, X, first + left, places, values, begin, end)
                start = np.uint64(first + row * columns)  # unsigned, so it needs no check
                for j in range(np.uint64(columns)):
                    Y[start + j] += along[j] + D[start + j] * X[start + j]


@compiled
def add_products(Y: Real, X: Real, terms: Index, places: Index, values: Real) -> None:
    """Add Σ A X Bᵀ to Y.

    A term lists where the entries of A begin, where those of B do, and where they end. The places
    of an entry of A and of one of B add up to those in Y and in X. One of B stands for a run.
    """
    for term in range(len(terms)):
        ups, downs, end = terms[term]
        for up in range(ups, downs):
            to, source, value = places[up, 0], places[up, 1], values[up]
            for down in range(downs, end):
                into, start = to + places[down, 0], source + places[down, 1]
                factor = value * values[down]
                for j in range(np.uint64(places[down, 2])):
                    Y[into + j] += factor * X[start + j]


@compiled
def row_overlaps(X: Real, rows: Index, partners: Index) -> Real:
    """Return the scalar product of each of some rows with its partner."""
    overlaps = np.empty(len(rows))
    for k in range(len(rows)):
        row, partner, total = X[rows[k]], X[partners[k]], 0.0
        for column in range(len(row)):
            total += row[column] * partner[column]
        overlaps[k] = total
    return overlaps
