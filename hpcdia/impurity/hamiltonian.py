"""The impurity model, written in the terms of the highest symmetry that it has."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from hpcdia.arrays import Real
from hpcdia.impurity.blocks import Blocks
from hpcdia.impurity.model import FlavourParameters
from hpcdia.impurity.sectors import sector_blocks
from hpcdia.impurity.so4 import so4
from hpcdia.impurity.symmetry import Operation, Symmetry

_IDENTITY, _FLIP = Operation((0, 1), False), Operation((1, 0), False)


@dataclass(frozen=True)
class Hamiltonian:
    """H = Σ parameter × term. `to_star` turns derivatives by `parameters` into the star's."""

    structure: Blocks
    parameters: Real
    to_star: Real


def hamiltonian(impurity: FlavourParameters) -> Hamiltonian:
    structure, to_star = _structure(impurity.symmetry)
    return Hamiltonian(structure, impurity.star @ to_star, to_star)


@lru_cache(maxsize=32)
def _structure(symmetry: Symmetry) -> tuple[Blocks, Real]:
    """Return the blocks, and ∂(their parameter)/∂(star parameter)."""
    if symmetry.orbitals == 1 and symmetry.isotropic and symmetry.even:
        return so4(symmetry.lengths[0] + 1), _so4_shares(symmetry)
    if symmetry.maps_to_doped:
        doped = replace(symmetry, operations=(_IDENTITY, _FLIP))
        (levels, eps, V), shares = symmetry.places, doped.shares.copy()
        shares[[0, levels[1]]] *= -1
        shares[eps[1]], shares[V[1]] = -shares[eps[1, ::-1]], shares[V[1, ::-1]]
        return _structure(doped)[0], shares
    return sector_blocks(symmetry), symmetry.shares


def _so4_shares(symmetry: Symmetry) -> Real:
    """Both spins, and the two levels of a pair ±ε, count equally."""
    (_, eps, V), levels = symmetry.places, symmetry.lengths[0]
    pairs = levels // 2
    shares = np.zeros((len(symmetry.shares), levels + 1))
    shares[0, 0] = 1
    for pair in range(pairs):
        shares[V[:, [pair, -1 - pair]], 1 + pair] = np.sqrt(0.125)
        shares[eps[:, [pair, -1 - pair]], 1 + pairs + pair] = -0.25, 0.25
    if levels % 2:
        shares[V[:, pairs], -1] = 0.5
    return shares
