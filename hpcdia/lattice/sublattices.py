"""The two sublattices of a crystal's Néel order, from the hopping between its atoms."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.lattice.zone.hoppings import Hoppings

# Two sublattices have at least this share of the squared hopping between the atoms.
_BIPARTITE = 0.75
_CELLS = 6  # along each axis, over which the hopping through the ligands is followed


def sublattices(
    hoppings: Hoppings, atoms: Sequence[Index], vector: Real | None
) -> tuple[Index, Real] | None:
    """Return the atoms' signs and the ordering vector with the most hopping between opposites.

    If the `vector` is not given and too much hopping stays within a sublattice, return None.
    """
    members = np.array([np.isin(range(hoppings.size), atom) for atom in atoms], float)
    bonds = members @ np.abs(hoppings.matrices) ** 2 @ members.T
    bonds[~hoppings.vectors.any(axis=1)] *= 1 - np.eye(len(atoms))
    signs = np.array([(1, *rest) for rest in product((1, -1), repeat=len(atoms) - 1)])
    vectors = np.array(list(product((0, 0.5), repeat=3))) if vector is None else vector[None]
    phases = np.cos(2 * np.pi * vectors @ hoppings.vectors.T)
    gains = -((signs @ np.tensordot(phases, bonds, 1)) * signs).sum(axis=2)
    best = np.unravel_index(np.argmax(gains >= gains.max() - 1e-6 * bonds.sum()), gains.shape)
    if vector is None and not gains[best] > (2 * _BIPARTITE - 1) * bonds.sum():
        return None
    return signs[best[1]], vectors[best[0]]


def through_ligands(hoppings: Hoppings, ligands: Index, energy: complex) -> Hoppings:
    """Return what the ligands add to the hopping at an energy. Superexchange is its square."""
    cells = np.array(list(product(range(-_CELLS // 2, _CELLS // 2), repeat=3)))
    H = hoppings.at(cells / _CELLS)
    among = energy * np.eye(len(ligands)) - H[:, ligands[:, None], ligands]
    added = H[:, :, ligands] @ np.linalg.solve(among, H[:, ligands])
    phases = np.exp(-2j * np.pi * cells @ cells.T / _CELLS) / len(cells)
    return Hoppings(cells, np.tensordot(phases, added, 1))
