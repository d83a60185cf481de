"""Matrices that are dense when small and sparse when large.

A small dense product is faster than the call into a sparse one, and small models then never pay
for importing scipy.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from hpcdia.arrays import Index, Real

Matrix = Any  # a numpy array or a scipy CSR matrix; both know +, @, abs and .T
Entries = tuple[Index, Index, Real]  # rows, columns and values


def assemble(
    rows: Index, columns: Index, values: Real, shape: tuple[int, int], dense_up_to: int = 256
) -> Matrix:
    """Return the matrix of some entries. Those in the same place add up."""
    if max(shape) > dense_up_to:
        from scipy import sparse

        return sparse.csr_matrix((values, (rows, columns)), shape=shape)
    matrix = np.zeros(shape)
    np.add.at(matrix, (rows, columns), values)
    return matrix


def entries(matrix: Matrix) -> Entries:
    """Return the rows, the columns and the values of the entries that are more than rounding."""
    if isinstance(matrix, np.ndarray):
        rows, columns = np.nonzero(matrix)
        values = matrix[rows, columns]
    else:
        listed = matrix.tocoo()
        rows, columns, values = listed.row.astype(np.intp), listed.col, listed.data
    kept = np.abs(values) > 1e-14
    return rows[kept], columns[kept], values[kept]


def repack(matrix: Matrix) -> Matrix:
    """Return a matrix in the form that suits its size."""
    return assemble(*entries(matrix), matrix.shape)


def side_by_side(left: Matrix, right: Matrix) -> Matrix:
    (top, first, left_values), (bottom, second, right_values) = entries(left), entries(right)
    shape = (left.shape[0], left.shape[1] + right.shape[1])
    columns = np.append(first, second + left.shape[1])
    return assemble(np.append(top, bottom), columns, np.append(left_values, right_values), shape)
