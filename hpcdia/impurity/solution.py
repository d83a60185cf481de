"""What the functional needs of an impurity, by whichever engine: Ω′, G′ and their pullback."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Callable, NamedTuple, Protocol

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.engines import Engine
from hpcdia.impurity.model import Purpose
from hpcdia.impurity.poles import Poles
from hpcdia.impurity.star import Impurity, StarGradient
from hpcdia.model.memory import DEFAULT_MEMORY

# From coefficients to the derivatives of Ω′ + Re Σ Tr(coefficient G′(iω)), by the strengths of the
# interaction and by the blocks.
BlockPullback = Callable[[Complex], tuple[Real, StarGradient]]


class Settings(NamedTuple):
    """How an impurity is solved."""

    purpose: Purpose
    engine: Engine = Engine.CHEAPEST
    tolerance: float = 0.0  # by which the engine may cut states
    symmetric: bool = False  # only the derivatives that keep the impurity's symmetry are wanted
    memory: float = DEFAULT_MEMORY  # in GB, for selected determinants


class PolesByFlavour(Protocol):
    @property
    def of_green(self) -> list[Poles]: ...

    @property
    def of_sigma(self) -> list[Poles]: ...


class ImpuritySolution(ABC):
    """An impurity at one temperature. Its functions are [block, frequency, row, row]."""

    impurity: Impurity
    free_energy: float
    degeneracy: float  # of the ground state, at T = 0
    odd_orbitals: int  # bit m is set if orbital m and its bath can hold an odd number at T = 0
    left_out: float  # a bound on the Boltzmann weight of neglected states, and on other cuts
    is_even = False  # each row is known to be its own mirror image, so that G′(iω) is imaginary
    # What a selection of determinants may change: Ω′, and any observable without dimension.
    energy_error = truncation = 0.0
    is_short_of_memory = False  # it would have taken more determinants

    @abstractmethod
    def green(self, omega: Real) -> tuple[Complex, BlockPullback]:
        """Return G′(iω) with its pullback."""

    @property
    @abstractmethod
    def excitations(self) -> tuple[Real, Real]:
        """The energies that adding or removing an electron takes at T = 0, and their weights."""

    @property
    @abstractmethod
    def poles(self) -> PolesByFlavour | None:
        """Those of G′ and Σ for each flavour, if a spectrum is wanted and the rows do not mix."""

    @abstractmethod
    def green_at(self, z: Complex) -> Complex:
        """Return G′ at any z, from poles or, near the real axis, unsettled Ritz values."""

    @abstractmethod
    def sigma_at(self, z: Complex) -> Complex:
        """Return Σ at any z, without the Hartree term of half filling."""

    @abstractmethod
    def resolution(self, reach: float) -> float:
        """Return how far from the real axis G′ has settled to 1%, within ±`reach`; 0 if exact."""
