"""How often the atom has each number of electrons and each spin."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy import sparse

from hpcdia.arrays import Index, Real
from hpcdia.impurity.matrices import Matrix
from hpcdia.impurity.selected import kernels
from hpcdia.impurity.selected.atom import configurations, creators
from hpcdia.impurity.selected.ensemble import Ensemble
from hpcdia.impurity.selected.modes import Modes
from hpcdia.impurity.selected.space import Hamiltonian, Space
from hpcdia.impurity.selected.truncation import Truncation
from hpcdia.impurity.star import Impurity
from hpcdia.lattice.angular import PAULI, j_frame
from hpcdia.lattice.harmonics import Names
from hpcdia.model.operators import by_flavour

_ALL_STATES = 14  # modes up to which every state is found, at any temperature
_TOLERANCE, _STATES = 3e-4, 400  # for more modes. No Σ is needed, so many states can be followed
_DEGENERATE = 1e-10  # in scales

States = tuple[Index, Real, Real]  # determinants, vectors, and the weight of each vector


def multiplet_weights(impurity: Impurity, T: float, memory: float) -> tuple[Real, float]:
    """Return the probabilities as [N, 2S] and their error, or raise TooManyStates."""
    modes, error = Modes(impurity), 0.0
    if modes.count <= _ALL_STATES:
        occupied = list(_all_states(modes, T))
    else:
        cuts = Truncation.within(_TOLERANCE, memory)._replace(states=_STATES)
        ensemble = Ensemble(modes, T, cuts)
        occupied = [(s.space.determinants, s.vectors, s.weights) for s in ensemble.occupied]
        error = ensemble.error
    size, harmonics = 2**modes.flavours, impurity.interaction.operators.harmonics
    density = np.zeros((size, size))
    for determinants, vectors, weights in occupied:
        places = determinants & size - 1, kernels.distinct(determinants & -size)[1]
        for vector, weight in zip(vectors.T, weights):
            amplitudes = sparse.csr_matrix((vector, places), shape=(size, places[1].max() + 1))
            density += weight * (amplitudes @ amplitudes.conj().T).toarray().real
    electrons, spins, axes = _multiplets(modes.flavours, harmonics)
    found = np.zeros((modes.flavours + 1, impurity.orbitals + 1))
    np.add.at(found, (electrons, spins), (axes * (density @ axes)).sum(axis=0))
    return np.maximum(found, 0) / found.sum(), error


def _all_states(modes: Modes, T: float) -> Iterator[States]:
    hamiltonian, every = Hamiltonian(modes, np.eye(modes.count)), np.arange(2**modes.count)
    labels = modes.charges.reduced(modes.numbers(every))
    sectors = np.unique(labels, axis=0, return_inverse=True)[1].ravel()
    spaces = [Space(hamiltonian, every[sectors == sector]) for sector in range(sectors.max() + 1)]
    levels = [np.linalg.eigh(space.dense()) for space in spaces]
    ground = min(energies[0] for energies, _ in levels)
    for space, (energies, vectors) in zip(spaces, levels):
        heights = energies - ground
        weights = np.exp(-heights / T) if T else 1.0 * (heights < _DEGENERATE * modes.scale)
        yield space.determinants, vectors[:, weights > 1e-12], weights[weights > 1e-12]


@cache
def _multiplets(flavours: int, harmonics: Names) -> tuple[Index, Index, Real]:
    """Return N and 2S of each state of the atom, and those states as columns."""
    create, filled = creators(flavours), configurations(flavours)
    frame, apart = j_frame(harmonics) if harmonics else np.eye(flavours), flavours**2
    marks = np.diag(apart * filled.sum(axis=1))
    for sigma in PAULI:
        spin = by_flavour(frame.conj().T @ np.kron(sigma / 2, np.eye(flavours // 2)) @ frame)
        total: Matrix = sum(spin[a, b] * create[a] @ create[b].T for a, b in np.argwhere(spin))
        marks += (total @ total).toarray().real
    values, axes = np.linalg.eigh(marks)
    electrons, squares = np.divmod(values + 1e-6, apart)
    return electrons.astype(int), np.round(np.sqrt(4 * squares + 1) - 1).astype(int), axes
