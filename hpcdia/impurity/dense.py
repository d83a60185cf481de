"""The dense engine: whole blocks are diagonalised, and G' is their Lehmann sum."""

from __future__ import annotations

from functools import reduce
from operator import or_

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.hamiltonian import hamiltonian
from hpcdia.impurity.imaginary_axis import ImaginaryAxis
from hpcdia.impurity.model import Impurity
from hpcdia.impurity.spectrum import diagonalise
from hpcdia.impurity.transitions import Transitions


class DenseSolution:
    """A `Solution` that leaves out no state whose weight is above rounding."""

    left_out = 0.0

    def __init__(self, impurity: Impurity, T: float, *, krylov: bool = True) -> None:
        spectrum = diagonalise(hamiltonian(impurity), T, krylov=krylov)
        blocks = spectrum.model.structure.blocks
        self.free_energy, self.degeneracy = spectrum.free_energy, spectrum.partition
        self.odd_orbitals = reduce(or_, (blocks[i].odd_orbitals for i in spectrum.weights))
        self.transitions = Transitions(spectrum, len(impurity.symmetry.leaders))

    def lowest_excitation(self) -> float:
        strong = self.transitions.energies[self.transitions.weights > 1e-20]
        return max(float(strong.min()), self.transitions.spectrum.resolution)

    def green(self, omega: Real) -> Complex:
        every, signs = self.transitions, self.transitions.signs
        self._axes = [
            ImaginaryAxis(
                every.energies[i], every.weights[i], signs if signs is None else signs[i], omega
            )
            for i in every.channels
        ]
        return np.array([axis.green() for axis in self._axes])

    def gradient(self, coefficients: Complex) -> Real:
        kernel, slope = np.empty((2, len(self.transitions.energies)))
        for chosen, axis, row in zip(self.transitions.channels, self._axes, coefficients):
            kernel[chosen], slope[chosen] = axis.kernel(row)
        return self.transitions.gradient(kernel, slope)
