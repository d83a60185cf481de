"""A tight-binding Hamiltonian, H(k) = Σ_R H_R exp(2πi k·R), with k in reduced coordinates."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from hpcdia.arrays import Complex, Index, Real

_CHUNK = 200_000  # phases at a time, which bounds the memory

# The sides of a hexagonal cell whose nearest vectors are (1, 0), (0, 1) and (1, 1).
HEXAGONAL = np.array([[1, 0], [-0.5, 0.75**0.5]])


class Hoppings:
    """The vectors R[:, 3] and their matrices H_R. A value: it can be the key of a cache."""

    def __init__(self, vectors: Index, matrices: Complex) -> None:
        self.vectors, self.matrices = vectors, matrices
        self.size = matrices.shape[-1]
        self._key = vectors.tobytes() + matrices.tobytes()

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Hoppings) and self._key == other._key

    @classmethod
    def from_bonds(cls, bonds: dict[tuple[int, int, int], float]) -> Hoppings:
        """Return one orbital with the hopping −t along each of the vectors, and back."""
        vectors, t = np.array(list(bonds)), np.array(list(bonds.values()), complex)
        return cls(np.vstack([vectors, -vectors]), -np.tile(t, 2)[:, None, None])

    @classmethod
    def side_by_side(cls, orbitals: Sequence[Hoppings]) -> Hoppings:
        """Return single orbitals as one Hamiltonian, without hopping between them."""
        projectors = (np.diag(row) for row in np.eye(len(orbitals)))
        matrices = [
            orbital.matrices * projector for orbital, projector in zip(orbitals, projectors)
        ]
        return cls(np.vstack([orbital.vectors for orbital in orbitals]), np.vstack(matrices))

    @property
    def strengths(self) -> Real:
        """Σ |H_R|² of each vector."""
        return (np.abs(self.matrices) ** 2).sum(axis=(1, 2))

    @property
    def metric(self) -> Real:
        """The mean square of ∂H/∂k along each pair of axes, but for a factor 4π²."""
        return (self.vectors.T * self.strengths) @ self.vectors

    @property
    def on_site(self) -> Complex:
        """The local H."""
        return self.matrices[~self.vectors.any(axis=1)].sum(axis=0)

    def hermitian(self) -> Hoppings:
        """Return (H + H†)/2, with each vector once."""
        both = np.vstack([self.vectors, -self.vectors])
        vectors, places = np.unique(both, axis=0, return_inverse=True)
        halves = np.vstack([self.matrices, self.matrices.conj().swapaxes(1, 2)]) / 2
        matrices = np.zeros((len(vectors), self.size, self.size), complex)
        np.add.at(matrices, places.ravel(), halves)
        return Hoppings(vectors, matrices)

    def without_levels(self) -> Hoppings:
        """Return H without the diagonal of the local H, and without vectors that carry nothing."""
        levels = np.logical_and.outer(~self.vectors.any(axis=1), np.eye(self.size))
        matrices = np.where(levels, 0, self.matrices)
        kept = matrices.any(axis=(1, 2))
        return Hoppings(self.vectors[kept], matrices[kept])

    def separate_orbitals(self) -> list[Hoppings]:
        """Return each orbital by itself, or nothing if there is hopping between them."""
        if (self.matrices * (1 - np.eye(self.size))).any():
            return []
        diagonals = self.matrices.diagonal(axis1=1, axis2=2).T
        return [Hoppings(self.vectors, diagonal[:, None, None]) for diagonal in diagonals]

    def at(self, k: Real) -> Complex:
        """Return H[point, orbital, orbital]. Coordinates that k[point, axis] lacks are zero."""
        vectors, flat = self.vectors[:, : k.shape[1]], self.matrices.reshape(len(self.vectors), -1)
        parts = np.array_split(k, len(k) * len(vectors) // _CHUNK + 1)
        values = [np.exp(2j * np.pi * (part @ vectors.T)) @ flat for part in parts]
        return np.vstack(values).reshape(-1, self.size, self.size)

    def on_mesh(self, shape: Index, points: Index) -> Complex:
        """Return H at the points with these flat indices, of the mesh k = index/shape."""
        values = np.empty((len(points), self.size, self.size), complex)
        for row, column in itertools.combinations_with_replacement(range(self.size), 2):
            components = np.zeros(shape, complex)
            np.add.at(components, tuple((self.vectors % shape).T), self.matrices[:, row, column])
            values[:, row, column] = np.fft.ifftn(components, norm="forward").ravel()[points]
            values[:, column, row] = values[:, row, column].conj()
        return values

    def compact(self) -> Hoppings:
        """Return the same bands in a basis of short vectors, with only the axes that disperse."""
        kept = self.strengths > 0
        vectors = in_short_basis(self.vectors[kept], self.strengths[kept])
        return Hoppings(vectors[:, vectors.any(axis=0)], self.matrices[kept])

    def supercell(self, shape: Sequence[int]) -> Hoppings:
        """Return H of a cell of so many cells along each axis, the last of them counted fastest."""
        lengths = np.array([*shape, 1, 1, 1][:3])
        cells = np.indices(tuple(lengths)).reshape(3, -1).T
        vectors, arrivals = np.divmod(cells[:, None] + self.vectors, lengths)
        starts, ends = np.eye(len(cells)), (arrivals[:, :, None] == cells).all(axis=-1)
        matrices = np.einsum("ca,crb,rmn->crambn", starts, ends, self.matrices)
        size = len(cells) * self.size
        return Hoppings(vectors.reshape(-1, 3), matrices.reshape(-1, size, size)).hermitian()

    def for_both_spins(self) -> Hoppings:
        """Return H on the rows (c↑, c↓)."""
        return Hoppings(self.vectors, np.kron(np.eye(2), self.matrices))

    def plus(self, other: Hoppings) -> Hoppings:
        """Return the sum, with each vector once."""
        vectors = np.vstack([self.vectors, other.vectors])
        return Hoppings(vectors, np.concatenate([self.matrices, other.matrices])).hermitian()

    @classmethod
    def local(cls, matrix: Real | Complex) -> Hoppings:
        """Return a term that acts within each cell."""
        return cls(np.zeros((1, 3), int), matrix[None] + 0j)

    def nambu(self) -> Hoppings:
        """Return H on the rows (c↑, c↓†)."""
        H = self.matrices
        return Hoppings(self.vectors, np.block([[H, 0 * H], [0 * H, -H.conj()]]))

    def between_sublattices(self, ordering_vector: Real) -> Index:
        """Return 1 for each vector that leads to the other sublattice, and 0 for the rest."""
        turns = self.vectors[:, : len(ordering_vector)] @ ordering_vector
        return np.rint(2 * turns).astype(int) % 2

    def doubled(self, ordering_vector: Real) -> Hoppings:
        """Return the Hamiltonian whose row 2m + s is orbital m on sublattice s.

        A spin meets the ζ of the opposite spin on the other sublattice, so these rows go with the
        flavours, and one determinant for each k is the Tr ln of both spins per site.
        """
        stay_or_cross = np.array([np.eye(2), 1 - np.eye(2)])
        sublattices = stay_or_cross[self.between_sublattices(ordering_vector)]
        matrices = np.einsum("rmn,rst->rmsnt", self.matrices, sublattices)
        return Hoppings(self.vectors, matrices.reshape(-1, 2 * self.size, 2 * self.size))


def in_short_basis(vectors: Index, weights: Real) -> Index:
    """Return the vectors in a basis where strong hoppings are short.

    A layered band in a skewed cell then needs a fine mesh along two axes only.
    """
    vectors = vectors.copy()
    for _ in range(20):
        for i, j in itertools.permutations(range(3), 2):
            if (length := weights @ vectors[:, j] ** 2) > 0:
                overlap = weights @ (vectors[:, i] * vectors[:, j]) / length
                # Rounding toward zero at one half, or a triangular lattice would flip for ever.
                vectors[:, i] -= round(float(np.clip(overlap, -100, 100)) * 0.999) * vectors[:, j]
    return vectors
