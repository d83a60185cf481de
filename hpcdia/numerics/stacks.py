"""Linear algebra on stacks of small matrices, as [..., row, column].

Blocks of one row are the common case. There LAPACK's overhead would exceed all the other work.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np


def inverse(matrices: np.ndarray) -> np.ndarray:
    return 1 / matrices if matrices.shape[-1] == 1 else np.linalg.inv(matrices)


def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return left * right if left.shape[-1] == 1 else left @ right


def adjoint(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


def hermitian_part(matrices: np.ndarray) -> np.ndarray:
    """Return (M + M†)/2, which for symmetric matrices is their real part, as a real array."""
    if matrices.shape[-1] == 1:
        return matrices.real
    part = (matrices + adjoint(matrices)) / 2
    return part if part.imag.any() else part.real


def diagonals(matrices: np.ndarray) -> np.ndarray:
    return matrices.diagonal(0, -2, -1)


def mean_diagonal(matrices: np.ndarray) -> np.ndarray:
    """Return the trace over the number of rows."""
    size = matrices.shape[-1]
    return matrices[..., 0, 0] if size == 1 else matrices.trace(0, -2, -1) / size


def squared_norm(matrices: np.ndarray) -> np.ndarray:
    """Return Σ |entry|² of each matrix."""
    squares = np.abs(matrices) ** 2
    return squares[..., 0, 0] if matrices.shape[-1] == 1 else squares.sum(axis=(-2, -1))


def eigh(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if matrices.shape[-1] == 1:
        return matrices[..., 0], np.ones(matrices.shape)
    return np.linalg.eigh(matrices)


def mean_of(arrays: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
    """Return the mean over the first axis."""
    return arrays[0] if len(arrays) == 1 else np.add.reduce(arrays) / len(arrays)


def as_diagonal(entries: np.ndarray) -> np.ndarray:
    """Turn [..., row] into diagonal matrices."""
    return entries[..., None] * np.eye(entries.shape[-1])


def block_diagonal(blocks: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
    """Join matrices, or stacks of them. scipy's would load scipy for the smallest model."""
    rows, columns = (sum(block.shape[axis] for block in blocks) for axis in (-2, -1))
    whole = np.zeros((*blocks[0].shape[:-2], rows, columns), np.result_type(*blocks))
    top = left = 0
    for block in blocks:
        height, width = block.shape[-2:]
        whole[..., top : top + height, left : left + width] = block
        top, left = top + height, left + width
    return whole
