"""A solution on the real axis: its gap, its smooth functions, and its transport."""

from __future__ import annotations

import copy
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.errors import InputError
from hpcdia.impurity.model import Purpose
from hpcdia.lattice.base import Lattice
from hpcdia.potential.real_axis import RealAxis
from hpcdia.potential.reference import Reference
from hpcdia.spectral.gap import Edges, edges_of
from hpcdia.spectral.sectors import sectors_of

if TYPE_CHECKING:
    from hpcdia.spectral.smooth import SmoothSigma
    from hpcdia.spectral.transport import Transport

# A smooth Σ that misses the solution's own by this share is only qualitative.
LARGEST_MISFIT = 0.15


class Continued(RealAxis):
    """The functions of a reference system with its smooth Σ, or with one `variant` of that.

    `T` is the solution's own, for which the reference system may have a low one in place of zero.
    The modules that fit and integrate load much of scipy, and are imported when they are needed.
    """

    variant: int | None = None

    def __init__(self, lattice: Lattice, reference: Reference, T: float, gapped: bool) -> None:
        super().__init__(lattice, reference, purpose=Purpose.VALUES)
        self._T, self._gapped = T, gapped

    @cached_property
    def edges(self) -> Edges | None:
        """Those of the gap. None if there is none, or if H(k) is too little known to find it."""
        if not self._gapped:
            return None
        try:
            sectors = sectors_of(self._lattice, self._reference)
            return edges_of(self._exact, sectors, self.host.spread, self.reach, self._reference.T)
        except InputError:  # Néel order on the Bethe lattice with t′
            return None

    @cached_property
    def sigma(self) -> SmoothSigma:
        from hpcdia.spectral.smooth import SmoothSigma

        return SmoothSigma(self.host, self.solutions, self._T, self.edges and self.edges.gap)

    @cached_property
    def resolution(self) -> float:
        """That of the sum over k."""
        return self.host.resolution

    def variants(self) -> list[Continued]:
        """Return the functions of each Σ that the data allow as well as the best one."""
        from hpcdia.spectral.piece import VARIANTS

        found = [copy.copy(self) for _ in range(VARIANTS)]
        for number, functions in enumerate(found):
            functions.sigma, functions.variant, functions._latest = self.sigma, number, {}
        return found

    def spectral_function(self, z: Complex) -> Real:
        return -self.green(z).imag / np.pi

    def transport(self, photons: Real, scattering: float) -> Transport:
        """Return the coefficients, or raise InputError if the lattice has no velocities."""
        from hpcdia.spectral.bubble import check_dispersion
        from hpcdia.spectral.kubo import Kubo
        from hpcdia.spectral.transport import transport_of

        check_dispersion(self._lattice, self._reference.doubled)
        if self.sigma.is_static and not scattering:
            raise InputError("nothing scatters the electrons of this model: give scattering")
        limit = None
        if not (self._T or scattering):
            limit = "insulator" if self._gapped else "conductor"
        if self._reference.structure.has_holes:
            limit = "conductor"
        kubo = Kubo(self.sigma, sectors_of(self._lattice, self._reference), self._T, scattering)
        return transport_of(kubo, self._lattice, self._T, photons, limit)

    def _exact(self, z: Complex) -> Complex:
        return self.host.inverse_green(super()._on_the_cell(z), z)

    def _on_the_cell(self, z: Complex) -> Complex:
        return self._reference.placed(self.sigma.of_impurities(z, self.variant))
