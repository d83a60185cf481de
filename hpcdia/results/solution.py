"""What `solve` and `functional` return."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from hpcdia.arrays import Real
from hpcdia.lattice.base import Lattice
from hpcdia.model.model import Model
from hpcdia.model.order import KNOWN, PARAMAGNET
from hpcdia.numerics.threads import limited_threads
from hpcdia.potential.block_reference import BlockReference
from hpcdia.potential.reference import Reference
from hpcdia.results.momentum import MomentumResolved
from hpcdia.scans.quality import with_uncertainties
from hpcdia.scans.rows import reference_from_row

_IN_BRIEF = (
    *("sites", "U", "J", "T", "mu", "field", "order", "phase", "stable", "omega", "density"),
    *("double_occupancy", "Z", "orbital_Z", "magnetisation", "staggered_magnetisation"),
    "pair_amplitude",
)


@dataclass(frozen=True, eq=False, repr=False)
class Solution(MomentumResolved):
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

    @classmethod
    def of(
        cls, row: Mapping[str, Any], lattice: Lattice, reference: Reference | BlockReference
    ) -> Solution:
        """Return the solution of a row of `points`."""
        values: dict[str, Any] = {name: row.get(name) for name in columns()}
        return cls(lattice, reference, **values)

    def as_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in columns()}

    def __repr__(self) -> str:
        row = notable(self.as_dict())
        values = ", ".join(f"{name}={_rounded(row[name])}" for name in _IN_BRIEF if name in row)
        return f"Solution({values})"


class Gradient(NamedTuple):
    """The derivatives of Ω by each star parameter, in the shape and order given."""

    eps: Real
    V: Real
    eps_c: Any


@dataclass(frozen=True, eq=False)
class Functional(MomentumResolved):
    """Ω at a fixed bath."""

    omega: float
    gradient: Gradient


def solution_from_row(row: Mapping[str, Any], lattice: Lattice, interaction: str) -> Solution:
    """Return the solution that a stored row of `points` describes, with no new search."""
    names = ("U", "T", "field", "J", "U_prime", "t_prime", "orbital_splitting")
    model = Model(lattice, interaction=interaction, **{name: row[name] for name in names})
    reference = reference_from_row(dict(row), model)
    if row["bath_residual"] is None and isinstance(reference, Reference):  # of an older format
        with limited_threads(model.orbitals * row["sites"]):
            row = with_uncertainties(dict(row), model.lattice, reference)
    return Solution.of(row, model.lattice, reference)


def shaped_like(parameter: Real, derivative: Real) -> Any:
    """A parameter that all flavours share has the sum of their derivatives."""
    if parameter.shape != derivative.shape:
        derivative = derivative.sum(axis=0).reshape(parameter.shape)
    return derivative + 0.0 if parameter.ndim else float(derivative)


def columns() -> list[str]:
    return [field.name for field in fields(Solution) if not field.name.startswith("_")]


def notable(row: Mapping[str, Any]) -> dict[str, Any]:
    """Return a row of `points` without what is missing, or goes without saying in its model."""
    idle = {"requested_density", "block_reference"}
    one_band, unordered = row["orbitals"] in (None, 1), row["order"] in (None, PARAMAGNET)
    if one_band:
        idle |= {"orbitals", "J", "U_prime"}
    if len(row["orbital_Z"] or ()) < 2:
        idle |= {"orbital_density", "orbital_Z"}
    if not row["orbital_splitting"]:
        idle.add("orbital_splitting")
    if not row["field"]:
        idle |= {"field", "magnetisation", "orbital_moment"}
    idle |= {order.parameter for order in KNOWN.values()} - {"magnetisation"}
    if unordered:
        idle.add("order")
    elif (order := KNOWN.get(row["order"])) is not None:
        idle -= {order.parameter, "orbital_moment"}
    if row["magnetisation"]:  # also that of a ferrimagnet
        idle.discard("magnetisation")
    idle.add("flavour_eps_c" if one_band and unordered and not row["field"] else "eps_c")
    idle |= {name for name, value in row.items() if isinstance(value, list) and not value}
    return {name: value for name, value in row.items() if value is not None and name not in idle}


def _rounded(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_rounded, value))}]"
    return f"{value:.7g}" if isinstance(value, float) else repr(value)
