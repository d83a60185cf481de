"""Sectors in which a state is a matrix X[up state, down state], and H X = H↑ X + X H↓ + D ∘ X.

They need hardly any set-up or memory, and so reach twelve sites.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from scipy import sparse

from hpcdia.arrays import Index, Real
from hpcdia.impurity.blocks import Links
from hpcdia.impurity.matrices import Matrix
from hpcdia.impurity.matrix_free.space import Sector
from hpcdia.impurity.matrix_free.spin_basis import Sectors, Shape, SpinStates
from hpcdia.impurity.model import Impurity
from hpcdia.model.interaction import density_terms

# Numbers that stay in the cache while rows of a state are transposed or gathered.
_CACHED = 64_000

_sectors_of = lru_cache(maxsize=4)(Sectors)


class ProductSpace:
    """A `Space` of the abelian quantum numbers."""

    def __init__(self, impurity: Impurity) -> None:
        symmetry = impurity.symmetry
        self._impurity, self._all = impurity, _sectors_of(symmetry)
        self.to_star: Real = symmetry.shares @ np.sign(symmetry.shares.T)
        self._sectors: dict[int, Sector] = {}
        self.first = int(self._all.leader[self._all.labels(self._likeliest_numbers())])

    def _likeliest_numbers(self) -> Index:
        """Return each flavour's electrons for the atom's ground state and baths filled up to μ.

        Levels at μ take the spin that is opposite to the atom's.
        """
        impurity = self._impurity
        if impurity.obeys_lieb:
            return (impurity.symmetry.lengths[0] + np.array([1, 2])) // 2
        flavours = len(impurity.levels)
        atoms = np.indices([2] * flavours).reshape(flavours, -1)
        energies = impurity.interaction[:3] @ density_terms(atoms - 0.5) + impurity.levels @ atoms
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
        return [int(self._all.leader[target]) for _, _, target in self._all.steps(leader)]

    def container(self, leader: int) -> int | None:
        """Where the total spin is conserved, every multiplet has a member of smaller |Sz|."""
        symmetry, numbers = self._impurity.symmetry, self._all.orbit(leader)[:, 0].copy()
        excess = numbers[0::2] - numbers[1::2]
        only_total = symmetry.orbitals == 1 or symmetry.flips_spins
        if not (symmetry.isotropic and only_total and abs(excess.sum()) > 1):
            return None
        sense = np.sign(excess.sum())
        numbers.reshape(-1, 2)[np.argmax(sense * excess)] += -sense, sense
        return int(self._all.leader[self._all.labels(numbers)])

    def links(self, leader: int) -> Links:
        return self._all.links(leader)


class _Products:
    def __init__(self, shape: Shape, impurity: Impurity) -> None:
        self._shape, self._impurity = shape, impurity
        star, orbitals = impurity.star, impurity.symmetry.orbitals
        bits = (np.arange(2**orbitals) >> np.arange(orbitals)[:, None] & 1) - 0.5
        both = np.stack(np.broadcast_arrays(bits[:, :, None], bits[:, None, :]), axis=1)
        # As [strength, impurity's up state, its down state].
        self._densities = density_terms(both.reshape(2 * orbitals, *both.shape[2:]))
        interaction = np.tensordot(star[:3], self._densities, 1)

        self.diagonal: Real = np.empty(shape.size)
        hoppings = []
        for up, down, span in shape.pieces:
            diagonal = self.diagonal[span].reshape(len(up.states), -1)
            by_down = interaction[:, down.impurity] + down.numbers @ star[down.number_places]
            np.add(by_down[up.impurity], up.numbers @ star[up.number_places, None], out=diagonal)
            hoppings.append([_hopping(spin, star) for spin in (up, down)])
        flips: Matrix = sum(star[index] * term for index, term in shape.flips.items())
        # By the bytes of a number.
        self._hoppings = {8: hoppings, 4: [[h.astype(np.float32) for h in hs] for hs in hoppings]}
        self._flips = {8: flips, 4: flips.astype(np.float32)} if shape.flips else {}

    def apply(self, vectors: Real, diagonal: Real) -> Real:
        product = diagonal * vectors
        for vector, result in zip(vectors, product):
            for piece, (up, down) in zip(self._shape.pieces, self._hoppings[vectors.itemsize]):
                X, Y = (one[piece.span].reshape(up.shape[0], -1) for one in (vector, result))
                Y += up @ X
                step = _CACHED // X.shape[1]
                for start in range(0, len(X), step):
                    Y[start : start + step] += (down @ X[start : start + step].T).T
            if self._flips:
                result += self._flips[vectors.itemsize] @ vector
        return product

    def averages(self, vectors: Real, weights: Real) -> Real:
        star = np.zeros(len(self._impurity.star))
        for vector, weight in zip(vectors, weights):
            for index, term in self._shape.flips.items():
                star[index] += weight * vector @ (term @ vector)
            for up, down, span in self._shape.pieces:
                X = vector[span].reshape(len(up.states), -1)
                star += weight * (_hops(up, X, len(star)) + _hops(down, X.T.copy(), len(star)))
        probabilities = np.einsum("i,ij,ij->j", weights, vectors, vectors)
        which = np.eye(self._densities.shape[1])
        for up, down, span in self._shape.pieces:
            P = probabilities[span].reshape(len(up.states), -1)
            star[up.number_places] += P.sum(axis=1) @ up.numbers
            star[down.number_places] += P.sum(axis=0) @ down.numbers
            star[:3] += np.tensordot(
                self._densities, which[up.impurity].T @ P @ which[down.impurity]
            )
        return star

    def jacobi(self, shift: float) -> Real:
        return self.diagonal - shift + self._impurity.jacobi_margin


def _hopping(spin: SpinStates, star: Real) -> Matrix:
    rows, columns, signs = spin.hops
    values = np.tile(signs * star[spin.hop_places], 2)
    places = np.append(rows, columns), np.append(columns, rows)
    return sparse.csr_matrix((values, places), (len(spin.states),) * 2)


def _hops(spin: SpinStates, X: Real, parameters: int) -> Real:
    """Return ⟨c† a + h.c.⟩ for each V of the spin that the rows of X belong to."""
    rows, columns, signs = spin.hops
    overlaps = np.empty(len(rows))
    step = _CACHED // 2 // X.shape[1]
    for start in range(0, len(rows), step):
        part = slice(start, start + step)
        overlaps[part] = (X[rows[part], None] @ X[columns[part], :, None]).ravel()
    return np.bincount(spin.hop_places, signs * overlaps, parameters) * 2.0
