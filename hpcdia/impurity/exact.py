"""An impurity in its whole Fock space, by the dense or the matrix-free engine."""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.channels import Channels, FlavourChannels
from hpcdia.impurity.dense import DenseSolution
from hpcdia.impurity.engines import Basis, solve
from hpcdia.impurity.flavour_basis import FlavourBasis
from hpcdia.impurity.flavour_poles import FlavourPoles, flavour_poles
from hpcdia.impurity.matrix_valued.basis import BlockBasis
from hpcdia.impurity.matrix_valued.channels import MatrixChannels
from hpcdia.impurity.matrix_valued.separate import SeparateBasis
from hpcdia.impurity.model import FlavourParameters, Pullback, Purpose, SolvedImpurity
from hpcdia.impurity.pole_sums import PoleSums
from hpcdia.impurity.ritz_poles import least_broadening
from hpcdia.impurity.solution import BlockPullback, ImpuritySolution, Settings
from hpcdia.impurity.star import Impurity, StarGradient
from hpcdia.impurity.symmetry import Symmetry
from hpcdia.numerics.stacks import inverse


class ExactSolution(ImpuritySolution):
    """The blocks of G′, from the scalar functions that an engine computes.

    `shared` is a symmetry of the flavours that the lattice is known to have too. Without one the
    impurity's own is used, as far as it keeps the matrix `kept`.
    """

    def __init__(
        self,
        impurity: Impurity,
        T: float,
        settings: Settings,
        shared: Symmetry | None = None,
        kept: Complex | None = None,
    ) -> None:
        self.impurity, self._T, self._settings = impurity, T, settings
        self._basis, self.scalar, self.channels = _solved(impurity, T, settings, shared, kept)
        scalar, self.is_even = self.scalar, self.channels.is_even
        self.free_energy, self.left_out = scalar.free_energy, scalar.left_out
        self.degeneracy, self.odd_orbitals = scalar.degeneracy, scalar.odd_orbitals

    @property
    def excitations(self) -> tuple[Real, Real]:
        lehmann = self.scalar.lehmann
        return np.maximum(lehmann.energies, self.scalar.resolution), lehmann.weights

    def green(self, omega: Real) -> tuple[Complex, BlockPullback]:
        values, pullback = self.scalar.green(omega)
        return self.channels.blocks(values, values.conj()), partial(self._gradient, omega, pullback)

    def _gradient(
        self, omega: Real, pullback: Pullback, coefficients: Complex
    ) -> tuple[Real, StarGradient]:
        channels, is_enough = self.channels, self._settings.symmetric or self._settings.tolerance
        if not is_enough and (kept := channels.broken_by(coefficients)) is not None:
            # The lattice has less symmetry than the impurity, so G′ matters in more channels.
            lesser = ExactSolution(self.impurity, self._T, self._settings, kept=kept)
            channels, pullback = lesser.channels, lesser.scalar.green(omega)[1]
        return channels.unfolded(pullback(channels.projected(coefficients)))

    @cached_property
    def poles(self) -> FlavourPoles | None:
        parameters, is_wanted = self._basis.system, self._settings.purpose is Purpose.SPECTRUM
        if not (is_wanted and isinstance(parameters, FlavourParameters)):
            return None
        return flavour_poles(parameters, self.scalar, derivatives=False)

    def green_at(self, z: Complex) -> Complex:
        if self.poles:
            return self._diagonal(self.poles.green(z))
        return self._from_sums(self._sums, z)

    def sigma_at(self, z: Complex) -> Complex:
        if self.poles:
            return self._diagonal(self.poles.sigma(z))
        unit = np.eye(self.impurity.structure.size)
        return z[:, None, None] * unit - self.impurity.stacked.field(z) - inverse(self.green_at(z))

    def resolution(self, reach: float) -> float:
        if self.poles:
            return self.poles.resolution
        if (rough := self.scalar.coarser()) is None:
            return 0.0
        return least_broadening(self.green_at, partial(self._from_sums, PoleSums.of(rough)), reach)

    def _diagonal(self, of_flavours: Complex) -> Complex:
        """Only the diagonal is set, since a value exactly on a pole is infinite."""
        structure = self.impurity.structure
        blocks = np.zeros((structure.count, of_flavours.shape[1], *[structure.size] * 2), complex)
        for row in range(structure.size):
            blocks[..., row, row] = of_flavours[structure.flavours[:, row]]
        return blocks

    @cached_property
    def _sums(self) -> PoleSums:
        sums = PoleSums.of(self.scalar.lehmann)
        if self._settings.purpose is Purpose.SPECTRUM or not self._T:
            return sums
        return sums.condensed(np.pi * self._T)

    def _from_sums(self, sums: PoleSums, z: Complex) -> Complex:
        values = sums(np.append(z, -z) if self.channels.is_halved else z)
        return self.channels.blocks(values[:, : len(z)], values[:, -len(z) :])


def _solved(
    impurity: Impurity, T: float, settings: Settings, shared: Symmetry | None, kept: Complex | None
) -> tuple[Basis, SolvedImpurity, Channels]:
    """Take the basis with the smallest sectors, in which `solve` takes the cheapest engine."""
    how = settings.purpose, settings.engine, settings.tolerance
    if impurity.structure.spinors:
        # It loads scipy, which small models do without.
        from hpcdia.impurity.spinors.basis import SpinorBasis

        spinors = SpinorBasis(impurity, T, kept)
        return spinors, spinors.completed(solve(spinors, T, *how)), spinors
    if shared:
        flavours = FlavourBasis(FlavourParameters.of(impurity, shared))
        return flavours, solve(flavours, T, *how), FlavourChannels(flavours.system)
    basis = SeparateBasis.of(impurity, kept) or BlockBasis(impurity, T, kept)
    scalar = solve(basis, T, *how)
    particle_hole = basis.particle_hole(dense=isinstance(scalar, DenseSolution))
    return basis, scalar, MatrixChannels(impurity, basis, particle_hole)
