"""G′ and Σ of each flavour as lists of poles, for an impurity whose flavours do not mix."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.bath import Bath
from hpcdia.impurity.dense import DenseSolution
from hpcdia.impurity.model import FlavourParameters, SolvedImpurity
from hpcdia.impurity.pole_form import SelfEnergy, green_poles, self_energy
from hpcdia.impurity.poles import Poles
from hpcdia.impurity.ritz_poles import resolution, ritz_greens, ritz_self_energy


@dataclass(frozen=True, eq=False)
class FlavourPoles:
    """`greens` and `sigmas` have an entry for each channel. Derivatives are by the terms λ of H."""

    parameters: FlavourParameters
    greens: list[Poles]
    sigmas: list[SelfEnergy]
    resolution: float  # zero if the poles are exact, and not Ritz values
    averages: Real  # ⟨∂H/∂λ⟩
    to_star: Real  # turns derivatives by λ into those by the star's parameters

    @cached_property
    def of_green(self) -> list[Poles]:
        """The poles of each flavour's G′."""
        return self._of_flavours(self.greens)

    @cached_property
    def of_sigma(self) -> list[Poles]:
        """The poles of each flavour's Σ."""
        return self._of_flavours([sigma.poles for sigma in self.sigmas])

    def green(self, z: Complex) -> Complex:
        """Return G′[flavour, z]."""
        return _values(self.of_green, z)

    def sigma(self, z: Complex) -> Complex:
        """Return Σ[flavour, z], without the Hartree term of half filling."""
        symmetry = self.parameters.symmetry
        constants = np.array([sigma.constant for sigma in self.sigmas])[symmetry.channels]
        return _values(self.of_sigma, z) + (symmetry.orientations * constants)[:, None]

    def _of_flavours(self, poles: Sequence[Poles]) -> list[Poles]:
        symmetry = self.parameters.symmetry
        return [
            poles[channel] if orientation > 0 else poles[channel].mirrored()
            for channel, orientation in zip(symmetry.channels, symmetry.orientations)
        ]


def flavour_poles(
    parameters: FlavourParameters, solution: SolvedImpurity, derivatives: bool
) -> FlavourPoles:
    """Return the poles of a solution. Only the dense engine gives their `derivatives`."""
    symmetry, leaders = parameters.symmetry, parameters.symmetry.leaders
    levels, lengths = parameters.levels[leaders], symmetry.lengths
    baths = [Bath(parameters.eps[f, : lengths[f]], parameters.V[f, : lengths[f]]) for f in leaders]
    if not isinstance(solution, DenseSolution):
        greens = ritz_greens(solution.lehmann, baths, parameters.norm)
        sigmas = list(map(ritz_self_energy, greens, levels, baths))
        coarser = ritz_greens(solution.coarser() or solution.lehmann, baths, parameters.norm)
        settled = max(map(resolution, sigmas, levels, baths, coarser))
        return FlavourPoles(parameters, greens, sigmas, settled, np.zeros(0), np.zeros((0, 0)))
    greens, averages = green_poles(solution.transitions, baths, derivatives=derivatives)
    # A term of H moves the star's parameters along its own column of shares.
    to_star = solution.transitions.spectrum.model.to_star
    changes = (to_star / (to_star**2).sum(axis=0))[:, : len(averages)]
    at_level, _, at_V = (changes[places[leaders]] for places in symmetry.places)
    sigmas = list(map(self_energy, greens, levels, baths, at_level, at_V))
    return FlavourPoles(parameters, greens, sigmas, 0.0, averages, to_star)


def _values(functions: Sequence[Poles], z: Complex) -> Complex:
    """Evaluate each function, and those that flavours share only once."""
    distinct = {id(poles): poles for poles in functions}
    values = {key: poles(z) for key, poles in distinct.items()}
    return np.array([values[id(poles)] for poles in functions])
