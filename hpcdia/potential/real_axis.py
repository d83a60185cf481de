"""G', Σ and the lattice's G at any complex frequency, from their poles."""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.pole_form import green_poles, self_energy
from hpcdia.impurity.spectrum import diagonalise
from hpcdia.lattice.base import Lattice
from hpcdia.potential.reference import Reference


class RealAxis:
    """The one-particle functions of a reference system. Frequencies are measured from μ."""

    def __init__(
        self, lattice: Lattice, reference: Reference, *, derivatives: bool = False
    ) -> None:
        reference = reference.reduced(lattice)[0]
        self._lattice, self._reference = lattice, reference
        model = reference.hamiltonian(lattice)
        self.spectrum = diagonalise(model, reference.T, krylov=False)
        self.green_poles, self.averages = green_poles(
            self.spectrum, reference.bath, derivatives=derivatives
        )
        # A term of H moves the star's parameters along its own column of shares.
        star_changes = model.to_star / (model.to_star**2).sum(axis=0)
        self.sigma = self_energy(
            self.green_poles, reference.level, reference.bath, star_changes[:, : len(self.averages)]
        )
        self.sigma_poles = self.sigma.poles

    def impurity_green(self, z: Complex) -> Complex:
        return self.green_poles(z)

    def self_energy(self, z: Complex) -> Complex:
        return self._reference.U / 2 + self.sigma.constant + self.sigma_poles(z)

    def zeta(self, z: Complex) -> Complex:
        """Return z + μ − Σ(z), measured from the band's centre."""
        return z + self._reference.shift - self.sigma.constant - self.sigma_poles(z)

    def green(self, z: Complex) -> Complex:
        """Return the lattice's local G. A real z means z + i0."""
        z = np.asarray(z, complex)
        zeta = self.zeta(z).ravel()
        finite = np.isfinite(zeta)
        values = np.zeros(z.size, complex)
        values[finite] = self._lattice.green(zeta.real[finite] + 1j * np.abs(zeta.imag[finite]))
        return np.where(z.imag < 0, values.conj().reshape(z.shape), values.reshape(z.shape))

    def spectral_function(self, z: Complex) -> Real:
        """Return A = −Im G/π, which on the real axis is exactly zero outside the bands."""
        if np.any(np.imag(z)):
            return -self.green(z).imag / np.pi
        zeta = self.zeta(z).real
        return self._lattice.dos(np.where(np.isfinite(zeta), zeta, 2 * self._lattice.edges[1]))
