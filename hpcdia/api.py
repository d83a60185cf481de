"""The Python interface: one stationary point, or the functional at a given bath."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hpcdia.arrays import Real
from hpcdia.errors import InputError
from hpcdia.impurity.bath import Bath
from hpcdia.lattice.base import Lattice
from hpcdia.model.interaction import Interaction
from hpcdia.model.limits import MAX_SITES, check_bath, check_choice, check_point, check_sites
from hpcdia.potential.functional import METHODS, evaluate
from hpcdia.potential.real_axis import RealAxis
from hpcdia.potential.reference import Reference
from hpcdia.potential.requests import direct
from hpcdia.readers.factory import make_lattice
from hpcdia.scans.rows import point_row, reference_of
from hpcdia.scans.survey import BRANCHES, Survey, is_half_filled
from hpcdia.scans.task import Setup, Target


class PoleList(NamedTuple):
    """Ascending positions, measured from μ, and their residues."""

    positions: Real
    weights: Real


@dataclass(frozen=True, eq=False)
class _OneParticle:
    """The one-particle functions of a bath. Frequencies are measured from μ, and may be arrays."""

    _lattice: Lattice = field(repr=False)
    _reference: Reference = field(repr=False)

    @cached_property
    def _functions(self) -> RealAxis:
        return RealAxis(self._lattice, self._reference)

    def self_energy(self, z: ArrayLike) -> Any:
        """Return Σ(z), the Hartree term included."""
        return self._functions.self_energy(np.asarray(z, complex))[0]

    def self_energy_slope(self, z: ArrayLike) -> Any:
        """Return ∂Σ/∂z."""
        return self._functions.self_energy_slope(np.asarray(z, complex))[0]

    def green(self, z: ArrayLike) -> Any:
        """Return the lattice's local G(z). A real z means z + i0, and A = −Im G/π."""
        return self._functions.green(np.asarray(z, complex))[0]

    def impurity_green(self, z: ArrayLike) -> Any:
        """Return the reference system's G'(z)."""
        return self._functions.impurity_green(np.asarray(z, complex))[0]

    def green_poles(self) -> PoleList:
        """Return the poles of G'."""
        poles = self._functions.green_poles[0]
        return PoleList(poles.positions.copy(), poles.weights.copy())

    def self_energy_poles(self) -> PoleList:
        """Return the poles of Σ."""
        poles = self._functions.sigma_poles[0]
        return PoleList(poles.positions.copy(), poles.weights.copy())


@dataclass(frozen=True, eq=False)
class Solution(_OneParticle):
    """A stationary point. Its fields are the columns of the `points` table."""

    sites: int
    U: float
    T: float
    mu: float
    branch: str
    stable: bool
    status: str
    omega: float
    energy: float
    entropy: float
    density: float
    double_occupancy: float
    Z: float
    eps_c: float
    eps: list[float]
    V: list[float]
    bath_unique: bool
    dmft_residual: float
    omega_error: float

    def as_dict(self) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in fields(self) if not f.name.startswith("_")}


class Gradient(NamedTuple):
    """The derivatives of Ω by each star parameter, in the order given."""

    eps: Real
    V: Real
    eps_c: float


@dataclass(frozen=True, eq=False)
class Functional(_OneParticle):
    """Ω at a fixed bath."""

    omega: float
    gradient: Gradient


def solve(
    *,
    U: float,
    T: float,
    sites: int,
    branch: str = "stable",
    lattice: Any = "bethe",
    mu: float | None = None,
    density: float | None = None,
    method: str = "matsubara",
) -> Solution:
    """Return the `stable`, `metal` or `insulator` solution; at half filling unless told otherwise.

    Raises NoSuchBranch if that branch has ended, NotConverged if the search fails, and InputError.

    >>> round(solve(U=2, T=0, sites=2).Z, 5)
    0.80106
    """
    band = make_lattice(lattice)
    _require(U=U, T=T)
    check_point(lattice=band, sites=sites, U=U, T=T, mu=mu, density=density)
    setup = Setup(band, check_choice("method", method, METHODS))
    branch = check_choice("branch", branch, BRANCHES)
    filling = (None if value is None else float(value) for value in (mu, density))
    target = Target("point", int(sites), float(T), float(U), *filling)  # type: ignore[arg-type]
    found = Survey(target, setup, direct(band)).solution(target, branch)
    row = point_row(target, found)
    del row["scan"]
    return Solution(band, reference_of(found.point), **row)


def functional(
    *,
    U: float,
    T: float,
    eps: Sequence[float] | Real,
    V: Sequence[float] | Real,
    lattice: Any = "bethe",
    mu: float | None = None,
    eps_c: float = 0.0,
    method: str = "matsubara",
) -> Functional:
    """Return Ω and its gradient at any star bath, with `eps` measured from μ.

    μ defaults to the band's centre plus U/2. `eps_c` shifts the impurity's level from that centre.

    >>> round(functional(U=4.77, T=0.016, eps=[0], V=[0.4]).omega, 9)
    -2.508229387
    """
    band = make_lattice(lattice)
    _require(U=U, T=T)
    bath = Bath(*check_bath(band, eps, V, eps_c))
    check_point(lattice=band, sites=2, U=U, T=T)
    check_point(lattice=band, sites=2, U=None, T=None, mu=mu)
    symmetric = mu is None or is_half_filled(Target("point", 2, T, U, mu), band)
    shift = 0.0 if mu is None or symmetric else mu - band.centre - U / 2
    shifts = np.full(2, shift)
    reference = Reference(Interaction(float(U)), float(T), shifts, eps_c - shifts, (bath, bath))
    if bath.sites > MAX_SITES:
        check_sites(max(reference.reduced(band)[0].baths[0].sites, 2))
    potential = evaluate(band, reference, check_choice("method", method, METHODS))
    gradient = Gradient(
        potential.by_eps.sum(0) + 0.0, potential.by_V.sum(0) + 0.0, float(potential.by_level.sum())
    )
    return Functional(band, reference, float(potential.omega), gradient)


def _require(**values: object) -> None:
    for name, value in values.items():
        if value is None:
            raise InputError(f"{name} must be a finite number, not None")
