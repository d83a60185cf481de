"""The `Basis` of an impurity whose one-body part joins orbitals, sites or spins."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.engines import LARGEST_DENSE, Cost, Engine
from hpcdia.impurity.hamiltonian import Hamiltonian
from hpcdia.impurity.matrix_free.space import Space
from hpcdia.impurity.matrix_valued.multiplets import commuting_mirrors, multiplet_hamiltonian
from hpcdia.impurity.matrix_valued.parameters import MatrixParameters
from hpcdia.impurity.matrix_valued.sectors import Shape, sectors_of
from hpcdia.impurity.matrix_valued.symmetry import SAME, particle_hole_of, symmetry_of
from hpcdia.impurity.star import Impurity
from hpcdia.model.operators import spin_averaged

# In smaller sectors, the calls for more blocks would cost more than their size saves.
_MULTIPLETS_FROM = 100


class BlockBasis:
    """Of the impurity's symmetry, only what also keeps the matrix `kept` is used."""

    def __init__(self, impurity: Impurity, T: float, kept: Complex | None) -> None:
        self._impurity, self._T, self._kept = impurity, T, kept
        group, self._actions = symmetry_of(impurity, kept)
        self._operations, self.patterns = group.operations, group.patterns
        flips_spins = group.flips_spins and _has_equal_blocks(impurity)
        isotropic = flips_spins and impurity.interaction.conserved.total_spin
        terms = impurity.interaction.operators
        terms = spin_averaged(terms) if isotropic else terms
        self._shape = Shape(terms, impurity.modes, flips_spins, isotropic, group.channels)
        self.system = MatrixParameters(impurity, len(group.channels))
        self.largest_sector = math.prod(math.comb(count, count // 2) for count in impurity.modes)

    def cost(self, T: float) -> Cost:
        if self.largest_sector > LARGEST_DENSE:
            return Cost(None)
        blocks = 1 if self._mirrors is None else 2 * 2 ** len(self._mirrors)
        # Each channel has Lanczos runs of its own, for added and for removed electrons.
        return Cost(self.largest_sector / blocks, occupied=0, runs=2 * self.system.channels)

    def hamiltonian(self) -> Hamiltonian:
        star = self.system.star
        if self._mirrors is None:
            return Hamiltonian(sectors_of(self._shape).blocks, star, np.eye(len(star)))
        halved = self.particle_hole(dense=True) is not None
        return multiplet_hamiltonian(self._shape, self._mirrors, star, halved)

    def space(self, engine: Engine) -> Space:
        # It loads scipy and numba, which small models do without.
        from hpcdia.impurity.matrix_valued.products import BlockSpace

        return BlockSpace(self._shape, self.system, self.particle_hole(dense=False) is not None)

    def smaller_size(self, T: float) -> tuple[int, int]:
        sites = math.ceil(self.system.sites / self._impurity.orbitals)
        return sites, sites - 1

    def asymmetry(self, matrix: Complex) -> float:
        """Return by how much a matrix among the rows breaks the symmetry that is used."""
        images = self._operations @ matrix @ self._operations.swapaxes(1, 2)
        return float(np.abs(images - matrix).max())

    def unfolded(self, gradient: Real) -> tuple[Real, Real]:
        """Return the derivatives by the strengths, and by h as a symmetric matrix."""
        by_strengths, matrix = self.system.unfolded(gradient)
        return by_strengths, (self._actions @ matrix @ self._actions.swapaxes(1, 2)).mean(axis=0)

    def particle_hole(self, *, dense: bool) -> Real | None:
        """Return the symmetry by which an engine leaves out half of the transitions, if it does."""
        # At T > 0 the matrix-free engine's entropy rests on a sum rule that needs all of them.
        is_used = self._mirrors is not None if dense else self._T == 0
        return self._particle_hole if is_used else None

    @cached_property
    def _particle_hole(self) -> Real | None:
        return particle_hole_of(self._impurity) if self._kept is None else None

    @cached_property
    def _mirrors(self) -> Real | None:
        """Those by which the dense engine sorts its multiplets, if it uses multiplets."""
        if self._shape.isotropic and _MULTIPLETS_FROM <= self.largest_sector <= LARGEST_DENSE:
            return commuting_mirrors(self._shape, self._actions)
        return None


def _has_equal_blocks(impurity: Impurity) -> bool:
    """Tell whether both spins list their levels alike, as the sectors need to exchange them."""
    h, (up, down) = impurity.one_body, impurity.modes
    return up == down and np.abs(h[:up, :up] - h[up:, up:]).max() <= 10 * SAME * np.abs(h).max()
