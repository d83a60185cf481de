"""The sectors of a model in blocks, for the matrix-free engine: H X = H↑ X + X H↓ + D ∘ X."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from hpcdia.arrays import Real
from hpcdia.impurity.blocks import Links
from hpcdia.impurity.matrices import Matrix, assemble
from hpcdia.impurity.matrix_free.space import Sector
from hpcdia.impurity.matrix_valued.parameters import Parameters
from hpcdia.impurity.matrix_valued.sectors import Sectors, Species, joined

# Numbers that stay in the cache while rows of a state are transposed.
_CACHED = 64_000
# For up to so many states of a species, its whole density matrix is cheaper than its entries.
_WHOLE_UP_TO = 1000


class BlockSpace:
    """A `Space` of the numbers of the two species.

    If `mirrored`, particle-hole symmetry gives the removal of an electron, which has no links.
    """

    def __init__(self, sectors: Sectors, model: Parameters, mirrored: bool) -> None:
        self._all, self._model, self._mirrored = sectors, model, mirrored
        self.to_star: Real = np.eye(len(model.star))
        self._sectors: dict[int, Sector] = {}
        # The free model, with half of any levels at μ filled.
        energies = (np.linalg.eigvalsh(h) / model.norm for h in model.matrices)
        self.first = sectors.label(
            *(int((1 * (e < -1e-9) + (e < 1e-9)).sum()) // 2 for e in energies)
        )

    def sector(self, label: int) -> Sector:
        if label not in self._sectors:
            self._sectors[label] = _Products(self._all, label, self._model)
        return self._sectors[label]

    def multiplicity(self, leader: int) -> int:
        return self._all.multiplicity(leader)

    def odd_orbitals(self, leader: int) -> int:
        return 0

    def neighbours(self, leader: int) -> Iterable[int]:
        return [self._all.label(*counts) for _, _, counts in self._all.steps(leader)]

    def container(self, leader: int) -> int | None:
        """Where the total spin is conserved, every multiplet has a member of smaller Sz."""
        shape, (up, down) = self._all.shape, self._all.counts[leader]
        if self._mirrored and 2 * (up + down) > sum(shape.modes):
            return self._all.label(shape.modes[0] - up, shape.modes[1] - down)
        return self._all.label(up - 1, down + 1) if shape.isotropic and up > down + 1 else None

    def links(self, leader: int) -> Links:
        links = self._all.links(leader)
        if not self._mirrored:
            return links
        return Links(*(tuple(link for link in some if link.sign > 0) for some in links))


class _Products:
    def __init__(self, sectors: Sectors, label: int, model: Parameters) -> None:
        self._model, self._species = model, sectors.species(label)
        self._densities, self._configurations = sectors.densities, sectors.configurations(label)
        levels = [
            h.diagonal() @ (one.numbers - 0.5) for h, one in zip(model.matrices, self._species)
        ]
        self.diagonal: Real = np.add.outer(*levels).ravel()
        self.diagonal += (model.interaction.strengths @ self._densities)[self._configurations]
        self._exchanges = {
            strength: assemble(*term, (len(self.diagonal),) * 2, 0)
            for strength, term in sectors.exchanges(label).items()
        }
        matrices = list(map(_hopping, self._species, model.matrices))
        if acting := [model.star[i] * term for i, term in self._exchanges.items() if model.star[i]]:
            matrices.append(sum(acting))
        # By the bytes of a number.
        self._matrices = {8: matrices, 4: [matrix.astype(np.float32) for matrix in matrices]}

    def apply(self, vectors: Real, diagonal: Real) -> Real:
        up, down, *exchange = self._matrices[vectors.itemsize]
        product, shape = diagonal * vectors, (len(vectors), up.shape[0], down.shape[0])
        for term in exchange:
            product += (term @ vectors.T).T
        if shape[2] == 1:
            return product + (up @ vectors.T).T
        states, results = vectors.reshape(shape), product.reshape(shape)
        if isinstance(up, np.ndarray) and isinstance(down, np.ndarray):
            results += up @ states
            results += states @ down
        else:
            step = _CACHED // shape[2]
            for X, Y in zip(states, results):
                Y += up @ X
                for start in range(0, len(X), step):
                    Y[start : start + step] += (down @ X[start : start + step].T).T
        return results.reshape(vectors.shape)

    def averages(self, vectors: Real, weights: Real) -> Real:
        up, down = self._species
        probabilities = np.einsum("i,ij,ij->j", weights, vectors, vectors)
        by_atom = np.bincount(self._configurations, probabilities, self._densities.shape[1])
        strengths = self._densities @ by_atom
        for strength, term in self._exchanges.items():
            strengths[strength] += sum(w * v @ (term @ v) for v, w in zip(vectors, weights))
        X, P = vectors.reshape(-1, up.size, down.size), probabilities.reshape(up.size, down.size)
        ups = self._one_body(0, X, weights, P.sum(axis=1))
        downs = self._one_body(1, X.swapaxes(1, 2), weights, P.sum(axis=0))
        return np.concatenate([strengths, ups, downs])

    def _one_body(self, side: int, states: Real, weights: Real, probabilities: Real) -> Real:
        """Return the averages of the terms of the species to which the rows of `states` belong."""
        one = self._species[side]
        averages = np.diag((one.numbers - 0.5) @ probabilities)
        if one.size <= _WHOLE_UP_TO:
            density = np.zeros((one.size, one.size))
            for X, weight in zip(states, weights):
                density += weight * (X @ X.T)
        else:
            flat = states.swapaxes(0, 1).reshape(one.size, -1).copy()
            repeated = weights.repeat(states.shape[2])
        # H has no term between bath levels, but the search turns them into each other.
        for i, j in zip(*np.triu_indices(one.modes, 1)):
            rows, columns, signs = one.hop(int(i), int(j))
            if one.size <= _WHOLE_UP_TO:
                averages[i, j] = 2 * density[rows, columns] @ signs
            else:
                averages[i, j] = 2 * (flat.take(rows, 0) * flat.take(columns, 0)) @ repeated @ signs
        return averages[np.triu_indices(one.modes)]

    def jacobi(self, shift: float) -> Real:
        return self.diagonal - shift + self._model.jacobi_margin


def _hopping(one: Species, h: Real) -> Matrix:
    hops = [(one.hop(i, j), h[i, j]) for i, j in zip(*np.triu(h, 1).nonzero())]
    none = np.zeros(0, np.int32)
    parts = [(rows, columns, value * signs) for (rows, columns, signs), value in hops]
    upper = assemble(*joined([(none, none, np.zeros(0)), *parts]), (one.size, one.size))
    return upper + upper.T
