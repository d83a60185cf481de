"""G′, Σ and the lattice's G of a reference system, at any complex frequency."""

from __future__ import annotations

import copy
import math
from functools import cached_property
from itertools import product

import numpy as np

from hpcdia.arrays import Complex, Numbers, Real
from hpcdia.errors import InputError
from hpcdia.impurity.choice import solve_impurity
from hpcdia.impurity.engines import Engine
from hpcdia.impurity.model import Purpose
from hpcdia.impurity.poles import Poles, weighted_sum
from hpcdia.impurity.sharing import reproducible
from hpcdia.impurity.solution import Settings
from hpcdia.lattice.base import Lattice
from hpcdia.lattice.spinor_cell import j_projectors
from hpcdia.model.cluster import momenta, pair_pattern
from hpcdia.model.memory import has_exact_engine, tolerance
from hpcdia.model.operators import by_flavour
from hpcdia.numerics.stacks import adjoint, as_diagonal
from hpcdia.potential.functional import evaluate, reduced
from hpcdia.potential.hosts import host_of
from hpcdia.potential.reference import Placement, Reference

_LEAST_SHARE = 1e-14  # of an orbital in a function; a smaller one is rounding


class RealAxis:
    """The diagonals, as [flavour, ...]: flavour 2m + σ is function m of the lattice with spin σ.

    z is measured from μ, and a real z means z + i0. A cluster gives those of its first site.
    """

    def __init__(
        self,
        lattice: Lattice,
        reference: Reference,
        engine: Engine = Engine.CHEAPEST,
        purpose: Purpose = Purpose.SPECTRUM,
    ) -> None:
        """For the `purpose` VALUES, the functions hold only away from the poles of G′."""
        self._lattice, self._reference = lattice, reduced(reference, lattice.spread)[0]
        self.host = host_of(lattice, self._reference)
        shared, orbitals = self.host.symmetry, lattice.orbitals
        sites = orbitals * math.ceil(reference.sites / orbitals)
        # Cut the occupied states as the search does, since all of them might be too many.
        self._spinors = spinors = reference.structure.spinors
        self._cut = tolerance(orbitals, sites, not (shared and shared.even), spinors)
        if not (reference.T and has_exact_engine(orbitals, sites, spinors)):
            self._cut = 0.0
        settings = Settings(purpose, engine, self._cut, memory=reference.memory)
        self.solutions = [
            solve_impurity(impurity, reference.T, settings, shared)
            for impurity in self._reference.impurities
        ]
        self._latest: dict[tuple[str, bytes], Complex] = {}

    def translated(self) -> RealAxis:
        """Return the functions of the other half of a doubled cell of atoms."""
        other = copy.copy(self)
        other._reference, other._latest = self._reference.translated(), {}
        other.host = host_of(self._lattice, other._reference)
        for cached in ("green_poles", "sigma_poles"):
            other.__dict__.pop(cached, None)
        return other

    @cached_property
    def resolution(self) -> float:
        """How far from the real axis the functions hold to 1%, or zero if they are exact.

        It is set by unsettled Ritz values, or by the sum over k, which broadens G by as much.
        """
        return max(self.host.resolution, self.pole_resolution)

    @cached_property
    def pole_resolution(self) -> float:
        """The part of the `resolution` that Ritz values set."""
        return max(solution.resolution(self.reach) for solution in self.solutions)

    @property
    def reach(self) -> float:
        """A bound on the frequencies that hold spectral weight, but for faint satellites."""
        impurities, levels = self._reference.impurities, self._reference.local.diagonal(0, 1, 2)
        hartree = max(abs(impurity.interaction.half_filling) for impurity in impurities)
        return float(np.abs(levels).max() + 2 * hartree + 1.5 * max(map(abs, self._lattice.edges)))

    def filled_range(self, share: float) -> tuple[float, float]:
        """Return the frequencies beyond which A is below this `share` of its height."""
        count = self.host.frequencies // 10 + 1
        omega, step = np.linspace(-self.reach, self.reach, count, retstep=True)
        A = self.spectral_function(omega + 1e-9 * step + 0.5j * step).max(axis=0)
        seen = omega[A > share * A.max()]
        return float(min(seen[0], 0) - step), float(max(seen[-1], 0) + step)

    @cached_property
    def green_poles(self) -> list[Poles] | None:
        """Those of G′ for each flavour, or None if an impurity's rows mix. A ligand has none."""
        return self._on_functions([s.poles.of_green for s in self.solutions if s.poles])

    @cached_property
    def sigma_poles(self) -> list[Poles] | None:
        """The same for Σ."""
        return self._on_functions([s.poles.of_sigma for s in self.solutions if s.poles])

    def impurity_green(self, z: Complex) -> Complex:
        """A function without interaction has none, and gets NaN."""
        green = self._reference.placed([s.green_at(self._above(z)) for s in self.solutions])
        green = self.host.by_flavour(green)
        return _like(z, np.where(green.any(axis=1, keepdims=True), green, complex(np.nan, np.nan)))

    def self_energy(self, z: Complex) -> Complex:
        """Return Σ(z), the Hartree term included."""
        return _like(z, self.host.by_flavour(self._whole_sigma(z)))

    def self_energy_slope(self, z: Complex) -> Complex:
        """Return ∂Σ/∂z: from the poles, or else by a difference."""
        if self.sigma_poles is not None:
            return np.array([poles(z, derivative=True) for poles in self.sigma_poles])
        step = 1e-3 * np.maximum(np.abs(z.imag), 1e-3 * self._lattice.spread)
        return (self.self_energy(z + step) - self.self_energy(z - step)) / (2 * step)

    def green(self, z: Complex) -> Complex:
        """Return the lattice's local G."""
        return _like(z, self.host.by_flavour(self._green(z)))

    def green_matrix(self, z: Complex) -> Complex:
        """Return the lattice's local G as [..., flavour, flavour]."""
        return self._matrix(z, self._green(z))

    def self_energy_matrix(self, z: Complex) -> Complex:
        """Return Σ in the same shape."""
        return self._matrix(z, self._whole_sigma(z))

    def density_matrix(self) -> Numbers:
        """Return the lattice's ⟨c†_i c_j⟩ among the flavours."""
        reference = self._reference
        with reproducible(round(2 * reference.sites)):
            potential = evaluate(self._lattice, reference, gradient=False, tolerance=self._cut)
        if self._spinors:
            return self._of_own_cell(potential.by_local[0].T)
        return self._among_flavours(reference.structure.by_spin(potential.by_local))

    def spectra_by_j(self, z: Complex) -> dict[float, Real]:
        """Return each flavour's share of the spectrum of the atoms' two multiplets, by their j."""
        green = np.moveaxis(self.green_matrix(self._above(z)), 0, -1)
        return {
            j: _like(z, np.einsum("ab,bcz,ca->az", projector, green, projector).imag) / -np.pi
            for j, on_spinors in j_projectors(self._lattice).items()
            for projector in [by_flavour(on_spinors)]
        }

    def _of_own_cell(self, on_spinors: Complex) -> Complex:
        step = 1 + self._reference.doubled
        return by_flavour(on_spinors[..., ::step, ::step])

    def _matrix(self, z: Complex, blocks: Complex) -> Complex:
        """A superconductor's spin down is its spin up, on the next site if it is a cluster."""
        if blocks.shape[-1] == 1 and not self._reference.placements:
            spins = as_diagonal(
                blocks[..., 0, 0].reshape(-1, 2, blocks.shape[1]).transpose(1, 2, 0)
            )
        else:
            spins = blocks[[0, -1]]
            if self._reference.structure.has_holes and self._reference.cluster:
                spins[1] = np.roll(spins[1], -1, axis=(1, 2))
        matrices = self._of_own_cell(blocks[0]) if self._spinors else self._among_flavours(spins)
        is_below = np.imag(z).reshape(-1, 1, 1) < 0
        matrices = np.where(is_below, adjoint(matrices), matrices)
        return matrices.reshape(*np.shape(z), *matrices.shape[1:])

    def _among_flavours(self, spins: np.ndarray) -> np.ndarray:
        """Turn [spin, ..., row, row] of the cell into a matrix of the lattice's own flavours."""
        count = self._lattice.functions
        step = 2 if self._reference.placements and self._reference.doubled else 1
        matrices = np.zeros((*spins.shape[1:-2], 2 * count, 2 * count), spins.dtype)
        for spin, block in enumerate(spins):
            matrices[..., spin::2, spin::2] = block[
                ..., : step * count : step, : step * count : step
            ]
        return matrices

    def spectral_function(self, z: Complex) -> Real:
        """Return A = −Im G/π."""
        if np.any(np.imag(z)):
            return -self.green(z).imag / np.pi
        A = self.host.spectral_function(self._sigma(z), self._above(z))
        return self.host.by_flavour(A).reshape(-1, *z.shape)

    def anomalous(self, z: Complex) -> tuple[Complex, Complex]:
        """Return the lattice's G and Σ between c↑ and c↓†: on a site, or d-wave on a bond."""
        if not self._reference.structure.has_holes:
            raise InputError("only a superconductor has anomalous functions")
        pattern = pair_pattern(self._reference.cluster)
        half, shares = len(pattern), pattern / np.vdot(pattern, pattern)
        green, sigma = (
            _like(z, np.tensordot(matrix[0, :, :half, half:], shares, 2))
            for matrix in (self._green(z), self._sigma(z))
        )
        return green, sigma

    def by_momentum(self, z: Complex) -> Complex:
        """Return a cluster's Σ[K, ...] of spin up."""
        if len(waves := momenta(self._reference.cluster)) == 1:
            raise InputError("only a cluster has a self-energy for each momentum")
        sigma = self._whole_sigma(z)[0, :, : len(waves), : len(waves)]
        return _like(z, np.einsum("ki,zij,kj->kz", waves.conj(), sigma, waves))

    def momentum_resolved(self, k: Real, z: Complex) -> Real:
        """Return A[flavour, point, z]."""
        return self.host.momentum_resolved(k, self._sigma(z), self._above(z))

    def _above(self, z: Complex) -> Complex:
        least = self.host.least_height * self.host.spread
        return np.real(z).ravel() + 1j * np.maximum(np.abs(np.imag(z).ravel()), least)

    def _sigma(self, z: Complex) -> Complex:
        """Return Σ on the cell, without the Hartree term of half filling."""
        above = self._above(z)
        if (key := ("sigma", above.tobytes())) not in self._latest:
            self._latest = {key: self._on_the_cell(above)}
        return self._latest[key]

    def _on_the_cell(self, z: Complex) -> Complex:
        return self._reference.placed([solution.sigma_at(z) for solution in self.solutions])

    def _whole_sigma(self, z: Complex) -> Complex:
        return self._sigma(z) + self._reference.hartree()[:, None]

    def _green(self, z: Complex) -> Complex:
        sigma, above = self._sigma(z), self._above(z)
        if (key := ("green", above.tobytes())) not in self._latest:
            self._latest[key] = self.host.green(sigma, above)
        return self._latest[key]

    def _on_functions(self, of_impurities: list[list[Poles]]) -> list[Poles] | None:
        """A function has a share of each orbital of its atom, whose frame may be rotated."""
        if len(of_impurities) < len(self.solutions):
            return None
        functions = self._reference.structure.orbitals
        places = self._reference.placements or (Placement(0, np.eye(functions)),)
        rows = range(0, functions, functions // self._lattice.functions)
        return [
            weighted_sum(
                [
                    (amplitude**2, of_impurities[place.impurity][2 * m + (spin ^ place.flipped)])
                    for place in places
                    for m, amplitude in enumerate(place.frame[row])
                    if amplitude**2 > _LEAST_SHARE
                ]
            )
            for row, spin in product(rows, (0, 1))
        ]


def _like(z: Complex, above: Numbers) -> Numbers:
    """Return values from above the axis in the shape of z, and on its side."""
    values = above.reshape((*above.shape[:-1], *np.shape(z)))
    return np.where(np.imag(z) < 0, values.conj(), values)
