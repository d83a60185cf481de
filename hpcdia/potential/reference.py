"""The input and the output of the functional, by either route."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hpcdia.arrays import Real
from hpcdia.impurity.bath import Bath
from hpcdia.impurity.hamiltonian import Hamiltonian, hamiltonian
from hpcdia.lattice.base import Lattice

# At T = 0 a weaker coupling, in spreads, splits the ground state by less than LAPACK resolves.
_WEAKEST_AT_ZERO_T = 5e-7


@dataclass(frozen=True)
class Reference:
    """A lattice model and the impurity model that lends it a self-energy.

    Both chemical potentials are measured from the particle-hole symmetric point:
    `shift` = μ − U/2 − ⟨ε⟩ on the lattice, and `level` = ε_c − `shift` on the impurity.
    """

    U: float
    T: float
    shift: float
    level: float
    bath: Bath

    def reduced(self, lattice: Lattice) -> tuple[Reference, Real]:
        """Return the same system with the smallest bath, and the map of `Bath.reduced`."""
        bath = self.bath
        if self.T == 0:
            weak = np.abs(bath.V) < _WEAKEST_AT_ZERO_T * lattice.spread
            bath = Bath(bath.eps, np.where(weak, 0, bath.V))
        bath, amplitudes = bath.reduced()
        return Reference(self.U, self.T, self.shift, self.level, bath), amplitudes

    def hamiltonian(self, lattice: Lattice) -> Hamiltonian:
        """Return the impurity model. Its bath must be reduced."""
        return hamiltonian(self.U, self.level, self.bath, symmetric=self.is_symmetric(lattice))

    def is_symmetric(self, lattice: Lattice) -> bool:
        """Tell whether both models are particle-hole symmetric. The bath must be reduced."""
        return lattice.symmetric and self.shift == self.level == 0 and self.bath.is_symmetric

    def reach(self, lattice: Lattice) -> float:
        """Return a bound on the energy of any excitation, of the impurity or the lattice."""
        band = max(map(abs, lattice.edges))
        return float(abs(self.U) + abs(self.shift) + abs(self.level) + 2 * self.bath.size + band)

    def pack(self) -> tuple[float, ...]:
        head = (self.U, self.T, self.shift, self.level)
        return (*map(float, head), *self.bath.eps.tolist(), *self.bath.V.tolist())

    @classmethod
    def unpack(cls, numbers: Sequence[float]) -> Reference:
        U, T, shift, level, *bath = numbers
        return cls(U, T, shift, level, Bath(*np.array(bath, float).reshape(2, -1)))


@dataclass(frozen=True)
class Potential:
    """Ω and its partial derivatives by each field of a `Reference`, with three diagnostics."""

    omega: float
    by_U: float
    by_T: float
    by_shift: float
    by_level: float
    Z: float
    dmft_residual: float
    impurity_density: float
    by_eps: Real
    by_V: Real

    def pack(self) -> list[float]:
        head = (self.omega, self.by_U, self.by_T, self.by_shift, self.by_level)
        tail = (self.Z, self.dmft_residual, self.impurity_density)
        return [*map(float, head + tail), *self.by_eps.tolist(), *self.by_V.tolist()]

    @classmethod
    def unpack(cls, numbers: Sequence[float]) -> Potential:
        omega, by_U, by_T, by_shift, by_level, Z, residual, density, *bath = numbers
        by_eps, by_V = np.array(bath, float).reshape(2, -1)
        return cls(omega, by_U, by_T, by_shift, by_level, Z, residual, density, by_eps, by_V)
