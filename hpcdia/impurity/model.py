"""The impurity model, and what an engine must deliver for it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Callable

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.imaginary_axis import LehmannSums
from hpcdia.impurity.star import Impurity
from hpcdia.impurity.symmetry import Symmetry
from hpcdia.model.interaction import Interaction

# The matrix-free engine leaves out a state this many T above the ground state. It weighs 1e-12.
THERMAL_REACH = 27.6


class Purpose(Enum):
    """What is wanted of G'. It decides how far the matrix-free engine converges."""

    VALUES = auto()  # on the imaginary axis
    GRADIENT = auto()
    SPECTRUM = auto()


class TooManyStates(Exception):
    """More states are occupied than an engine may follow."""


class Parameters(ABC):
    """What the engines read of an impurity model, beside its sectors."""

    interaction: Interaction
    # The dense engine leaves out a state this many T above the ground state: below rounding.
    dense_reach = 35.0

    @property
    @abstractmethod
    def star(self) -> Real:
        """All parameters of H, with the strengths of the interaction first."""

    @property
    @abstractmethod
    def channels(self) -> int:
        """The number of different scalar functions in G'."""

    @property
    @abstractmethod
    def bath(self) -> tuple[Real, Real]:
        """The levels that are coupled, and their couplings as [flavour, level]."""

    @property
    @abstractmethod
    def scale(self) -> float:
        """The energy of the strongest hybridisation, or a small part of `norm` without one."""

    @property
    @abstractmethod
    def jacobi_margin(self) -> float:
        """What must be added to the diagonal D for H − E₀ ≤ 2 (D − E₀ + margin)."""

    @property
    def obeys_lieb(self) -> bool:
        """Whether Lieb's theorem gives the ground state: half filled, with the least spin."""
        return False

    @property
    def has_two_moments(self) -> bool:
        """Whether an Ising moment may have a different local minimum of energy when reversed."""
        return not self.interaction.conserved.total_spin

    @property
    def flavours(self) -> int:
        return 2 * self.interaction.orbitals

    @property
    def sites(self) -> float:
        """Those of the impurity and its bath together."""
        return sum(self.bath[1].shape) / 2

    @cached_property
    def norm(self) -> float:
        """About the largest energy of H."""
        return float(np.abs(self.star).sum()) / 2 or 1.0

    @property
    def kondo_coupling(self) -> float:
        """The exchange with the weakest bath level. It sets a heavy metal's spacing."""
        weakest = np.linalg.norm(self.bath[1], axis=0).min(initial=np.inf)
        return float(4 * weakest**2 / max(abs(self.interaction.U), self.scale))


@dataclass(frozen=True)
class FlavourParameters(Parameters):
    """H = interaction + Σ level (n_f − ½) + Σ ε (n_fl − ½) + Σ V (c†_f a_fl + h.c.).

    `eps` and `V` are [flavour, longest bath], ascending in ε, and zero beyond a bath's length.
    """

    interaction: Interaction
    levels: Real
    eps: Real
    V: Real
    symmetry: Symmetry

    @classmethod
    def of(cls, impurity: Impurity, symmetry: Symmetry) -> FlavourParameters:
        """Return those of an impurity whose blocks have one row, and reduced baths."""
        level, eps, V = impurity.stacked
        return cls(impurity.interaction, level[:, 0, 0], eps, V[..., 0], symmetry)

    @property
    def star(self) -> Real:
        """They are in the order of `Symmetry.places`."""
        parts = self.interaction.strengths, self.levels, self.eps, self.V
        return np.concatenate(parts, axis=None)

    @property
    def channels(self) -> int:
        return len(self.symmetry.leaders)

    @property
    def has_two_moments(self) -> bool:
        return super().has_two_moments and not self.symmetry.spins_are_alike

    @cached_property
    def bath(self) -> tuple[Real, Real]:
        flavours, levels = self.V.nonzero()
        couplings = np.eye(self.flavours)[:, flavours] * self.V[flavours, levels]
        return self.eps[flavours, levels], couplings

    @cached_property
    def scale(self) -> float:
        return max(float(np.linalg.norm(self.V, axis=1).max()), 1e-3 * self.norm)

    @cached_property
    def jacobi_margin(self) -> float:
        """Only the interaction needs one, and a little more keeps the diagonal positive.

        Hopping changes the impurity's charge by one, so turning its sign keeps the spectrum.
        """
        return self.interaction.transfer_bound + 0.1 * self.scale

    @property
    def obeys_lieb(self) -> bool:
        symmetry = self.symmetry
        one_band = symmetry.orbitals == 1 and symmetry.even and symmetry.isotropic
        return one_band and self.interaction.U > 1e-6 * self.norm

    def one_body_energies(self, Z: float = 1.0) -> Real:
        """Return the levels of all modes without interaction, with V² and `levels` scaled by Z."""
        energies = []
        for level, eps, V, length in zip(self.levels, self.eps, self.V, self.symmetry.lengths):
            matrix = np.diag([Z * level, *eps[:length]])
            matrix[1:, 0] = np.sqrt(Z) * V[:length]
            energies.append(np.linalg.eigvalsh(matrix))
        return np.concatenate(energies)


# From coefficients to the derivatives of Ω' + Re Σ coefficient × G'(iω) by the star parameters.
Pullback = Callable[[Complex], Real]


class SolvedImpurity(ABC):
    """An impurity model at one temperature, as any engine solves it."""

    free_energy: float
    degeneracy: float  # of the ground state, at T = 0
    odd_orbitals: int  # bit m is set if orbital m and its bath can hold an odd number at T = 0
    left_out: float  # a bound on the Boltzmann weight of neglected states, and on other cuts
    resolution: float  # energies closer than this are the same
    lehmann: LehmannSums  # the poles of G'

    def green(self, omega: Real) -> tuple[Complex, Pullback]:
        """Return G'(iω) as [channel, frequency], with its pullback."""
        values, kernel_of = self.lehmann.green(omega)
        return values, lambda coefficients: self._gradient(*kernel_of(coefficients))

    def coarser(self) -> LehmannSums | None:
        """Return a rougher G', which shows how far the poles have settled. Exact ones have none."""
        return None

    @abstractmethod
    def _gradient(self, kernel: Real, slope: Real) -> Real:
        """Return the derivatives of Ω' + Σ weight × K(energy), given K and K' at each pole."""


def with_scale(gradient: Real, star: Real, by_scale: float) -> Real:
    """Set star · gradient to its exact value, since the entropy is that sum over T."""
    return gradient + star * (by_scale - star @ gradient) / (star @ star or 1)
