"""Which physical input the solver accepts. Every check raises InputError with the cause."""

from __future__ import annotations

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from hpcdia.arrays import Real as Array
from hpcdia.errors import InputError
from hpcdia.lattice.base import Lattice
from hpcdia.model import memory
from hpcdia.model.memory import MOST_SITES, fits_dense, largest_sites
from hpcdia.model.model import AXES, PARAMAGNET, Model

# In units of the band's spread. Beyond them, double precision cannot hold the stated accuracy.
MAX_ENERGY = 1e3
MIN_TEMPERATURE = 1e-6
DEFAULT_TOLERANCE = 1e-3  # of `sites: auto`

EXCLUSIVE = (("mu", "density"), ("J", "J_over_U"))
_BETWEEN_ORBITALS = ("J", "J_over_U", "U_prime", "orbital_splitting")


def check_model(model: Model, sites: int, *, exact: bool = True) -> None:
    """Check that the solver covers a model, with `sites` for each orbital."""
    check_physics(model)
    check_size(model, sites, exact=exact)


def check_physics(model: Model) -> None:
    """Check a model, whatever the size of its reference system."""
    for name in AXES:
        if (value := getattr(model, name)) is not None:
            check_number(name, value, model.base_lattice)
    if model.mu is not None and model.density is not None:
        raise InputError("give mu or density, not both")
    if model.J and model.J_over_U is not None:
        raise InputError("give J or J_over_U, not both")
    _check_energy("J", model.hund, model.base_lattice)
    check_order(model)


def check_number(name: str, value: Any, lattice: Lattice) -> None:
    """Check the value of one of the model's `AXES`."""
    if not _is_finite_number(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    orbitals = lattice.orbitals
    if name in _BETWEEN_ORBITALS and orbitals == 1 and value:
        raise InputError(f"{name} acts between orbitals, and this model has one: set orbitals")
    if name == "density":
        if not 0 < value < 2 * orbitals:
            raise InputError(
                f"density = {value:g} must lie between 0 and {2 * orbitals}, "
                f"with {orbitals} for half filling"
            )
    elif name != "J_over_U":
        _check_energy(name, value, lattice)
    if name == "T":
        _check_temperature(value, lattice)
    if name == "t_prime":
        lattice.with_t_prime(value)


def check_order(model: Model) -> None:
    if model.order == PARAMAGNET:
        return
    model.lattice.check_sublattices()
    if model.field:
        raise InputError(
            "a field and Néel order cannot be combined: the moments would cant, "
            "which needs a self-energy that mixes the spins"
        )


def check_sites(sites: Any, orbitals: int) -> None:
    """Check that a reference system of this size is supported at any temperature at all."""
    if isinstance(sites, bool) or not isinstance(sites, Integral):
        raise InputError(f"sites must be a whole number or auto, not {sites!r}")
    if sites < 2:
        raise InputError(
            f"sites = {sites} is too few: it counts the impurity and at least one level"
        )
    if orbitals * int(sites) > MOST_SITES:
        each = f", which is {MOST_SITES // orbitals} for each of {orbitals} orbitals"
        raise InputError(
            f"sites = {sites} is not supported: the limit is {MOST_SITES} in all"
            f"{each * (orbitals > 1)}. Beyond it, each rank would need tens of GB of memory"
        )


def check_size(
    model: Model, sites: int, *, symmetric_bath: bool = True, exact: bool = True
) -> None:
    """Check that a reference system of this size is within reach at the model's temperature."""
    lattice = model.lattice
    check_sites(sites, model.orbitals)
    symmetric = symmetric_bath and lattice.symmetric and model.filling == model.orbitals
    general = not symmetric or model.field != 0 or model.order != PARAMAGNET
    T = model.T / lattice.spread
    largest = largest_sites(model.orbitals, general, T)
    if sites <= largest:
        return
    size, advice = (model.orbitals, sites, general), ""
    if memory.tolerance(*size):
        lost = (len(set(lattice.classes)) > 1) + (model.field != 0 or model.order != PARAMAGNET)
        if T <= memory.hottest_if_cut(model.orbitals, sites, lost):
            if not exact:
                return
            advice = ". Points and grids without responses need fewer states, and can keep the size"
        T *= memory.CROWDED**lost
    cost = memory.cost_in_words(memory.seconds(*size, T, exact), memory.memory(*size, T, exact))
    raise InputError(
        f"T = {model.T:g} is too hot for sites = {sites}: so many states are occupied that each "
        f"evaluation would take {cost}. Use sites = {largest}, which suffices there, since a warm "
        f"bath needs few levels{advice}"
    )


def check_method(method: str, orbitals: int, sites: int) -> None:
    if method == "poles" and not fits_dense(orbitals, sites):
        raise InputError(
            f"method poles needs every pole, and with sites = {sites} there are too many: "
            "use method matsubara"
        )


def check_tolerance(tolerance: Any) -> None:
    if not (_is_finite_number(tolerance) and 0 < tolerance < 1):
        raise InputError(f"tolerance must be a number between 0 and 1, not {tolerance!r}")


def check_baths(lattice: Lattice, eps: Any, V: Any, eps_c: Any) -> tuple[Array, Array, Array]:
    """Return the star baths as arrays of the shapes given: one row, or one for each flavour."""
    flavours = 2 * lattice.orbitals
    levels, couplings = bath_array("eps", eps, lattice), bath_array("V", V, lattice)
    unshifted = np.zeros(flavours if max(levels.ndim, couplings.ndim) > 1 else ())
    shifts = unshifted if eps_c is None else bath_array("eps_c", eps_c, lattice)
    rows = f"one for each of the {flavours} flavours (each orbital with spin up, then down)"
    for name, array in (("eps", levels), ("V", couplings)):
        if array.ndim == 0 or array.shape[:-1] not in ((), (1,), (flavours,)):
            raise InputError(f"{name} must be a list with a number for each bath level, or {rows}")
    if levels.shape[-1] != couplings.shape[-1]:
        raise InputError(f"eps has {levels.shape[-1]} values but V has {couplings.shape[-1]}")
    if shifts.shape not in ((), (flavours,)):
        raise InputError(f"eps_c must be a number, or {rows}")
    return levels, couplings, shifts


def check_choice(name: str, value: object, choices: Sequence[str]) -> str:
    """Return one of the choices, in whichever letter case it was given."""
    if str(value).lower() not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return str(value).lower()


def _check_energy(name: str, value: float, lattice: Lattice) -> None:
    largest = MAX_ENERGY * lattice.spread
    if abs(value - (lattice.centre if name == "mu" else 0)) > largest:
        raise InputError(
            f"{name} = {value:g} is out of range: the limit for this band is {largest:g}; "
            "are all energies in the same unit?"
        )


def _check_temperature(T: float, lattice: Lattice) -> None:
    if T < 0:
        raise InputError(f"T = {T:g} is negative")
    if 0 < T < MIN_TEMPERATURE * lattice.spread:
        raise InputError(
            f"T = {T:g} is too low to resolve: use T = 0, "
            f"or T of at least {MIN_TEMPERATURE * lattice.spread:g}"
        )


def bath_array(name: str, values: Any, lattice: Lattice) -> Array:
    array = np.array(values, object)
    largest = MAX_ENERGY * lattice.spread
    for value in array.flat:
        if isinstance(value, (list, tuple, np.ndarray)):
            raise InputError(f"the rows of {name} differ in length; pad a short bath with V = 0")
        if not _is_finite_number(value) or abs(value) > largest:
            raise InputError(f"{name} takes finite numbers up to ±{largest:g}, not {value!r}")
    return array.astype(float)


def _is_finite_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
