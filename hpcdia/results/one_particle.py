"""The Green's functions and the self-energy that belong to a bath."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpcdia.arrays import Complex, Real
from hpcdia.errors import InputError
from hpcdia.lattice.base import Lattice
from hpcdia.model.limits import check_choice
from hpcdia.numerics.threads import limited_threads
from hpcdia.potential.block_axis import BlockAxis
from hpcdia.potential.block_reference import BlockReference
from hpcdia.potential.real_axis import RealAxis
from hpcdia.potential.reference import Reference

SPINS = ("up", "down")
MATSUBARA_COUNT = 1024
_MOST_FREQUENCIES = 1_000_000


class PoleList(NamedTuple):
    """Ascending positions, measured from μ, and their residues."""

    positions: Real
    weights: Real


class Matsubara(NamedTuple):
    """Functions at iω_n, with `frequency` ω_n = (2n + 1)π/β, as [flavour, n].

    Row 2m is orbital m with spin up, and row 2m + 1 with spin down.
    """

    beta: float
    n: NDArray[np.int_]
    frequency: Real
    green: Complex
    self_energy: Complex
    impurity_green: Complex


@dataclass(frozen=True, eq=False)
class OneParticle:
    """Frequencies z are measured from μ, and may be arrays.

    Each function is that of one `orbital`, from 0, and one `spin`, "up" or "down". In the
    antiferromagnet it is that of one sublattice; the other has the spins exchanged. In a crystal
    `orbital` counts all Wannier functions of the file. A cluster's are those of its first site.
    """

    _lattice: Lattice = field(repr=False)
    _reference: Reference | BlockReference = field(repr=False)

    @cached_property
    def _functions(self) -> RealAxis | BlockAxis:
        reference = self._reference
        if isinstance(reference, BlockReference):
            with limited_threads(reference.sites):
                return BlockAxis(self._lattice, reference)
        with limited_threads(reference.orbitals * max(bath.sites for bath in reference.baths)):
            return RealAxis(self._lattice, reference)

    @property
    def resolution(self) -> float:
        """How far from the real axis z must lie for the functions to hold to 1%; 0 if exact."""
        return float(self._functions.resolution)

    def self_energy(self, z: ArrayLike, *, orbital: int = 0, spin: str = "up") -> Any:
        """Return Σ(z), the Hartree term included."""
        flavour = self._flavour(orbital, spin)
        return self._functions.self_energy(np.asarray(z, complex))[flavour]

    def self_energy_slope(self, z: ArrayLike, *, orbital: int = 0, spin: str = "up") -> Any:
        """Return ∂Σ/∂z."""
        flavour = self._flavour(orbital, spin)
        return self._functions.self_energy_slope(np.asarray(z, complex))[flavour]

    def green(self, z: ArrayLike, *, orbital: int = 0, spin: str = "up") -> Any:
        """Return the lattice's local G(z). A real z means z + i0, and A = −Im G/π."""
        flavour = self._flavour(orbital, spin)
        return self._functions.green(np.asarray(z, complex))[flavour]

    def impurity_green(self, z: ArrayLike, *, orbital: int = 0, spin: str = "up") -> Any:
        """Return the reference system's G'(z)."""
        flavour = self._flavour(orbital, spin)
        return self._functions.impurity_green(np.asarray(z, complex))[flavour]

    def green_poles(self, *, orbital: int = 0, spin: str = "up") -> PoleList:
        """Return the poles of G'."""
        flavour = self._flavour(orbital, spin)
        poles = self._diagonal().green_poles[flavour]
        return PoleList(poles.positions.copy(), poles.weights.copy())

    def self_energy_poles(self, *, orbital: int = 0, spin: str = "up") -> PoleList:
        """Return the poles of Σ."""
        flavour = self._flavour(orbital, spin)
        poles = self._diagonal().sigma_poles[flavour]
        return PoleList(poles.positions.copy(), poles.weights.copy())

    def anomalous_green(self, z: ArrayLike) -> Any:
        """Return a superconductor's local G between c↑ and c↓†: for a cluster, d-wave on a bond."""
        return self._paired().anomalous(np.asarray(z, complex))[0][()]

    def anomalous_self_energy(self, z: ArrayLike) -> Any:
        """Return the Σ that goes with `anomalous_green`."""
        return self._paired().anomalous(np.asarray(z, complex))[1][()]

    def cluster_self_energy(self, z: ArrayLike) -> Complex:
        """Return Σ[K, ...] of spin up. The plaquette's K are (0, 0), (0, π), (π, 0) and (π, π)."""
        if not getattr(self._reference, "cluster", ()):
            raise InputError("only a cluster has a self-energy for each momentum")
        assert isinstance(self._functions, BlockAxis)
        return self._functions.by_momentum(np.asarray(z, complex))

    def matsubara(
        self, n: int | Iterable[int] = MATSUBARA_COUNT, *, beta: float | None = None
    ) -> Matsubara:
        """Return G, Σ and G' of every flavour at the Matsubara frequencies with the indices `n`.

        A single number stands for the indices from −n to n − 1, which is the mesh of TRIQS. At
        T = 0, `beta` must set the spacing.
        """
        T = self._reference.T
        if (beta is None) == (T == 0) or (beta is not None and not 0 < beta < np.inf):
            raise InputError("give a positive beta for the spacing at T = 0, and only there")
        beta = 1 / T if beta is None else float(beta)
        if isinstance(n, Integral) and 0 < int(n) <= _MOST_FREQUENCIES:
            n = range(-int(n), int(n))
        indices = np.array(list(n) if isinstance(n, Iterable) else [])
        if indices.ndim != 1 or indices.dtype.kind != "i":
            raise InputError(
                f"n must be a count up to {_MOST_FREQUENCIES:,}, or a list of whole numbers"
            )
        frequency = (2 * indices + 1) * np.pi / beta
        functions, z = self._functions, 1j * frequency
        values = functions.green(z), functions.self_energy(z), functions.impurity_green(z)
        return Matsubara(beta, indices, frequency, *values)

    def _diagonal(self) -> RealAxis:
        if not isinstance(self._functions, RealAxis):
            raise InputError(
                "a self-energy in blocks has no lists of poles: evaluate green(z) or self_energy(z)"
            )
        return self._functions

    def _paired(self) -> BlockAxis:
        if not (isinstance(self._reference, BlockReference) and len(self._reference.local) == 1):
            raise InputError("only a superconductor has anomalous functions")
        assert isinstance(self._functions, BlockAxis)
        return self._functions

    def _flavour(self, orbital: int, spin: str) -> int:
        orbitals = range(self._lattice.functions)
        if not isinstance(orbital, Integral) or orbital not in orbitals:
            choices = ", ".join(map(str, orbitals))
            raise InputError(f"orbital must be one of {choices}, not {orbital!r}")
        return 2 * int(orbital) + SPINS.index(check_choice("spin", spin, SPINS))
