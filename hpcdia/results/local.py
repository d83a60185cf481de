"""The local Green's function and the self-energy of a solution."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hpcdia.arrays import Complex, Real
from hpcdia.errors import InputError
from hpcdia.lattice.base import Lattice
from hpcdia.model.limits import check_choice
from hpcdia.numerics.threads import limited_threads
from hpcdia.potential.real_axis import RealAxis
from hpcdia.potential.reference import Reference

SPINS = ("up", "down")


@dataclass(frozen=True, eq=False)
class LocalFunctions:
    """The local functions of a reference system. A cluster's are those of its first site."""

    _lattice: Lattice = field(repr=False)
    _reference: Reference = field(repr=False)

    @cached_property
    def _functions(self) -> RealAxis:
        with limited_threads(round(self._reference.sites)):
            return RealAxis(self._lattice, self._reference)

    @property
    def resolution(self) -> float:
        """How far from the real axis z must lie for the functions to hold to 1%; 0 if exact."""
        return float(self._functions.resolution)

    def self_energy(self, z: ArrayLike, *, orbital: int = 0, spin: str = "up") -> Any:
        """Return the self-energy, with its Hartree term.

        Parameters
        ----------
        z : complex or array_like
            The frequency, measured from μ.
        orbital : int, default 0
            The orbital, from 0. In a crystal, the Wannier function of the file.
        spin : {'up', 'down'}, default 'up'
            In Néel order, the other sublattice has the spins exchanged.

        Returns
        -------
        complex or ndarray
            Σ(z), in the shape of `z`.
        """
        flavour = self._flavour(orbital, spin)
        return self._functions.self_energy(np.asarray(z, complex))[flavour]

    def self_energy_slope(self, z: ArrayLike, *, orbital: int = 0, spin: str = "up") -> Any:
        """Return the derivative of the self-energy.

        Parameters
        ----------
        z : complex or array_like
            The frequency, measured from μ.
        orbital : int, default 0
            The orbital, from 0. In a crystal, the Wannier function of the file.
        spin : {'up', 'down'}, default 'up'
            In Néel order, the other sublattice has the spins exchanged.

        Returns
        -------
        complex or ndarray
            ∂Σ/∂z, in the shape of `z`.
        """
        flavour = self._flavour(orbital, spin)
        return self._functions.self_energy_slope(np.asarray(z, complex))[flavour]

    def green(self, z: ArrayLike, *, orbital: int = 0, spin: str = "up") -> Any:
        """Return the lattice's local Green's function. The spectrum is A = −Im G/π.

        Parameters
        ----------
        z : complex or array_like
            The frequency, measured from μ. A real z means z + i0.
        orbital : int, default 0
            The orbital, from 0. In a crystal, the Wannier function of the file.
        spin : {'up', 'down'}, default 'up'
            In Néel order, the other sublattice has the spins exchanged.

        Returns
        -------
        complex or ndarray
            G(z), in the shape of `z`.

        Examples
        --------
        >>> import hpcdia
        >>> solution = hpcdia.solve(U=0, T=0, sites=2)
        >>> print(f"{solution.green(0).imag:.6f}")  # −π times the DOS of the Bethe lattice
        -1.000000
        """
        flavour = self._flavour(orbital, spin)
        return self._functions.green(np.asarray(z, complex))[flavour]

    def green_matrix(self, z: ArrayLike) -> Complex:
        """Return the lattice's local Green's function as a matrix.

        Parameters
        ----------
        z : complex or array_like
            The frequency, measured from μ.

        Returns
        -------
        ndarray
            G[..., flavour, flavour], after the shape of `z`. Flavour 2m + σ is function m of the
            lattice with spin σ, in the frame of its file.
        """
        return self._functions.green_matrix(np.asarray(z, complex))

    def self_energy_matrix(self, z: ArrayLike) -> Complex:
        """Return the self-energy as a matrix.

        Parameters
        ----------
        z : complex or array_like
            The frequency, measured from μ.

        Returns
        -------
        ndarray
            Σ[..., flavour, flavour], after the shape of `z`. Flavour 2m + σ is function m of the
            lattice with spin σ, in the frame of its file.
        """
        return self._functions.self_energy_matrix(np.asarray(z, complex))

    def spectra_by_j(self, z: ArrayLike) -> dict[float, Real]:
        """Return the local spectrum of each multiplet of the correlated atoms.

        Parameters
        ----------
        z : complex or array_like
            The frequency, measured from μ, with any broadening as its imaginary part.

        Returns
        -------
        dict
            A(z) summed over the states of each j in the cell, in the shape of `z`. The keys are
            0.5 and 1.5 for the effective j of t2g orbitals, and 1.5 and 2.5 for a d shell.

        Raises
        ------
        InputError
            If the atoms have other orbitals.
        """
        shares = self._functions.spectra_by_j(np.asarray(z, complex))
        return {j: of_flavours.sum(axis=0) for j, of_flavours in shares.items()}

    def anomalous_green(self, z: ArrayLike) -> Any:
        """Return a superconductor's local G between c↑ and c↓†; for a cluster, d-wave on a bond.

        Parameters
        ----------
        z : complex or array_like
            The frequency, measured from μ.

        Returns
        -------
        complex or ndarray
            F(z), in the shape of `z`.

        Raises
        ------
        InputError
            If this is no superconductor.
        """
        return self._functions.anomalous(np.asarray(z, complex))[0][()]

    def anomalous_self_energy(self, z: ArrayLike) -> Any:
        """Return the self-energy that goes with `anomalous_green`.

        Parameters
        ----------
        z : complex or array_like
            The frequency, measured from μ.

        Returns
        -------
        complex or ndarray
            The anomalous Σ(z), in the shape of `z`.

        Raises
        ------
        InputError
            If this is no superconductor.
        """
        return self._functions.anomalous(np.asarray(z, complex))[1][()]

    def cluster_self_energy(self, z: ArrayLike) -> Complex:
        """Return the self-energy of each momentum K of a cluster, for spin up.

        Parameters
        ----------
        z : complex or array_like
            The frequency, measured from μ.

        Returns
        -------
        ndarray
            Σ[K, ...]. The plaquette's K are (0, 0), (0, π), (π, 0) and (π, π).

        Raises
        ------
        InputError
            If this is no cluster.
        """
        return self._functions.by_momentum(np.asarray(z, complex))

    def _flavour(self, orbital: int, spin: str) -> int:
        orbitals = range(self._lattice.functions)
        if not isinstance(orbital, Integral) or orbital not in orbitals:
            choices = ", ".join(map(str, orbitals))
            raise InputError(f"orbital must be one of {choices}, not {orbital!r}")
        return 2 * int(orbital) + SPINS.index(check_choice("spin", spin, SPINS))
