"""The terms of an interaction, as matrices in a Fock space."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from hpcdia.impurity.fock import Fock
from hpcdia.impurity.matrices import Matrix, repack
from hpcdia.model.operators import Operators


def term_matrices(operators: Operators, fock: Fock, create: Sequence[Matrix]) -> Iterator[Matrix]:
    """Yield each term in its particle-hole symmetric form, given c† of each flavour."""
    half = fock.diagonal(np.full(len(fock.states), 0.5))
    excess = [repack(creator @ creator.T - half) for creator in create]

    @cache
    def pair(a: int, b: int) -> Matrix:
        return create[a] @ create[b]

    for densities, transfers in zip(np.triu(operators.densities), operators.transfers):
        total = 0 * half
        for a in np.flatnonzero(densities.any(axis=1)).tolist():
            partners = sum(densities[a, b] * excess[b] for b in np.flatnonzero(densities[a]))
            total = total + excess[a] @ partners
        for value, a, b, c, d in transfers:
            total = total + value * pair(a, b) @ pair(c, d).T
        yield total
