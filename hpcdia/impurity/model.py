"""The impurity model, and what an engine must deliver for it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.symmetry import Symmetry
from hpcdia.model.interaction import Interaction


@dataclass(frozen=True)
class Impurity:
    """H = interaction + Σ level (n_f − ½) + Σ ε (n_fl − ½) + Σ V (c†_f a_fl + h.c.).

    `eps` and `V` are [flavour, longest bath], ascending in ε, and zero beyond a bath's length.
    """

    interaction: Interaction
    levels: Real
    eps: Real
    V: Real
    symmetry: Symmetry

    @property
    def star(self) -> Real:
        """Return all parameters, in the order of `Symmetry.places`."""
        return np.concatenate([self.interaction[:4], self.levels, self.eps, self.V], axis=None)


class Solution(Protocol):
    """An impurity model at one temperature, as either engine solves it."""

    free_energy: float
    degeneracy: float  # of the ground state, at T = 0
    odd_orbitals: int  # bit m is set if orbital m and its bath can hold an odd number at T = 0
    left_out: float  # a bound on the Boltzmann weight of the states that were neglected

    def lowest_excitation(self) -> float:
        """Return the distance from μ of the nearest pole of G', at T = 0."""

    def green(self, omega: Real) -> Complex:
        """Return G'(iω) as [channel, frequency]."""

    def gradient(self, coefficients: Complex) -> Real:
        """Return the derivatives of Ω' + Re Σ coefficient × G'(iω) by the star parameters.

        The frequencies are those of the last call of `green`.
        """
