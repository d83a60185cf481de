"""Sectors in which a state is a matrix X[up state, down state], and H X = H↑ X + X H↓ + D ∘ X.

They need hardly any set-up or memory, and so reach twelve sites.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache, reduce
from operator import add
from typing import Any

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.impurity.blocks import Links
from hpcdia.impurity.matrix_free.kernels import row_overlaps
from hpcdia.impurity.matrix_free.space import Sector, States
from hpcdia.impurity.matrix_free.spin_basis import Sectors, Shape, SpinStates
from hpcdia.impurity.model import FlavourParameters
from hpcdia.impurity.sharing import SHARED_FROM
from hpcdia.impurity.symmetry import Symmetry
from hpcdia.model.interaction import Interaction

_sectors_of = lru_cache(maxsize=4)(Sectors)


class ProductSpace:
    """A `LargeSpace` of the abelian quantum numbers.

    Where only the total spin is conserved, a multiplet is found by its member of least |Sz|.
    """

    def __init__(self, impurity: FlavourParameters) -> None:
        symmetry = impurity.symmetry
        self._impurity, self._all = impurity, _sectors_of(symmetry)
        self.to_star: Real = symmetry.shares @ np.sign(symmetry.shares.T)
        self.is_shared = symmetry.modes >= SHARED_FROM
        self._sectors: dict[int, Sector] = {}
        self.first = self._all.leader_with(self._likeliest_numbers())

    def __reduce__(self) -> tuple[Any, ...]:
        """Only the model travels. A rank sets its sectors up once for all parts that it gets."""
        impurity = self._impurity
        numbers = (array.tobytes() for array in (impurity.levels, impurity.eps, impurity.V))
        return _arrived, (impurity.interaction, *numbers, impurity.symmetry)

    def _likeliest_numbers(self) -> Index:
        """Return each flavour's electrons for the atom's ground state and baths filled up to μ.

        Levels at μ take the spin that is opposite to the atom's.
        """
        impurity = self._impurity
        if impurity.obeys_lieb:
            return (impurity.symmetry.lengths[0] + np.array([1, 2])) // 2
        flavours = len(impurity.levels)
        atoms = np.indices([2] * flavours).reshape(flavours, -1)
        energies = impurity.interaction.strengths @ impurity.symmetry.terms.diagonal(atoms - 0.5)
        energies += impurity.levels @ atoms
        atom = atoms[:, energies.argmin()]
        filled = impurity.eps < 0.1 * impurity.V**2 / impurity.scale * (1 - 2 * atom[:, None])
        return atom + (filled & (impurity.V != 0)).sum(axis=1)

    def sector(self, label: int) -> Sector:
        if label not in self._sectors:
            self._sectors[label] = _Products(self._all.shape(label), self._impurity)
        return self._sectors[label]

    def multiplicity(self, leader: int) -> int:
        return self._all.multiplicity(leader)

    def odd_orbitals(self, leader: int) -> int:
        return self._impurity.symmetry.odd_orbitals(self._all.orbit(leader))

    def neighbours(self, leader: int) -> Iterable[int]:
        return self._all.neighbours(leader)

    def container(self, leader: int) -> int | None:
        return None

    def multiplets(self, leader: int, states: States) -> tuple[States, Real]:
        raising = self._all.raising(leader) if self._all.by_spin else None
        if raising is None:
            return states, np.ones(len(states.energies))
        numbers = self._all.numbers(leader)[:, 0]
        twice_z = int((numbers[0::2] - numbers[1::2]).sum())
        raised = np.array([raising @ vector for vector in states.vectors])
        # (2S + 1)² = 4 S⁻S⁺ + (2Sz + 1)². Close levels of different spin are mixed until now.
        squares = 4 * raised @ raised.T + (twice_z + 1) ** 2 * np.eye(len(raised))
        values, rotation = np.linalg.eigh(squares)
        members = np.sqrt(values).round()
        heights = states.energies - states.energies[0]
        energies = np.empty(len(heights))
        for count in np.unique(members):
            multiplet = rotation[:, members == count]
            energies[members == count], turn = np.linalg.eigh(multiplet.T * heights @ multiplet)
            rotation[:, members == count] = multiplet @ turn
        order = energies.argsort()
        vectors = rotation[:, order].T @ states.vectors
        # `multiplicity` has counted both of Sz = ±½.
        copies = members[order] / (1 + abs(twice_z))
        return States(states.energies[0] + energies[order], vectors), copies

    def links(self, leader: int) -> Links:
        return self._all.links(leader)


@lru_cache(maxsize=1)
def _arrived(
    interaction: Interaction, levels: bytes, eps: bytes, V: bytes, symmetry: Symmetry
) -> ProductSpace:
    baths = (np.frombuffer(buffer).reshape(len(symmetry.lengths), -1) for buffer in (eps, V))
    return ProductSpace(
        FlavourParameters(interaction, np.frombuffer(levels), next(baths), next(baths), symmetry)
    )


class _Products:
    def __init__(self, shape: Shape, impurity: FlavourParameters) -> None:
        self._shape, self._impurity = shape, impurity
        star, orbitals = impurity.star, impurity.symmetry.orbitals
        bits = (np.arange(2**orbitals) >> np.arange(orbitals)[:, None] & 1) - 0.5
        both = np.stack(np.broadcast_arrays(bits[:, :, None], bits[:, None, :]), axis=1)
        # As [strength, impurity's up state, its down state].
        diagonals = impurity.symmetry.terms.diagonal(both.reshape(2 * orbitals, -1))
        self._densities = diagonals.reshape(-1, *both.shape[2:])
        interaction = np.tensordot(impurity.interaction.strengths, self._densities, 1)

        self.diagonal: Real = np.empty(shape.size)
        for up, down, span in shape.pieces:
            diagonal = self.diagonal[span].reshape(len(up.states), -1)
            by_down = interaction[:, down.impurity] + down.numbers @ star[down.number_places]
            np.add(by_down[up.impurity], up.numbers @ star[up.number_places, None], out=diagonal)
        flips = [float(star[index]) * term for index, term in shape.flips.items() if star[index]]
        self._flips = reduce(add, flips) if flips else None
        values = shape.hopping.signs * star[shape.hopping.parameters]
        self._values = {8: values, 4: values.astype("f")}  # by the bytes of a number

    def apply(self, vectors: Real, diagonal: Real) -> Real:
        product = self._shape.hopping.apply(self._values[vectors.itemsize], vectors, diagonal)
        if self._flips:
            for Y, X in zip(product, vectors):
                self._flips.add_to(Y, X)
        return product

    def averages(self, vectors: Real, weights: Real) -> Real:
        star = np.zeros(len(self._impurity.star))
        for vector, weight in zip(vectors, weights):
            for index, term in self._shape.flips.items():
                star[index] += weight * (vector @ (term @ vector))
            for up, down, span in self._shape.pieces:
                X = vector[span].reshape(len(up.states), -1)
                star += weight * (_hops(up, X, len(star)) + _hops(down, X.T.copy(), len(star)))
        probabilities = np.einsum("i,ij,ij->j", weights, vectors, vectors)
        which = np.eye(self._densities.shape[1])
        for up, down, span in self._shape.pieces:
            P = probabilities[span].reshape(len(up.states), -1)
            star[up.number_places] += P.sum(axis=1) @ up.numbers
            star[down.number_places] += P.sum(axis=0) @ down.numbers
            star[: len(self._densities)] += np.tensordot(
                self._densities, which[up.impurity].T @ P @ which[down.impurity]
            )
        return star

    def jacobi(self, shift: float) -> Real:
        return self.diagonal - shift + self._impurity.jacobi_margin


def _hops(spin: SpinStates, X: Real, parameters: int) -> Real:
    """Return ⟨c† a + h.c.⟩ for each V of the spin that the rows of X belong to."""
    _, rows, columns, signs, places = spin.hops
    return np.bincount(places, signs * row_overlaps(X, rows, columns), parameters) * 2.0
