"""G', Σ and the lattice's G at any complex frequency, from their poles."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.dense import DenseSolution
from hpcdia.impurity.engines import Engine, solve
from hpcdia.impurity.flavour_basis import FlavourBasis
from hpcdia.impurity.model import Purpose
from hpcdia.impurity.pole_form import green_poles, self_energy
from hpcdia.impurity.poles import Poles
from hpcdia.impurity.ritz_poles import resolution, ritz_greens, ritz_self_energy
from hpcdia.lattice.base import Band, Lattice
from hpcdia.lattice.independent import IndependentBands
from hpcdia.model.memory import tolerance
from hpcdia.potential.reference import Reference

# In spreads. It stands in for the infinite ζ on a pole of Σ.
_FAR = 1e30


def separate_bands(lattice: Lattice, staggered: bool) -> Sequence[Band] | None:
    """Return each orbital's band, if every flavour's G is an integral over its DOS."""
    if staggered:
        return None
    if isinstance(lattice, IndependentBands):
        return lattice.bands
    return [lattice] if isinstance(lattice, Band) else None


class RealAxis:
    """The one-particle functions of a reference system, as [flavour, ...]. z is measured from μ.

    `resolution` is zero if the poles are exact. Otherwise they are Ritz values, which give the
    functions on the imaginary axis, and to about 1% as far as `resolution` from the real one.
    """

    def __init__(
        self,
        lattice: Lattice,
        reference: Reference,
        *,
        derivatives: bool = False,
        engine: Engine = Engine.CHEAPEST,
    ) -> None:
        reference = reference.reduced(lattice)[0]
        self._lattice, self._reference = lattice, reference
        self.impurity = impurity = reference.impurity(lattice)
        symmetry, self.resolution = impurity.symmetry, 0.0
        # No more states than the search has followed, since there might be too many.
        cut = tolerance(symmetry.orbitals, max(symmetry.lengths) + 1, not symmetry.even)
        solution = solve(FlavourBasis(impurity), reference.T, Purpose.SPECTRUM, engine, cut)
        self.solution = solution
        # These, and `sigmas`, have one entry for each channel.
        leaders = symmetry.leaders
        levels, baths = reference.levels[leaders], [reference.baths[f] for f in leaders]
        if isinstance(solution, DenseSolution):
            greens, self.averages = green_poles(
                solution.transitions, baths, derivatives=derivatives
            )
            # A term of H moves the star's parameters along its own column of shares.
            self.to_star = solution.transitions.spectrum.model.to_star
            changes = (self.to_star / (self.to_star**2).sum(axis=0))[:, : len(self.averages)]
            at_level, _, at_V = (changes[places[leaders]] for places in symmetry.places)
            self.sigmas = list(map(self_energy, greens, levels, baths, at_level, at_V))
        else:
            greens = ritz_greens(solution.lehmann, baths, impurity.norm)
            self.sigmas = list(map(ritz_self_energy, greens, levels, baths))
            coarser = ritz_greens(solution.coarser() or solution.lehmann, baths, impurity.norm)
            self.resolution = max(map(resolution, self.sigmas, levels, baths, coarser))
        self.green_poles = self._of_flavours(greens)
        self.sigma_poles = self._of_flavours([sigma.poles for sigma in self.sigmas])
        constants = np.array([sigma.constant for sigma in self.sigmas])
        self._constants = symmetry.orientations * constants[symmetry.channels]

    def _of_flavours(self, poles: Sequence[Poles]) -> list[Poles]:
        symmetry = self.impurity.symmetry
        return [
            poles[channel] if orientation > 0 else poles[channel].mirrored()
            for channel, orientation in zip(symmetry.channels, symmetry.orientations)
        ]

    def impurity_green(self, z: Complex) -> Complex:
        return _values(self.green_poles, z)

    def self_energy(self, z: Complex) -> Complex:
        """Return Σ(z), the Hartree term included."""
        hartree = self._reference.interaction.half_filling
        return (_values(self.sigma_poles, z).T + hartree + self._constants).T

    def self_energy_slope(self, z: Complex) -> Complex:
        """Return ∂Σ/∂z."""
        return _values(self.sigma_poles, z, derivative=True)

    def zeta(self, z: Complex) -> Complex:
        """Return z + μ − Σ(z), measured from each flavour's mean level."""
        return ((z - _values(self.sigma_poles, z)).T + self._reference.shifts - self._constants).T

    def green(self, z: Complex) -> Complex:
        """Return the lattice's local G. A real z means z + i0."""
        z = np.asarray(z, complex)
        zeta = self.zeta(z.ravel())
        finite = np.isfinite(zeta)
        zeta = np.where(finite, zeta, _FAR * self._lattice.spread)
        zeta.imag = np.abs(zeta.imag)
        values = finite / (zeta - self._lattice.local(zeta, self._reference.staggered)[0])
        values = values.reshape(len(zeta), *z.shape)
        return np.where(z.imag < 0, values.conj(), values)

    def spectral_function(self, z: Complex) -> Real:
        """Return A = −Im G/π. On the real axis, that of a DOS is exactly zero outside the bands."""
        bands = separate_bands(self._lattice, self._reference.staggered)
        if bands is None or np.any(np.imag(z)):
            return -self.green(z).imag / np.pi
        zeta = self.zeta(z).real
        zeta = np.where(np.isfinite(zeta), zeta, 2 * np.ptp(self._lattice.edges))
        return np.array([bands[f // 2].dos(row) for f, row in enumerate(zeta)])


def _values(functions: Sequence[Poles], z: Complex, derivative: bool = False) -> Complex:
    """Evaluate each function, and those that flavours share only once."""
    distinct = {id(poles): poles for poles in functions}
    values = {key: poles(z, derivative) for key, poles in distinct.items()}
    return np.array([values[id(poles)] for poles in functions])
