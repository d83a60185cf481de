"""The functional as a textbook would compute it: plain (n↑, n↓) sectors and the bare logarithm.

It shares no code with the package, so the tests use it as a check and the benchmarks as a ruler.
"""

from __future__ import annotations

from functools import cache
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@cache
def _creators(sites: int, count: int) -> Array:
    """Return c† of each site, from `count` spinless fermions to one more."""
    before = list(combinations(range(sites), count))
    after = {state: i for i, state in enumerate(combinations(range(sites), count + 1))}
    matrices = np.zeros((sites, len(after), len(before)))
    for column, state in enumerate(before):
        for site in set(range(sites)) - set(state):
            sign = (-1) ** sum(other < site for other in state)
            matrices[site, after[tuple(sorted((*state, site)))], column] = sign
    return matrices


def one_spin(level: float, eps: Array, V: Array, count: int) -> tuple[Array, Array]:
    """Return the H of `count` spinless fermions, and the diagonal of the impurity's n."""
    if count == 0:
        return np.zeros((1, 1)), np.zeros(1)
    hopping = np.diag([level, *eps])
    hopping[0, 1:] = hopping[1:, 0] = V
    create = _creators(len(hopping), count - 1)
    matrix = np.einsum("ab,aik,bjk->ij", hopping, create, create, optimize=True)
    return matrix, (create[0] ** 2).sum(axis=1)


def sectors(U: float, level: float, eps: Array, V: Array) -> dict[tuple[int, int], Array]:
    """Return H = level n + U n↑n↓ + Σ ε n + Σ V (c†a + h.c.) in each sector."""
    matrices, occupations = zip(*(one_spin(level, eps, V, count) for count in range(len(eps) + 2)))
    return {
        (up, down): np.kron(matrices[up], np.eye(len(matrices[down])))
        + np.kron(np.eye(len(matrices[up])), matrices[down])
        + U * np.diag(np.kron(occupations[up], occupations[down]))
        for up in range(len(matrices))
        for down in range(len(matrices))
    }


def impurity(U: float, T: float, level: float, eps: Array, V: Array) -> tuple[float, Array, Array]:
    """Return Ω', and the poles and weights of G'."""
    solved = {key: np.linalg.eigh(matrix) for key, matrix in sectors(U, level, eps, V).items()}
    ground = min(energies[0] for energies, _ in solved.values())
    boltzmann = {
        key: np.exp((ground - energies) / T) if T else 1.0 * (energies < ground + 1e-11)
        for key, (energies, _) in solved.items()
    }
    partition = sum(weights.sum() for weights in boltzmann.values())
    poles, weights = [], []
    for (up, down), (energies, vectors) in solved.items():
        if (up + 1, down) in solved:
            create = _creators(len(eps) + 1, up)[0]
            create = np.kron(create, np.eye(len(energies) // create.shape[1]))
            above, above_vectors = solved[up + 1, down]
            thermal = np.add.outer(boltzmann[up + 1, down], boltzmann[up, down]) / partition
            weight = thermal * (above_vectors.T @ create @ vectors) ** 2
            poles.append(np.subtract.outer(above, energies)[weight > 1e-20])
            weights.append(weight[weight > 1e-20])
    return ground - T * np.log(partition), np.concatenate(poles), np.concatenate(weights)


def frequencies(T: float) -> tuple[Array, Array]:
    """Return Ozaki's rule for T Σ over the positive frequencies, good for energies up to 40."""
    count = 2 * int(10 + 2.5 * np.sqrt(40 / T))
    odd = 2 * np.arange(count) + 1.0
    values, vectors = np.linalg.eigh(np.diag(0.5 / np.sqrt(odd[1:] * odd[:-1]), -1))
    values, first = values[count // 2 :], vectors[0, count // 2 :]
    return T / values, T * (first / values) ** 2 / 4


def omega(U: float, T: float, mu: float, eps: Array, V: Array, eps_c: float = 0.0) -> float:
    """Return Ω on the Bethe lattice at T > 0."""
    potential, poles, weights = impurity(U, T, eps_c - mu, eps, V)
    nodes, shares = frequencies(T)
    z = 1j * nodes
    green = np.array([weights @ (1 / (one - poles)) for one in z])
    field = (1 / np.subtract.outer(z, eps)) @ V**2 + eps_c
    zeta = 1 / green + field
    local = 2 / (zeta + np.sqrt(zeta - 2) * np.sqrt(zeta + 2))
    excess = (field - local) * green  # G'/G_loc − 1
    logarithm = np.log1p(excess.real * (2 + excess.real) + excess.imag**2) / 2
    bath = -2 * T * np.logaddexp(0, -eps / T).sum()
    return float(potential - bath - eps_c - 4 * shares @ (logarithm + (local**2).real / 2))
