"""The sectors of a model in blocks, for the matrix-free engine: H X = H↑ X + X H↓ + D ∘ X."""

from __future__ import annotations

import pickle
from collections.abc import Iterable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from hpcdia.arrays import Real
from hpcdia.impurity.blocks import Links
from hpcdia.impurity.matrices import Matrix, assemble
from hpcdia.impurity.matrix_free.hopping import Hopping, Hops
from hpcdia.impurity.matrix_free.space import Sector, States
from hpcdia.impurity.matrix_valued.parameters import MatrixParameters
from hpcdia.impurity.matrix_valued.sectors import Sectors, Shape, Species, joined, sectors_of
from hpcdia.impurity.sharing import SHARED_FROM
from hpcdia.impurity.star import Impurity

# For up to so many states of a species, its whole density matrix is cheaper than its entries.
_WHOLE_UP_TO = 1000


class BlockSpace:
    """A `LargeSpace` of the numbers of the two species.

    If `mirrored`, particle-hole symmetry gives the removal of an electron, which has no links.
    """

    def __init__(self, shape: Shape, model: MatrixParameters, mirrored: bool) -> None:
        self._all, self._model, self._mirrored = sectors_of(shape), model, mirrored
        # Shared runs keep no vectors, which only the compiled product makes again cheaply.
        self.is_shared = sum(shape.modes) >= SHARED_FROM and all(shape.modes)
        self.to_star: Real = np.eye(len(model.star))
        self._sectors: dict[int, Sector] = {}
        # The free model, with half of any levels at μ filled.
        energies = (np.linalg.eigvalsh(h) / model.norm for h in model.matrices)
        self.first = self._all.label(
            *(int((1 * (e < -1e-9) + (e < 1e-9)).sum()) // 2 for e in energies)
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """Only the model travels. A rank sets its sectors up once for all parts that it gets."""
        return _arrived, (self._all.shape, self._pickled, self._mirrored)

    @cached_property
    def _pickled(self) -> bytes:
        impurity = self._model.impurity
        return pickle.dumps(Impurity(impurity.interaction, impurity.blocks))

    def multiplets(self, leader: int, states: States) -> tuple[States, Real]:
        return states, np.ones(len(states.energies))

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


@lru_cache(maxsize=1)
def _arrived(shape: Shape, impurity: bytes, mirrored: bool) -> BlockSpace:
    return BlockSpace(
        shape, MatrixParameters(pickle.loads(impurity), len(shape.channels)), mirrored
    )


class _Products:
    def __init__(self, sectors: Sectors, label: int, model: MatrixParameters) -> None:
        self._model, self._species = model, sectors.species(label)
        self._densities, self._configurations = sectors.densities, sectors.configurations(label)
        levels = [
            h.diagonal() @ (species.numbers - 0.5)
            for h, species in zip(model.matrices, self._species)
        ]
        self.diagonal: Real = np.add.outer(*levels).ravel()
        self.diagonal += (model.interaction.strengths @ self._densities)[self._configurations]
        self._exchanges = {
            strength: assemble(*term, (len(self.diagonal),) * 2, 0)
            for strength, term in sectors.exchanges(label).items()
        }
        patterns = tuple((np.triu(h, 1) != 0).tobytes() for h in model.matrices)
        hopping = _hopping(self._species, patterns)
        entries = np.concatenate([h.ravel() for h in model.matrices])
        values = hopping.signs * entries[hopping.parameters]
        stored = [model.star[i] * term for i, term in self._exchanges.items() if model.star[i]]
        self._hopping: Hopping | None = hopping
        if self._species[1].size == 1:
            # The compiled product gains by adding whole rows, and a single column has none.
            shape = (len(self.diagonal),) * 2
            stored.append(sparse.csr_matrix((values, hopping.places, hopping.starts[:-1]), shape))
            self._hopping = None
        # By the bytes of a number.
        self._values = {8: values, 4: values.astype("f")}
        matrix: Matrix = sum(stored)
        self._stored = {8: matrix, 4: matrix.astype("f")} if stored else {}

    def apply(self, vectors: Real, diagonal: Real) -> Real:
        if self._hopping is None:
            product: Real = diagonal * vectors
        else:
            product = self._hopping.apply(self._values[vectors.itemsize], vectors, diagonal)
        if self._stored:
            product += (self._stored[vectors.itemsize] @ vectors.T).T
        return product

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
        species = self._species[side]
        averages = np.diag((species.numbers - 0.5) @ probabilities)
        if species.size <= _WHOLE_UP_TO:
            density = np.zeros((species.size, species.size))
            for X, weight in zip(states, weights):
                density += weight * (X @ X.T)
        else:
            flat = states.swapaxes(0, 1).reshape(species.size, -1).copy()
            repeated = weights.repeat(states.shape[2])
        # H has no term between bath levels, but the search turns them into each other.
        for i, j in zip(*np.triu_indices(species.modes, 1)):
            rows, columns, signs = species.hop(int(i), int(j))
            if species.size <= _WHOLE_UP_TO:
                averages[i, j] = 2 * density[rows, columns] @ signs
            else:
                averages[i, j] = 2 * (flat.take(rows, 0) * flat.take(columns, 0)) @ repeated @ signs
        return averages[np.triu_indices(species.modes)]

    def jacobi(self, shift: float) -> Real:
        return self.diagonal - shift + self._model.jacobi_margin


@lru_cache(maxsize=64)
def _hopping(both: tuple[Species, Species], patterns: tuple[bytes, ...]) -> Hopping:
    """Return the hops between the modes that each pattern joins, by their place in the matrices."""
    hops, offset = [], 0
    for species, pattern in zip(both, patterns):
        (places,) = np.frombuffer(pattern, bool).nonzero()
        each = [species.hop(*divmod(place, species.modes)) for place in places.tolist()]
        nothing = np.zeros(0, int)
        rows, columns, signs = joined([(nothing, nothing, np.zeros(0)), *each])
        parameters = np.repeat(offset + places, [len(signs) for _, _, signs in each])
        hops.append(Hops(species.size, rows, columns, signs, parameters))
        offset += species.modes**2
    return Hopping.of([(0, hops[0], hops[1])])
