"""The one-particle functions of a solution with a smooth self-energy."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from hpcdia.arrays import Complex, Real
from hpcdia.errors import InputError
from hpcdia.numerics.threads import limited_threads
from hpcdia.potential.real_axis import RealAxis
from hpcdia.readers.text import quote
from hpcdia.results.momentum import MomentumResolved
from hpcdia.scans.real_axis import is_gapped
from hpcdia.spectral.continued import Continued

_MOST_PHOTONS = 100_000


@dataclass(frozen=True, eq=False)
class Smooth(MomentumResolved):
    """The one-particle functions with a smooth, causal Σ, as `Solution.smooth` returns them.

    They hold on the real axis itself. Each uncertainty is the largest change among six other
    smooth functions that fit the solution too.
    """

    _BROADENING: ClassVar[float] = 0.01

    _solution: Any = field(repr=False)  # the `Solution` that it belongs to

    @property
    def misfit(self) -> float:
        """How far it lies from the solution's Σ(iω) − Σ(∞) at most, as a share of that."""
        return self._continued.sigma.misfit

    def self_energy_uncertainty(self, z: ArrayLike, *, orbital: int = 0, spin: str = "up") -> Any:
        """Return the likely error of `self_energy`.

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
            The error of Re Σ as its real part, and that of Im Σ as its imaginary part.
        """
        return self._uncertainty(RealAxis.self_energy, z, self._flavour(orbital, spin))

    def green_uncertainty(self, z: ArrayLike, *, orbital: int = 0, spin: str = "up") -> Any:
        """Return the likely error of `green`.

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
            The error of Re G as its real part, and that of Im G as its imaginary part.
        """
        return self._uncertainty(RealAxis.green, z, self._flavour(orbital, spin))

    def _uncertainty(
        self, function: Callable[[RealAxis, Complex], Complex], z: ArrayLike, flavour: int
    ) -> Any:
        every = [self._continued, *self._variants]
        best, *others = (
            function(functions, np.asarray(z, complex))[flavour] for functions in every
        )
        changes = np.array(others) - best
        return np.abs(changes.real).max(axis=0) + 1j * np.abs(changes.imag).max(axis=0)

    @cached_property
    def _continued(self) -> Continued:
        with limited_threads(round(self._reference.sites)):
            row = self._solution.as_dict()
            return Continued(self._lattice, self._reference, row["T"], is_gapped(row))

    @cached_property
    def _variants(self) -> list[Continued]:
        return self._continued.variants()

    @cached_property
    def _functions(self) -> RealAxis:
        return self._continued

    def _check_broadening(self, broadening: float) -> None:
        if broadening < 0:
            raise InputError(f"broadening = {broadening:g} is negative")


def checked_photons(given: ArrayLike | None) -> Real:
    """Return photon energies as an array, or raise InputError."""
    try:
        photons = np.array(() if given is None else given, float, ndmin=1)
    except (TypeError, ValueError):
        photons = np.array([np.nan])
    is_valid = photons.ndim == 1 and np.all((photons >= 0) & np.isfinite(photons))
    if not is_valid or len(photons) > _MOST_PHOTONS:
        raise InputError(
            f"frequency must list up to {_MOST_PHOTONS:,} photon energies, none of them negative, "
            f"not {quote(given)}"
        )
    return photons
