"""The dense engine: whole blocks are diagonalised, and G' is their Lehmann sum."""

from __future__ import annotations

from functools import reduce
from operator import or_

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.hamiltonian import hamiltonian
from hpcdia.impurity.model import Impurity
from hpcdia.impurity.spectrum import diagonalise
from hpcdia.impurity.transitions import Transitions


class DenseSolution:
    """A `Solution` that leaves out no state whose weight is above rounding."""

    left_out = 0.0

    def __init__(self, impurity: Impurity, T: float) -> None:
        spectrum = diagonalise(hamiltonian(impurity), T)
        blocks = spectrum.model.structure.blocks
        self.free_energy, self.degeneracy = spectrum.free_energy, spectrum.partition
        self.odd_orbitals = reduce(or_, (blocks[i].odd_orbitals for i in spectrum.weights))
        self.transitions = Transitions(spectrum, len(impurity.symmetry.leaders))
        self.lehmann = self.transitions.lehmann

    def lowest_excitation(self) -> float:
        return max(self.lehmann.lowest(), self.transitions.spectrum.resolution)

    def green(self, omega: Real) -> Complex:
        return self.lehmann.green(omega)

    def gradient(self, coefficients: Complex) -> Real:
        return self.transitions.gradient(*self.lehmann.kernel(coefficients))
