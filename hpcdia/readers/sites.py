"""The sites of a cell: the Wannier functions whose centres share an atom, or a place."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Index
from hpcdia.readers.geometry import Geometry, separations

_ONE_PLACE = 0.5  # Å between the centres of two functions. No bond is as short
_ON_ATOM = 1.2  # Å from the nucleus. The sp³ hybrids of silicon lie 0.8 Å from it
_ON_BOND = 0.75  # a centre lies between atoms if its two least distances have a larger ratio


class Site(NamedTuple):
    functions: tuple[int, ...]  # from 0
    element: str  # empty if the functions lie on no named atom


def sites_of(geometry: Geometry) -> list[Site]:
    """Return the sites in the order of their first functions."""
    owners = _owners(geometry)
    sites = [Site(group, "") for group in places_of(geometry, np.flatnonzero(owners < 0))]
    for owner in np.unique(owners[owners >= 0]):
        symbol = re.match("[a-z]{0,2}", geometry.atoms[owner].label, re.I)
        functions = tuple(np.flatnonzero(owners == owner).tolist())
        sites.append(Site(functions, symbol[0].capitalize() if symbol else ""))
    return sorted(sites)


def places_of(geometry: Geometry, functions: Index) -> list[tuple[int, ...]]:
    """Group functions whose centres nearly coincide, in the same cell or in different ones."""
    if not len(functions):
        return []
    centres = geometry.centres[functions]
    linked = separations(centres, centres, geometry.cell)[0] < _ONE_PLACE
    linked = np.linalg.matrix_power(linked, len(linked))
    return sorted({tuple(functions[row].tolist()) for row in linked})


def cells_of(geometry: Geometry, sites: list[Site]) -> Index:
    """Return the cell [function, axis] of each function, from that of the first on its site.

    Wrapped centres do not tell. Their functions are taken to be in one cell, as projections are.
    """
    cells = np.zeros(geometry.centres.shape, int)
    if not geometry.is_wrapped:
        for site in sites:
            centres = geometry.centres[list(site.functions)]
            cells[list(site.functions)] = -separations(centres[:1], centres, geometry.cell)[1][0]
    return cells


def _owners(geometry: Geometry) -> Index:
    """Return the atom of each function, or −1."""
    if not geometry.atoms:
        return np.full(len(geometry.centres), -1)
    positions = np.array([atom.position for atom in geometry.atoms])
    distances, images = separations(geometry.centres, positions, geometry.cell)
    owners, functions = distances.argmin(axis=1), np.arange(len(distances))
    nearest = distances[functions, owners]
    distances[functions, owners] = np.inf
    if geometry.cell is not None:  # the second nearest may be another image of the same atom
        steps = np.delete(np.indices((3, 3, 3)).reshape(3, -1).T - 1, 13, axis=0)
        offsets = positions[owners] + images[functions, owners] @ geometry.cell - geometry.centres
        others = np.linalg.norm(offsets[:, None] + steps @ geometry.cell, axis=2)
        distances[functions, owners] = others.min(axis=1)
    return np.where(nearest <= np.minimum(_ON_ATOM, _ON_BOND * distances.min(axis=1)), owners, -1)
