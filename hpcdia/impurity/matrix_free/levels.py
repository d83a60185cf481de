"""The low levels of one sector. Each function is a part of an evaluation, for any rank."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Real
from hpcdia.impurity.matrix_free.solvers import davidson
from hpcdia.impurity.matrix_free.space import LargeSpace, Sector, Space, States
from hpcdia.impurity.model import TooManyStates

_DENSE_UP_TO = 64  # states in a sector that is simply diagonalised
_WIDEST = 12  # states that are looked for at once. The work between products grows as its square
_NONE = np.zeros(0)


class Search(NamedTuple):
    """What holds for all sectors of a model."""

    space: Space
    scale: float
    rough: float  # the residual of a state that is only counted
    number: type  # of such a state's entries
    reach: float  # the energy above the ground state up to which states are occupied
    is_warm: bool
    most: int  # states in all. So many are sure to follow if one sector holds a third of them


class Levels(NamedTuple):
    """The states of a sector that are known."""

    states: States
    beyond: float | None  # the energy of the next one, if that is certainly not occupied
    copies: Real = _NONE  # how many members of its multiplet each stands for


def lowest_level(search: Search, label: int, ground: float) -> Levels:
    """Find roughly the lowest state of a sector, or that it lies too high above `ground`."""
    sector = search.space.sector(label)
    none = States(np.zeros(0), np.zeros((0, len(sector.diagonal)), search.number))
    return _more(search, label, none, 1, ground)


def occupied_levels(
    search: Search, label: int, levels: Levels, ground: float, tolerance: float
) -> Levels:
    """Find every further state of a sector that may be occupied, and then converge them all.

    Each round starts from fresh random vectors, so it cannot miss a degenerate partner. Once the
    lowest state orthogonal to those found is too high, no other is left (Courant–Fischer).
    """
    space, (found, beyond, _) = search.space, levels
    while beyond is None:
        count = min(max(len(found.energies), 2 if search.is_warm else 1), _WIDEST)
        found, beyond, _ = _more(search, label, found, count, ground)
        if len(found.energies) > min(search.most, max(search.most // 3, _WIDEST)):
            raise TooManyStates
    sector, (energies, vectors) = space.sector(label), found
    if _is_small(sector, len(energies)):
        found = _diagonalised(sector)
    else:
        none = States(energies[:0], vectors[:0])
        found = davidson(sector, vectors.astype(float), none, np.inf, tolerance)[0]
    if isinstance(space, LargeSpace):
        found, copies = space.multiplets(label, found)
        return Levels(found, beyond, copies)
    return Levels(found, beyond, np.ones(len(found.energies)))


def _more(search: Search, label: int, known: States, count: int, ground: float) -> Levels:
    """Add up to so many rough states to the known ones, and keep those that may be occupied."""
    sector, beyond = search.space.sector(label), None
    if _is_small(sector, max(count, len(known.energies))):
        found, beyond = _diagonalised(sector), np.inf
    else:
        # These amplitudes favour the occupation states of low energy.
        envelope = (1 + (sector.diagonal - sector.diagonal.min()).astype("f") / search.scale) ** -4
        generator = np.random.default_rng([label, len(known.energies)])
        start = generator.standard_normal((count, len(envelope)), "f") * envelope
        more, beyond = davidson(
            sector, start.astype(search.number), known, ground + search.reach, search.rough
        )
        found = States(*map(np.concatenate, zip(known, more)))
    ceiling = found.energies.min(initial=ground) + search.reach + 2 * search.rough
    order = found.energies.argsort()
    low, high = np.split(order, [np.count_nonzero(found.energies <= ceiling)])
    if beyond is not None:
        beyond = float(found.energies[high].min(initial=beyond))
    return Levels(States(found.energies[low], found.vectors[low]), beyond)


def _is_small(sector: Sector, count: int) -> bool:
    return len(sector.diagonal) <= max(_DENSE_UP_TO, 10 * count)


def _diagonalised(sector: Sector) -> States:
    energies, vectors = np.linalg.eigh(sector.apply(np.eye(len(sector.diagonal)), sector.diagonal))
    return States(energies, vectors.T.copy())
