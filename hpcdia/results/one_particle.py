"""The one-particle functions of a finite bath."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpcdia.arrays import Complex, Numbers, Real
from hpcdia.errors import InputError
from hpcdia.impurity.model import Purpose
from hpcdia.impurity.poles import Poles
from hpcdia.numerics.threads import limited_threads
from hpcdia.potential.real_axis import RealAxis
from hpcdia.results.momentum import MomentumResolved
from hpcdia.results.multiplets import Multiplets, multiplets_of

MATSUBARA_COUNT = 1024
MOST_FREQUENCIES = 1_000_000


class PoleList(NamedTuple):
    """The poles of a function.

    Attributes
    ----------
    positions : ndarray
        Measured from μ, and ascending.
    weights : ndarray
        The residue of each pole.
    """

    positions: Real
    weights: Real


class Matsubara(NamedTuple):
    """G, Σ and G′ at Matsubara frequencies.

    Row 2m of a function is orbital m with spin up, and row 2m + 1 with spin down.

    Attributes
    ----------
    beta : float
        The inverse temperature that sets the spacing.
    n : ndarray
        The index of each frequency.
    frequency : ndarray
        ω_n = (2n + 1)π/β.
    green : ndarray
        The lattice's local G(iω_n), as [flavour, n].
    self_energy : ndarray
        Σ(iω_n) with its Hartree term, as [flavour, n].
    impurity_green : ndarray
        The reference system's G′(iω_n), as [flavour, n].
    """

    beta: float
    n: NDArray[np.int_]
    frequency: Real
    green: Complex
    self_energy: Complex
    impurity_green: Complex


@dataclass(frozen=True, eq=False)
class OneParticle(MomentumResolved):
    """Adds what only the finite bath has: G′, the poles, and the density matrix."""

    @cached_property
    def density_matrix(self) -> Numbers:
        """The lattice's ⟨c†_i c_j⟩, where flavour 2m + σ is function m with spin σ.

        It is complex with spin-orbit coupling, and otherwise real.
        """
        with limited_threads(round(self._reference.sites)):
            return RealAxis(self._lattice, self._reference, purpose=Purpose.VALUES).density_matrix()

    def multiplets(self, atom: int = 0) -> Multiplets:
        """Return how often a correlated atom has each number of electrons and each spin.

        Parameters
        ----------
        atom : int, default 0
            Which of a crystal's correlated atoms, from 0.

        Returns
        -------
        Multiplets
            `electrons`, `spin` and `probability`, from the states of the reference system.

        Raises
        ------
        InputError
            For a superconductor or a cluster, or if a large reference system is too hot.

        Examples
        --------
        >>> import hpcdia
        >>> hpcdia.solve(U=2, T=0, sites=2).multiplets().probability.round(2).tolist()
        [0.16, 0.68, 0.16]
        """
        return multiplets_of(self._lattice, self._reference, atom)

    def impurity_green(self, z: ArrayLike, *, orbital: int = 0, spin: str = "up") -> Any:
        """Return the Green's function of the reference system.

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
            G′(z), in the shape of `z`.
        """
        flavour = self._flavour(orbital, spin)
        return self._functions.impurity_green(np.asarray(z, complex))[flavour]

    def green_poles(self, *, orbital: int = 0, spin: str = "up") -> PoleList:
        """Return the poles of the reference system's G′.

        Parameters
        ----------
        orbital : int, default 0
            The orbital, from 0. In a crystal, the Wannier function of the file.
        spin : {'up', 'down'}, default 'up'
            In Néel order, the other sublattice has the spins exchanged.

        Returns
        -------
        PoleList
            Their `positions` and `weights`. A ligand has none.

        Raises
        ------
        InputError
            For a superconductor, a cluster, or a crystal whose orbitals mix.
        """
        flavour = self._flavour(orbital, spin)
        return _pole_list(self._functions.green_poles, flavour)

    def self_energy_poles(self, *, orbital: int = 0, spin: str = "up") -> PoleList:
        """Return the poles of the self-energy.

        Parameters
        ----------
        orbital : int, default 0
            The orbital, from 0. In a crystal, the Wannier function of the file.
        spin : {'up', 'down'}, default 'up'
            In Néel order, the other sublattice has the spins exchanged.

        Returns
        -------
        PoleList
            Their `positions` and `weights`. A ligand has none.

        Raises
        ------
        InputError
            For a superconductor, a cluster, or a crystal whose orbitals mix.
        """
        flavour = self._flavour(orbital, spin)
        return _pole_list(self._functions.sigma_poles, flavour)

    def matsubara(
        self, n: int | Iterable[int] = MATSUBARA_COUNT, *, beta: float | None = None
    ) -> Matsubara:
        """Return G, Σ and G′ of every flavour at Matsubara frequencies.

        Parameters
        ----------
        n : int or iterable of int, default 1024
            The indices of the frequencies. A single number stands for those from −n to n − 1,
            which is the mesh of TRIQS.
        beta : float, optional
            Sets the spacing of the frequencies. Required at T = 0, and refused at T > 0.

        Returns
        -------
        Matsubara
            The frequencies, and each function as [flavour, n].

        Examples
        --------
        >>> import hpcdia
        >>> hpcdia.solve(U=2, T=0.1, sites=2).matsubara(4).self_energy.shape
        (2, 8)
        """
        T = self._reference.T
        if (beta is None) == (T == 0) or (beta is not None and not 0 < beta < np.inf):
            raise InputError("give a positive beta for the spacing at T = 0, and only there")
        beta = 1 / T if beta is None else float(beta)
        if isinstance(n, Integral) and 0 < int(n) <= MOST_FREQUENCIES:
            n = range(-int(n), int(n))
        indices = np.array(list(n) if isinstance(n, Iterable) else [])
        if indices.ndim != 1 or indices.dtype.kind != "i":
            raise InputError(
                f"n must be a count up to {MOST_FREQUENCIES:,}, or a list of whole numbers"
            )
        frequency = (2 * indices + 1) * np.pi / beta
        functions, z = self._functions, 1j * frequency
        values = functions.green(z), functions.self_energy(z), functions.impurity_green(z)
        return Matsubara(beta, indices, frequency, *values)


def _pole_list(of_flavours: list[Poles] | None, flavour: int) -> PoleList:
    if of_flavours is None:
        raise InputError(
            "this self-energy joins orbitals, sites or spins, and so has no lists of poles: "
            "evaluate green(z) or self_energy(z)"
        )
    return PoleList(of_flavours[flavour].positions.copy(), of_flavours[flavour].weights.copy())
