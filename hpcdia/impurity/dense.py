"""The dense engine: whole blocks are diagonalised, and G' is their Lehmann sum."""

from __future__ import annotations

from functools import reduce
from operator import or_

from hpcdia.arrays import Real
from hpcdia.impurity.hamiltonian import Hamiltonian
from hpcdia.impurity.model import Parameters, SolvedImpurity, TooManyStates, with_scale
from hpcdia.impurity.spectrum import diagonalise
from hpcdia.impurity.transitions import Transitions

# Below this fraction of the ground state's energy, rounding over T² would show in the entropy.
_COLD = 1e-3
# Each transition takes about 60 bytes.
MOST_TRANSITIONS = 4e8


class DenseSolution(SolvedImpurity):
    """The solution that leaves out no state whose weight is above rounding."""

    left_out = 0.0

    def __init__(self, model: Hamiltonian, impurity: Parameters, T: float) -> None:
        spectrum = diagonalise(model, T, impurity.dense_reach)
        counts = (
            len(spectrum.weights[link.source]) * len(spectrum.levels[link.target].energies)
            for link in spectrum.links
        )
        if sum(counts) > MOST_TRANSITIONS:
            raise TooManyStates
        blocks = spectrum.model.structure.blocks
        self.free_energy, self.degeneracy = spectrum.free_energy, spectrum.partition
        self.odd_orbitals = reduce(or_, (blocks[i].odd_orbitals for i in spectrum.weights))
        self.transitions = Transitions(spectrum, impurity.channels)
        self._impurity, self.resolution = impurity, spectrum.resolution
        self.lehmann = self.transitions.lehmann

    def _gradient(self, kernel: Real, slope: Real) -> Real:
        transitions = self.transitions
        gradient, spectrum = transitions.gradient(kernel, slope), transitions.spectrum
        if not 0 < spectrum.T < _COLD * abs(spectrum.ground_energy):
            return gradient
        origins, mean = transitions.origins(), spectrum.mean_excitation
        by_scale = self.lehmann.by_scale(kernel, slope, origins, spectrum.T, mean)
        return with_scale(gradient, self._impurity.star, by_scale)
