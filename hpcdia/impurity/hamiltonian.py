"""The impurity model, written in the terms of the highest symmetry that it has."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from hpcdia.arrays import Real
from hpcdia.impurity.bath import Bath
from hpcdia.impurity.blocks import Symmetry
from hpcdia.impurity.so4 import so4
from hpcdia.impurity.u1su2 import u1su2


@dataclass(frozen=True)
class Hamiltonian:
    """H = U (n↑ − ½)(n↓ − ½) + level (n − 1) + Σ ε (n_l − 1) + Σ V (c† a_l + h.c.).

    `to_star` turns derivatives by `parameters` into those by (U, level, each ε, each V).
    """

    symmetry: Symmetry
    parameters: Real
    to_star: Real


def hamiltonian(U: float, level: float, bath: Bath, *, symmetric: bool) -> Hamiltonian:
    """Return the model for a reduced bath; `symmetric` promises particle-hole symmetry."""
    star = np.concatenate([[U, level], bath.eps, bath.V])
    if symmetric:
        to_star = _shares(bath.sites)
        return Hamiltonian(so4(bath.sites), star @ to_star, to_star)
    return Hamiltonian(u1su2(bath.sites), star, np.eye(len(star)))


@cache
def _shares(sites: int) -> Real:
    """Return ∂(SO(4) parameter)/∂(star parameter); the two levels of a pair count equally."""
    levels = sites - 1
    pairs = levels // 2
    shares = np.zeros((2 * sites, sites))
    shares[0, 0] = 1
    eps, V = shares[2 : 2 + levels], shares[2 + levels :]
    for pair in range(pairs):
        V[[pair, -1 - pair], 1 + pair] = np.sqrt(0.5)
        eps[[pair, -1 - pair], 1 + pairs + pair] = -0.5, 0.5
    if levels % 2:
        V[pairs, -1] = 1
    return shares
