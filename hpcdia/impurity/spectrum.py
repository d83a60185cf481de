"""Diagonalise the blocks that matter at a temperature, and no others."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Real
from hpcdia.impurity.blocks import Link
from hpcdia.impurity.hamiltonian import Hamiltonian

# Levels closer than this fraction of ‖H‖ are degenerate to LAPACK.
_DEGENERATE = 2e-14


class Levels(NamedTuple):
    """The ascending energies of a block, and its eigenvectors as columns."""

    energies: Real
    vectors: Real

    def lowest(self, count: int) -> Levels:
        if count == len(self.energies):
            return self
        return Levels(self.energies[:count], self.vectors[:, :count].copy())


@dataclass(frozen=True)
class Spectrum:
    """The occupied blocks and those linked to them, by their index."""

    model: Hamiltonian
    T: float
    levels: dict[int, Levels]
    weights: dict[int, Real]  # Boltzmann weight of one state in each of a block's lowest levels
    links: list[Link]  # those that leave the occupied blocks
    ground_energy: float
    partition: float  # Σ exp(−(E − ground_energy)/T); the degeneracy at T = 0
    resolution: float  # energies closer than this are the same

    @property
    def free_energy(self) -> float:
        return self.ground_energy - self.T * float(np.log(self.partition))

    @property
    def mean_excitation(self) -> float:
        """⟨H⟩ above the ground state."""
        blocks, mean = self.model.structure.blocks, 0.0
        for index, p in self.weights.items():
            excitations = self.levels[index].energies[: len(p)] - self.ground_energy
            mean += blocks[index].multiplicity * float(p @ excitations)
        return mean


def diagonalise(model: Hamiltonian, T: float, thermal_reach: float) -> Spectrum:
    """Levels up to `thermal_reach` × T above the ground state count as occupied."""
    blocks = model.structure.blocks
    resolution = _DEGENERATE * float(np.abs(model.parameters).sum())
    reach = thermal_reach * T + resolution
    solver = _BlockSolver(model)
    ground, bounds = np.inf, model.structure.bounds
    linked: set[int] = set()
    unbounded = ((index, -np.inf) for index in range(len(blocks)))
    for index, bound in bounds.candidates(model.parameters) if bounds else unbounded:
        if bound > ground + reach:
            continue
        if index in linked or ground == np.inf or solver.reaches_below(index, ground + reach):
            lowest = solver.levels(index).energies[0]
            ground = min(ground, lowest)
            if lowest <= ground + reach:
                linked.update(link.target for link in model.structure.links[index].merged)

    weights = {}
    for index, (energies, _) in solver.solved.items():
        if count := energies.searchsorted(ground + reach, "right"):
            weights[index] = np.exp((ground - energies[:count]) / T) if T else np.ones(count)
    partition = sum(blocks[index].multiplicity * p.sum() for index, p in weights.items())

    links = [
        link
        for index, p in weights.items()
        for link in model.structure.links[index].for_levels(solver.solved[index][0], len(p), T)
    ]
    needed = {index: solver.levels(index) for index in (*weights, *(link.target for link in links))}
    weights = {index: p / partition for index, p in weights.items()}
    return Spectrum(model, T, needed, weights, links, float(ground), float(partition), resolution)


class _BlockSolver:
    """Diagonalises each block at most once, by the cheapest exact means."""

    def __init__(self, model: Hamiltonian) -> None:
        self._model = model
        self.solved: dict[int, Levels] = {}

    def matrix(self, index: int) -> Real:
        return self._model.structure.blocks[index].hamiltonian(self._model.parameters)

    def reaches_below(self, index: int, energy: float) -> bool:
        """Tell whether a block may have a level below `energy`, at a twentieth of its cost."""
        block = self._model.structure.blocks[index]
        if block.negative_of in self.solved:
            return True
        if block.size == 1:
            return True
        shifted = self.matrix(index)
        shifted.flat[:: block.size + 1] -= energy
        try:
            np.linalg.cholesky(shifted)
        except np.linalg.LinAlgError:
            return True
        return False

    def levels(self, index: int) -> Levels:
        if index not in self.solved:
            self.solved[index] = self._solve(index)
        return self.solved[index]

    def _solve(self, index: int) -> Levels:
        block = self._model.structure.blocks[index]
        if block.negative_of is not None:
            mirror = self.levels(block.negative_of)
            return Levels(-mirror.energies[::-1], np.ascontiguousarray(mirror.vectors[:, ::-1]))
        matrix = self.matrix(index)
        if block.size == 1:
            return Levels(matrix[0], np.ones((1, 1)))
        if block.size == 2:
            return _two_levels(matrix)
        if not block.chiral:
            return Levels(*np.linalg.eigh(matrix))
        half = block.size // 2
        left, values, right = np.linalg.svd(matrix[:half, half:])
        vectors = np.empty_like(matrix)
        vectors[:half, :half], vectors[half:, :half] = left, -right.T
        vectors[:half, half:], vectors[half:, half:] = left[:, ::-1], right.T[:, ::-1]
        vectors *= np.sqrt(0.5)
        return Levels(np.concatenate([-values, values[::-1]]), vectors)


def _two_levels(matrix: Real) -> Levels:
    """Diagonalise a 2 × 2 matrix by one rotation, in a fifth of the time of a call to LAPACK."""
    (first, coupling), (_, second) = matrix.tolist()
    mean, half = (first + second) / 2, (first - second) / 2
    radius, angle = math.hypot(half, coupling), math.atan2(coupling, half) / 2
    cos, sin = math.cos(angle), math.sin(angle)
    return Levels(np.array([mean - radius, mean + radius]), np.array([[-sin, cos], [cos, sin]]))
