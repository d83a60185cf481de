"""What `solve` and `functional` return."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.typing import ArrayLike

from hpcdia.arrays import Real
from hpcdia.docstrings import fill_docstring
from hpcdia.errors import InputError
from hpcdia.lattice.base import Lattice
from hpcdia.model.order import KNOWN, PARAMAGNET, PARAMETERS
from hpcdia.numerics.threads import limited_threads
from hpcdia.potential.reference import Reference
from hpcdia.readers.text import finite_number
from hpcdia.results.one_particle import OneParticle
from hpcdia.results.smooth import Smooth, checked_photons
from hpcdia.scans.quality import with_uncertainties
from hpcdia.scans.rows import model_of_row, reference_from_row
from hpcdia.scans.tables import TABLES
from hpcdia.spectral.continued import LARGEST_MISFIT
from hpcdia.spectral.velocity import transport_warnings

if TYPE_CHECKING:
    from hpcdia.spectral.transport import Transport

_IN_BRIEF = (
    *("sites", "U", "J", "T", "mu", "field", "order", "phase", "stable", "omega", "density"),
    *("double_occupancy", "Z", "orbital_Z", "magnetisation", "staggered_magnetisation"),
    *(
        "pair_amplitude",
        "charge_gap",
        "spin_orbit",
        "angular_momentum",
        "U_neighbour",
        "charge_order",
        "orbital_order",
    ),
)


@dataclass(frozen=True, eq=False, repr=False)
class Solution(OneParticle):
    """A stationary point of the functional, as `solve` returns it.

    The attributes are the columns of the table ``points``, and None where they do not apply.
    Extensive values are per site, or per cell of a crystal. The methods give the one-particle
    functions, which for a cluster are those of its first site.

    Attributes
    ----------
    {attributes}

    Examples
    --------
    >>> import hpcdia
    >>> solution = hpcdia.solve(U=2, T=0, sites=2)
    >>> solution.phase, round(solution.density, 6)
    ('metal', 1.0)
    >>> print(f"{solution.self_energy(1j).real:.6f}")  # the Hartree term, U/2
    1.000000
    """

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
    order: str
    field: float
    orbitals: int
    J: float
    U_prime: float | None
    t_prime: float | None
    J_over_U: float | None
    orbital_splitting: float
    phase: str
    stationary: bool
    magnetisation: float
    staggered_magnetisation: float
    spin_squared: float
    orbital_density: list[float]
    orbital_Z: list[float]
    flavour_eps_c: list[float]
    separation: list[float] | None
    specific_heat: float | None
    compressibility: float | None
    spin_susceptibility: float | None
    size_change: float | None
    tolerance_met: bool | None
    requested_density: float | None
    free_energy: float
    pair_amplitude: float | None
    gap: float | None
    orbital_moment: list[float] | None
    spin_correlation: float | None
    momentum_Z: list[float] | None
    cluster_hopping: float | None
    weiss_field: float | None
    block_reference: list[float] | None
    doubt: str | None
    bath_residual: float | None
    mu_uncertainty: float | None
    omega_uncertainty: float | None
    energy_uncertainty: float | None
    entropy_uncertainty: float | None
    density_uncertainty: float | None
    double_occupancy_uncertainty: float | None
    Z_uncertainty: float | None
    magnetisation_uncertainty: float | None
    staggered_magnetisation_uncertainty: float | None
    spin_squared_uncertainty: float | None
    orbital_density_uncertainty: list[float] | None
    orbital_Z_uncertainty: list[float] | None
    specific_heat_uncertainty: float | None
    compressibility_uncertainty: float | None
    spin_susceptibility_uncertainty: float | None
    free_energy_uncertainty: float | None
    pair_amplitude_uncertainty: float | None
    charge_gap: float | None
    charge_gap_uncertainty: float | None
    conductivity: float | None
    conductivity_uncertainty: float | None
    resistivity: float | None
    resistivity_uncertainty: float | None
    seebeck: float | None
    seebeck_uncertainty: float | None
    thermal_conductivity: float | None
    thermal_conductivity_uncertainty: float | None
    scattering: float | None
    smooth_misfit: float | None
    orbital_sites: list[float] | None
    atom_density: list[float] | None
    truncation: float | None
    angular_momentum: float | None
    charge_order: float | None
    charge_order_uncertainty: float | None
    orbital_order: float | None
    orbital_order_uncertainty: float | None
    orbital_pattern: str | None
    spin_orbit: float | None
    U_neighbour: float | None

    def other_sublattice(self) -> Solution:
        """Return the same solution, with the one-particle functions of the other sublattice.

        Returns
        -------
        Solution
            Its attributes are unchanged. Its `green`, `self_energy` and `density_matrix` belong to
            the second half of the order's cell.

        Raises
        ------
        InputError
            If the order does not double the cell.
        """
        if not self._reference.doubled:
            raise InputError("this solution has the lattice's own cell, and so no other sublattice")
        return replace(self, _reference=self._reference.translated())

    def smooth(self) -> Smooth:
        """Return the one-particle functions with a smooth, causal self-energy.

        That of the finite bath is a comb of poles on the real axis. This is the smoothest one that
        differs from it, on the imaginary axis, by no more than the bath's error.

        Returns
        -------
        Smooth
            Its `self_energy`, `green`, `bands` and `fermi_surface` hold for real frequencies.

        Examples
        --------
        >>> import hpcdia
        >>> smooth = hpcdia.solve(U=2, T=0.1, sites=4).smooth()
        >>> print(f"{smooth.self_energy(0).imag:.2f}")
        -0.03
        """
        return self._smooth

    def transport(self, frequency: ArrayLike = (), *, scattering: float = 0.0) -> Transport:
        """Return the transport coefficients, from the smooth self-energy.

        With a cell and an energy unit they are in laboratory units. Otherwise e = ħ = k_B = 1, and
        the lattice constant is 1. Vertex corrections are left out; they vanish for one band.

        Parameters
        ----------
        frequency : array_like, optional
            The photon energies of the optical conductivity.
        scattering : float, default 0
            What is subtracted from Im Σ. It is ħ/2τ for a relaxation time τ.

        Returns
        -------
        Transport
            The conductivity, resistivity, Seebeck coefficient, thermal conductivity and optical
            conductivity, with their uncertainties and units.

        Raises
        ------
        InputError
            If the band is only a DOS, or if nothing scatters.

        Examples
        --------
        >>> import hpcdia
        >>> result = hpcdia.solve(U=0, T=0.01, sites=2).transport([0.2], scattering=0.1)
        >>> print(f"{result.conductivity[0, 0]:.1f} {result.optical_conductivity[0, 0, 0]:.1f}")
        4.2 2.1
        """
        photons = checked_photons(frequency)
        if (scattering := finite_number("scattering", scattering)) < 0:
            raise InputError(f"scattering = {scattering:g} is negative")
        with limited_threads(round(self._reference.sites)):
            result = self._smooth._continued.transport(photons, scattering)
        for message in transport_warnings(self._lattice):
            warnings.warn(message, stacklevel=2)
        return result

    @cached_property
    def _smooth(self) -> Smooth:
        smooth = Smooth(self._lattice, self._reference, self)
        if smooth.misfit > LARGEST_MISFIT:
            message = (
                f"the smooth self-energy misses this solution's own by {smooth.misfit:.0%}, so it "
                "is only qualitative. More sites would help"
            )
            warnings.warn(message, stacklevel=4)
        return smooth

    def as_dict(self) -> dict[str, Any]:
        """Return all attributes.

        Returns
        -------
        dict
            The value of each column of ``points`` but ``scan``, in the order of that table.
        """
        return {name: getattr(self, name) for name in columns()}

    def __repr__(self) -> str:
        row = notable(self.as_dict())
        values = ", ".join(f"{name}={_rounded(row[name])}" for name in _IN_BRIEF if name in row)
        return f"Solution({values})"


fill_docstring(
    Solution,
    "attributes",
    (
        (f"{column.name} : {Solution.__annotations__[column.name]}", column.meaning)
        for column in TABLES["points"]
        if column.name in Solution.__annotations__
    ),
)


class Gradient(NamedTuple):
    """The derivatives of Ω by the parameters of the bath, in the shape and order given.

    A parameter that all flavours share has the sum of their derivatives.

    Attributes
    ----------
    eps : ndarray
        ∂Ω/∂eps.
    V : ndarray
        ∂Ω/∂V.
    eps_c : float or ndarray
        ∂Ω/∂eps_c.
    """

    eps: Real
    V: Real
    eps_c: Any


@dataclass(frozen=True, eq=False)
class Functional(OneParticle):
    """The functional at a given bath, as `functional` returns it.

    The methods give the one-particle functions of that bath.

    Attributes
    ----------
    omega : float
        The grand potential Ω per site, or per cell of a crystal.
    gradient : Gradient
        The derivatives of Ω by `eps`, `V` and `eps_c`.
    """

    omega: float
    gradient: Gradient


def make_solution(row: Mapping[str, Any], lattice: Lattice, reference: Reference) -> Solution:
    """Return the solution of a row of `points` and its reference system."""
    values: dict[str, Any] = {name: row.get(name) for name in columns()}
    return Solution(lattice, reference, **values)


def solution_from_row(row: Mapping[str, Any], lattice: Lattice, interaction: str) -> Solution:
    """Return the solution that a stored row of `points` describes, with no new search."""
    model = model_of_row(row, lattice, interaction)
    reference = reference_from_row(dict(row), model)
    if row["bath_residual"] is None and not row.get("block_reference"):  # of an older format
        with limited_threads(model.orbitals * row["sites"]):
            row = with_uncertainties(dict(row), model.lattice, reference)
    return make_solution(row, model.lattice, reference)


def shaped_like(parameter: Real, derivative: Real) -> Any:
    """Return a derivative in the shape of its parameter, summed over the flavours that share it."""
    if parameter.shape != derivative.shape:
        derivative = derivative.sum(axis=0).reshape(parameter.shape)
    return derivative + 0.0 if parameter.ndim else float(derivative)


def columns() -> list[str]:
    return [field.name for field in fields(Solution) if not field.name.startswith("_")]


def notable(row: Mapping[str, Any]) -> dict[str, Any]:
    """Return a row of `points` without the values that are missing, or trivial in its model."""
    omitted = {"requested_density", "block_reference"}
    one_band, unordered = row["orbitals"] in (None, 1), row["order"] in (None, PARAMAGNET)
    if one_band:
        omitted |= {"orbitals", "J", "U_prime"}
    if len(row["orbital_Z"] or ()) < 2:
        omitted |= {"orbital_density", "orbital_Z"}
    omitted |= {
        name for name in ("orbital_splitting", "spin_orbit", "U_neighbour") if not row.get(name)
    }
    omitted |= set() if row.get("angular_momentum") else {"angular_momentum"}
    if not row["field"]:
        omitted |= {"field", "magnetisation", "orbital_moment"}
    omitted |= set(PARAMETERS) - {"magnetisation"}
    if unordered:
        omitted.add("order")
    elif (order := KNOWN.get(row["order"])) is not None:
        omitted -= {*(part.parameter for part in order.parts), "orbital_moment"}
    if row["magnetisation"]:  # also that of a ferrimagnet
        omitted.discard("magnetisation")
    omitted.add("flavour_eps_c" if one_band and unordered and not row["field"] else "eps_c")
    omitted |= {name for name, value in row.items() if isinstance(value, list) and not value}
    return {name: value for name, value in row.items() if value is not None and name not in omitted}


def _rounded(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_rounded, value))}]"
    return f"{value:.7g}" if isinstance(value, float) else repr(value)
