"""The part of a large block that one state excites."""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Real
from hpcdia.impurity.matrices import Matrix


def ritz_pairs(matrix: Matrix, start: Real, floor: float) -> tuple[Real, Real]:
    """Return energies and vectors that give (z − matrix)⁻¹ start to rounding, for Re z ≤ floor.

    `floor` lies below the spectrum, and convergence is slowest at z = floor. The residual there is
    a product over the pivots of the tridiagonal matrix, so it costs nothing to follow.
    """
    size = len(start)
    basis = np.empty((size, size))
    diagonal, coupling = np.zeros(size), np.zeros(size)
    vector, residual, pivot = start / np.linalg.norm(start), 1.0, np.inf
    for step in range(size):
        basis[step] = vector
        vector = matrix @ vector
        diagonal[step] = vector @ basis[step]
        vector -= diagonal[step] * basis[step] + coupling[step - 1] * basis[max(step - 1, 0)]
        vector -= (basis[: step + 1] @ vector) @ basis[: step + 1]
        pivot = diagonal[step] - floor - coupling[step - 1] ** 2 / pivot
        coupling[step] = np.linalg.norm(vector)
        residual *= coupling[step] / abs(pivot)
        if residual < 1e-14 or coupling[step] < 1e-14 * abs(floor):
            break
        vector /= coupling[step]
    energies, rotation = np.linalg.eigh(
        np.diag(diagonal[: step + 1]) + np.diag(coupling[:step], -1)
    )
    return energies, basis[: step + 1].T @ rotation
