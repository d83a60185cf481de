"""The occupation of an atom's multiplets."""

from __future__ import annotations

from numbers import Integral
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hpcdia.arrays import Real
from hpcdia.errors import InputError
from hpcdia.impurity.model import TooManyStates
from hpcdia.lattice.base import Lattice
from hpcdia.numerics.threads import limited_threads
from hpcdia.potential.reference import Reference


class Multiplets(NamedTuple):
    """How often a correlated atom has N electrons with the total spin S, for each possible pair.

    Attributes
    ----------
    electrons : ndarray
        N, ascending.
    spin : ndarray
        S, ascending for each N.
    probability : ndarray
        Their sum is one.
    truncation : float
        The likely error of each from the states that were left out. The bath's error is not in it.
    """

    electrons: NDArray[np.int_]
    spin: Real
    probability: Real
    truncation: float


def multiplets_of(lattice: Lattice, reference: Reference, atom: object) -> Multiplets:
    """Return those of the reference system that lends its Σ to an atom, or raise InputError."""
    from hpcdia.impurity.selected.multiplets import multiplet_weights

    if reference.cluster or reference.structure.has_holes:
        raise InputError(
            "multiplets are those of one atom, and not of a cluster or a superconductor"
        )
    atoms = range(len(getattr(lattice, "atoms", [None])))
    if not isinstance(atom, Integral) or atom not in atoms:
        raise InputError(f"atom must be one of {', '.join(map(str, atoms))}, not {atom!r}")
    impurity = reference.impurities[reference.placements[int(atom)].impurity if atom else 0]
    try:
        with limited_threads(round(impurity.sites)):
            weights, error = multiplet_weights(impurity, reference.T, reference.memory)
    except TooManyStates:
        raise InputError(
            f"at T = {reference.T:g} too many states of this reference system are occupied to "
            "sort them into multiplets: take fewer sites, or a lower T"
        ) from None
    electrons, spins = np.meshgrid(*map(np.arange, weights.shape), indexing="ij")
    possible = ((electrons - spins) % 2 == 0) & (spins <= np.minimum(electrons, electrons[::-1]))
    return Multiplets(electrons[possible], spins[possible] / 2, weights[possible], error)
