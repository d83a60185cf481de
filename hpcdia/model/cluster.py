"""The clusters that are supported. Their sites are numbered with the last coordinate fastest."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from hpcdia.arrays import Complex, Index, Real
from hpcdia.errors import InputError
from hpcdia.lattice.base import Lattice
from hpcdia.lattice.zone.tiling import MOST_LEAVING, tiling_of

# With pairing H is a stored sparse matrix, which beyond this size takes several GB a sector.
MOST_PAIRED_SITES = 10
PLAQUETTE = (2, 2)
# Each shape, and the built-in lattice that it tiles.
SHAPES = {(2,): "chain", (4,): "chain", PLAQUETTE: "square"}
# s_ij of the plaquette: 1 along x and −1 along y.
D_WAVE = np.array([[0.0, -1, 1, 0], [-1, 0, 0, 1], [1, 0, 0, -1], [0, 1, -1, 0]])


def check_cluster(cluster: Any, lattice: Lattice) -> tuple[int, ...]:
    """Return the shape of a cluster that is supported on this lattice, or raise InputError."""
    from hpcdia.lattice.zone.wannier_band import WannierBand

    given = np.array(cluster, object, ndmin=1).tolist()
    shape = next((shape for shape in SHAPES if list(shape) == given), None)
    if shape is None:
        raise InputError(
            f"cluster must be [2] or [4] on the chain, or [2, 2] in a plane, not {cluster!r}"
        )
    if lattice.functions > 1:
        raise InputError(f"a cluster needs one band, and this lattice has {lattice.functions}")
    if not isinstance(lattice, WannierBand):
        if lattice.name != SHAPES[shape]:
            raise InputError(
                f"cluster {list(shape)} needs the {SHAPES[shape]} lattice or the hoppings of one "
                f"Wannier band, not the {lattice.name} lattice"
            )
        return shape
    hoppings = lattice.hoppings()
    if not (tiling := tiling_of(hoppings, len(shape))).is_layered:
        axes = (np.flatnonzero(hoppings.vectors.any(axis=0)) + 1).tolist()
        place = ("along a line", "in a plane")[len(shape) - 1]
        share = f", with {tiling.leaving:.0%} of Σ t² outside it" if tiling.leaving > 0 else ""
        raise InputError(
            f"cluster {list(shape)} needs a band that hops {place}, with at most "
            f"{MOST_LEAVING:.0%} of Σ t² outside it. This one hops along {axes}{share}"
        )
    if np.abs(hoppings.matrices.imag).max() > 1e-4 * lattice.spread:
        raise InputError("a cluster needs real hoppings, and this band's are complex")
    return shape


def check_symmetry(shape: tuple[int, ...], lattice: Lattice) -> None:
    """Refuse a band without the symmetries by which the search sorts a cluster's parameters."""
    tiling = tiling_of(lattice.hoppings(), len(shape))
    if not tiling.is_even:
        raise InputError("the plaquette needs a band that is even in each component of k")
    if not tiling.joins_neighbours or (lattice.symmetric and not tiling.is_nested):
        raise InputError("a cluster needs a band that hops mainly between nearest neighbours")


def has_mott_transition(shape: tuple[int, ...], bath: bool) -> bool:
    """A chain, and any cluster without a bath, is an insulator at every U."""
    return not shape or (bath and shape == PLAQUETTE)


def next_size(shape: Sequence[int], sites: int) -> int:
    """Return the next N that is worth its cost. A single site gains most from a level at μ."""
    return sites + (1 if shape else 2 - sites % 2)


def positions(shape: tuple[int, ...]) -> Index:
    """Return the coordinates of each site. The empty shape is a single one."""
    return np.array(list(np.ndindex(shape)), int)


def sublattices(shape: tuple[int, ...]) -> Real:
    """Return 1 for each site of the first one's sublattice, and −1 for the others."""
    return (-1.0) ** positions(shape).sum(axis=1)


def momenta(shape: tuple[int, ...]) -> Real:
    """Return the waves [K, site], where K is 2π times a `position` over the shape."""
    places = positions(shape)
    return np.real_if_close(np.exp(2j * np.pi * places / shape @ places.T)) / len(places) ** 0.5


def pair_pattern(shape: tuple[int, ...]) -> Real:
    """Return the s_ij of the pairs Σ s_ij c_i↑ c_j↓: on a single site, or d-wave."""
    return D_WAVE if shape else np.eye(1)


def unfolding(
    lattice: Lattice, shape: tuple[int, ...], doubled: bool, k: Real
) -> tuple[Real, Complex]:
    """Return momenta of the lattice as those of a larger cell, with their Bloch waves in it.

    The waves are [point, function of the cell, function of the lattice].
    """
    phases = np.ones((len(k), 1 + doubled), complex)
    if shape:
        k = tiling_of(lattice.hoppings(), len(shape)).momenta(k)
        phases = np.exp(2j * np.pi * k[:, : len(shape)] @ positions(shape).T)
    waves = np.kron(np.eye(lattice.functions), phases[..., None] / phases.shape[1] ** 0.5)
    return k * np.array([*shape, 1, 1, 1][: k.shape[1]]), waves


@cache
def bonds(shape: tuple[int, ...]) -> tuple[tuple[int, int], ...]:
    """Return the pairs of neighbours within a cluster."""
    places = positions(shape)
    first, second = np.triu(np.abs(places[:, None] - places).sum(axis=2) == 1).nonzero()
    return tuple(zip(first.tolist(), second.tolist()))
