"""What the matrix-free engine needs of a Hilbert space. Sets of vectors are [vector, state]."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple, Protocol, runtime_checkable

from hpcdia.arrays import Real
from hpcdia.impurity.blocks import Links


class States(NamedTuple):
    """Ascending Ritz values, and their vectors as rows."""

    energies: Real
    vectors: Real


class Sector(Protocol):
    """H among the states of one set of quantum numbers."""

    diagonal: Real

    def apply(self, vectors: Real, diagonal: Real) -> Real:
        """Multiply by H, with `diagonal` in place of its own, in the precision of the vectors."""

    def averages(self, vectors: Real, weights: Real) -> Real:
        """Return Σ weight × ⟨vector|term|vector⟩ for each term of H."""

    def jacobi(self, shift: float) -> Real:
        """Return a diagonal P with H − shift ≲ 2P, for a shift near the lowest level."""


class Space(Protocol):
    """The sectors of a model. Of those that its symmetry exchanges, one leader stands for all."""

    first: int  # the leader that is the likeliest to hold the ground state
    to_star: Real  # turns `Sector.averages` into derivatives by the star parameters

    def sector(self, label: int) -> Sector: ...

    def multiplicity(self, leader: int) -> int:
        """Return how many states each of its levels stands for."""

    def odd_orbitals(self, leader: int) -> int: ...

    def neighbours(self, leader: int) -> Iterable[int]:
        """Return the leaders of the sectors with one electron more or less."""

    def container(self, leader: int) -> int | None:
        """Return the leader of another sector that has all of this one's levels, if any does."""

    def links(self, leader: int) -> Links: ...


@runtime_checkable
class LargeSpace(Space, Protocol):
    """A space that can be sent to another rank. One state may stand for a multiplet."""

    is_shared: bool  # it is large enough for that to pay

    def multiplets(self, leader: int, states: States) -> tuple[States, Real]:
        """Return the same states with definite spins, and each one's factor on `multiplicity`."""


def is_shared(space: Space) -> bool:
    return isinstance(space, LargeSpace) and space.is_shared
