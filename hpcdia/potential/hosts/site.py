"""The host of one site whose flavours do not mix. It uses the closed forms of a DOS."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.symmetry import Symmetry, symmetry_of
from hpcdia.lattice.base import Lattice
from hpcdia.lattice.zone.momentum import spectral_function
from hpcdia.potential.hosts.base import Dressed, Host, Response
from hpcdia.potential.reference import Reference

# In spreads: levels that differ by less are equal, and the other stands in for an infinite Σ.
_SAME_LEVEL, _FAR = 1e-14, 1e30


class SiteHost(Host):
    """If the reference system is `doubled`, the other sublattice has the spins exchanged."""

    def __init__(self, lattice: Lattice, reference: Reference) -> None:
        self.lattice, self.reference, self.spread = lattice, reference, lattice.spread
        self.shifts = -reference.local[:, 0]  # [flavour, 1]

    @property
    def radius(self) -> float:
        return max(map(abs, self.lattice.edges))

    @cached_property
    def symmetry(self) -> Symmetry:
        """The baths must be reduced."""
        (impurity,), classes = self.reference.impurities, self.lattice.classes
        shifts, levels = self.shifts.ravel().tolist(), impurity.stacked.level.ravel().tolist()
        baths, flavours = impurity.baths, range(len(shifts))

        def first_like(f: int, sense: int) -> int:
            for g in flavours:
                apart = abs(shifts[f] - sense * shifts[g]) + abs(levels[f] - sense * levels[g])
                if apart > _SAME_LEVEL * self.spread or classes[f // 2] != classes[g // 2]:
                    continue
                if (sense == 1 and f == g) or baths[f].equals(baths[g], sense):
                    return g
            return -1

        twins = tuple([first_like(f, 1) for f in flavours])
        images = {f: first_like(f, -1) if self.lattice.symmetric else -1 for f in set(twins)}
        terms = impurity.interaction.operators, impurity.interaction.active
        lengths = tuple([len(bath.eps) for bath in baths])
        return symmetry_of(lengths, twins, tuple([images[twin] for twin in twins]), *terms)

    def respond(self, zetas: Sequence[Complex], omega: Real, with_error: bool = False) -> Response:
        zeta, staggered = zetas[0][..., 0, 0] + self.shifts, self.reference.doubled
        hybridisation, logarithm = self.lattice.local(zeta, staggered)
        green = np.reciprocal(zeta - hybridisation)
        if self.lattice.symmetric and not zeta.real.any():
            green.real = 0  # rounding would grow as 1/ω² at T = 0
        kinetic = np.add.reduce((green * hybridisation).real)
        error = self.lattice.local_error(zeta, staggered) if with_error else 0 * omega
        local, field = green[None, ..., None, None], hybridisation - self.shifts
        return Response(
            local[0], [local], [field[None, ..., None, None]], logarithm, kinetic, error
        )

    def trace_log(self, response: Response, impurities: Sequence[Dressed], omega: Real) -> Real:
        """This form subtracts no large terms at large ω, which keeps the entropy at low T."""
        ((green, _, field, zeta),), shifts = impurities, self.shifts[..., None, None]
        logarithms = _log_modulus((field + shifts) * green, (zeta + shifts) * green)
        return np.add.reduce(logarithms[..., 0, 0]) + response.logarithm

    def green(self, sigma: Complex, z: Complex) -> Complex:
        zeta = self._zeta(sigma, z)
        finite = np.isfinite(zeta)
        zeta = np.where(finite, zeta, _FAR * self.spread)
        zeta.imag = np.abs(zeta.imag)
        hybridisation = self.lattice.local(zeta, self.reference.doubled)[0]
        return (finite / (zeta - hybridisation))[..., None, None]

    def spectral_function(self, sigma: Complex, z: Complex) -> Real:
        """On the real axis, that of a DOS is exactly zero outside the bands."""
        bands = self.lattice.separate_bands
        if self.reference.doubled or not bands or z.imag.any():
            return super().spectral_function(sigma, z)
        zeta = self._zeta(sigma, z).real
        zeta = np.where(np.isfinite(zeta), zeta, 2 * np.ptp(self.lattice.edges))
        return np.array([bands[f // 2].dos(row) for f, row in enumerate(zeta)])[..., None, None]

    def momentum_resolved(self, k: Real, sigma: Complex, z: Complex) -> Real:
        return spectral_function(self.lattice, k, self._zeta(sigma, z), self.reference.doubled)

    def by_flavour(self, function: np.ndarray) -> np.ndarray:
        return function[..., 0, 0]

    def _zeta(self, sigma: Complex, z: Complex) -> Complex:
        return z + self.shifts - sigma[..., 0, 0]


def _log_modulus(w: Complex, one_plus_w: Complex) -> Real:
    """Return ln|1 + w|: from w, but from a separately known 1 + w where that is small."""
    excess = (w * (2 + w.conj())).real
    return np.where(excess > -0.5, np.log1p(np.maximum(excess, -0.5)) / 2, np.log(abs(one_plus_w)))
