"""Which physical input the solver accepts. Every check raises InputError with the cause."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from hpcdia.arrays import Real as Array
from hpcdia.arrays import is_finite_number
from hpcdia.errors import InputError
from hpcdia.lattice.angular import UNNAMED, orbital_momentum
from hpcdia.lattice.base import Band, Lattice
from hpcdia.lattice.crystal import Crystal
from hpcdia.lattice.spinor_cell import atom_harmonics, atoms_of, spinor_cell
from hpcdia.lattice.zone.tiling import tiling_of
from hpcdia.model.cluster import PLAQUETTE, check_symmetry
from hpcdia.model.interaction import F4_OVER_F2
from hpcdia.model.model import AXES, Model
from hpcdia.model.order import (
    ALL,
    ANTIFERROMAGNET,
    ANY,
    KNOWN,
    ORDERS,
    SUPERCONDUCTOR,
    Order,
    orders_in,
    usual_spelling,
)
from hpcdia.model.shell import harmonics_of
from hpcdia.model.sizes import check_sites, check_size, check_without_bath

# In units of the band's spread. Beyond them, double precision cannot hold the stated accuracy.
MAX_ENERGY = 1e3
MIN_TEMPERATURE = 1e-6
DEFAULT_TOLERANCE = 1e-3  # of `sites: auto`

EXCLUSIVE = (("mu", "density"), ("J", "J_over_U"))
_BETWEEN_ORBITALS = ("J", "J_over_U", "U_prime", "orbital_splitting", "spin_orbit")


def check_model(model: Model, sites: int, *, exact: bool = True) -> None:
    """Check that the solver covers a model, with `sites` for each orbital."""
    check_physics(model)
    if model.cluster:
        check_symmetry(model.cluster, model.lattice)
    if not model.orbital_sites:
        check_sites(sites, model.orbitals, model.cluster)
    if sites == 1 and not model.cluster:
        check_without_bath(model, exact)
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
    _check_levels(model.lattice)
    _check_interaction(model)
    check_order(model)
    _check_spin_orbit(model)
    _check_neighbours(model)


def _check_interaction(model: Model) -> None:
    if not model.frames.of_shell:
        if model.F4_over_F2 != F4_OVER_F2:
            raise InputError("F4_over_F2 goes with the interaction slater or slater-density")
        return
    if model.U_prime is not None:
        raise InputError("Slater's interaction is fixed by U and J: leave U_prime out")
    if not (is_finite_number(model.F4_over_F2) and 0 <= model.F4_over_F2 <= 2):
        raise InputError(f"F4_over_F2 must lie between 0 and 2, not {model.F4_over_F2!r}")
    for atom in getattr(model.lattice, "atoms", [range(model.orbitals)]):
        harmonics_of(model.lattice, len(atom))


def _check_spin_orbit(model: Model) -> None:
    if not model.has_spin_orbit:
        return
    if model.orbital_sites:
        raise InputError(
            "spin-orbit coupling mixes an atom's orbitals: give sites, not orbital_sites"
        )
    names = atom_harmonics(model.lattice, model.orbitals)
    if model.spin_orbit and UNNAMED in names:
        raise InputError(
            f"spin_orbit needs to know which {model.orbitals} orbitals an atom has: give "
            "orbital_names, such as [xz, yz]"
        )
    if model.spin_orbit and not orbital_momentum(names).any():
        raise InputError(f"L vanishes among the orbitals {', '.join(names)}: leave spin_orbit out")
    if not model.lattice.in_blocks:
        for order in orders_in(model.order):
            spinor_cell(model.lattice, order.staggered)


def _check_neighbours(model: Model) -> None:
    lattice = model.lattice
    if model.U_neighbour < 0:
        raise InputError(
            f"U_neighbour = {model.U_neighbour:g} is negative, and must be a repulsion"
        )
    if model.U_neighbour and model.cluster:
        raise InputError(
            "U_neighbour is only a Hartree term, which is wrong for the neighbours within a "
            "cluster: leave one of the two out"
        )
    if not (model.U_neighbour and isinstance(lattice, Crystal)):
        return
    if len(lattice.ligands) or len(lattice.layout(model.frames).groups) > 1:
        raise InputError(
            "U_neighbour acts between equivalent atoms. With ligands or unequal atoms its Hartree "
            "term also moves their levels apart, which double_counting already does"
        )


def check_number(name: str, value: Any, lattice: Lattice) -> None:
    """Check the value of one of the model's `AXES`."""
    if not is_finite_number(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    orbitals = lattice.orbitals
    if name in _BETWEEN_ORBITALS and orbitals == 1 and value:
        raise InputError(f"{name} acts between orbitals, and this model has one: set orbitals")
    if name == "density":
        if not 0 < value < 2 * lattice.functions:
            raise InputError(
                f"density = {value:g} must lie between 0 and {2 * lattice.functions}, "
                f"with {lattice.functions} for half filling"
            )
    elif name != "J_over_U":
        _check_energy(name, value, lattice)
    if name == "T":
        _check_temperature(value, lattice)
    if name == "t_prime":
        lattice.with_t_prime(value)


def check_orders(asked: Any) -> str:
    """Return an order, or a list of them, as `Model.order` names it."""
    several = isinstance(asked, (list, tuple))
    given = asked if several else str(asked).split(",")
    names = [check_choice("order", usual_spelling(str(name).strip()), ORDERS) for name in given]
    if not names:
        raise InputError("order is an empty list")
    if ALL in names:
        return ALL
    orders = {order.name for name in names for order in orders_in(name)}
    return ANY if names == [ANY] else ",".join(name for name in KNOWN if name in orders)


def check_order(model: Model) -> None:
    for order in (part for asked in orders_in(model.order) for part in asked.parts):
        if order.moves_electrons:
            _check_unequal_atoms(model, order)
        elif order.staggered:
            _check_neel(model)
        elif order.paired:
            _check_pairing(model)
        elif order.polarised and model.field:
            raise InputError(
                "in a field a ferromagnet breaks no symmetry: leave the order out, and the "
                "paramagnet's solutions include the polarised one"
            )


def _check_unequal_atoms(model: Model, order: Order) -> None:
    lattice = model.lattice
    if model.cluster or model.has_spin_orbit:
        other = "a cluster" if model.cluster else "spin-orbit coupling"
        raise InputError(f"{order.name} order and {other} cannot be combined")
    if order.of_orbitals and model.orbitals == 1:
        raise InputError("orbital order needs several orbitals on an atom: set orbitals")
    if model.frames.of_shell and model.orbitals > 3 and not lattice.in_blocks:
        raise InputError(
            f"{order.name} order of a whole d shell lets Slater's interaction mix its orbitals, "
            "and separate bands cannot mix: give the lattice as a Wannier file"
        )
    if order.of_orbitals:
        return
    try:
        lattice.check_sublattices()
    except InputError as error:
        raise InputError(f"charge order has the sublattices of Néel order, but {error}") from None
    if isinstance(lattice, Crystal) and not lattice.neel_order[1].any():
        kinds = [site.kind for site in lattice.layout(model.frames).sites]
        if len(set(zip(kinds, lattice.neel_order[0]))) == len(set(kinds)):
            raise InputError(
                "the atoms of the two sublattices differ, so charge order breaks no symmetry: "
                "the paramagnet has their two densities"
            )


def with_allowed_orders(model: Model) -> Model:
    """Return the model, with the order `all` replaced by those that the model allows."""
    if model.order != ALL:
        return model
    allowed = (name for name in KNOWN if not _refusal(model, name))
    return model.but(order=",".join(allowed))


def _refusal(model: Model, order: str) -> str | None:
    """Return why a model cannot have an order, or None if it can."""
    try:
        check_order(model.but(order=order))
    except InputError as error:
        return str(error)
    return None


def _check_pairing(model: Model) -> None:
    if model.has_spin_orbit:
        raise InputError("spin-orbit coupling and the superconductor cannot be combined")
    if model.lattice.functions > 1:
        raise InputError("the superconductor is that of one band, not of several orbitals or atoms")
    if model.field:
        raise InputError("a field and the superconductor cannot be combined")
    is_joined = any(order.paired and order.joined for order in orders_in(model.order))
    if is_joined and not (
        model.cluster == PLAQUETTE and tiling_of(model.lattice.hoppings(), 2).is_square
    ):
        raise InputError(
            "Néel order coexists with pairing only on the plaquette of a square lattice: take "
            "cluster [2, 2]"
        )
    if model.cluster and (model.cluster != PLAQUETTE or model.U < 0):
        raise InputError(
            "a cluster's superconductor is the d-wave of the plaquette at U > 0: take cluster "
            "[2, 2], or no cluster for s-wave pairing at U < 0"
        )
    if not model.cluster and model.U > 0 and model.order == SUPERCONDUCTOR:
        raise InputError(
            "a single site pairs only under attraction, U < 0. For d-wave pairing at U > 0, "
            "take cluster [2, 2]"
        )


def _check_neel(model: Model) -> None:
    if model.cluster and model.cluster != PLAQUETTE:
        raise InputError("the chain has no Néel order: of the clusters, only [2, 2] takes it")
    if not model.cluster:
        model.lattice.check_sublattices()
    if model.field:
        raise InputError(
            "a field and Néel order cannot be combined: the moments would cant, "
            "which needs a self-energy that mixes the spins"
        )


def caveats(model: Model, asked: str | None) -> list[str]:
    """Return what a result leaves out, although nothing in its numbers shows that.

    `asked` is the order as the user gave it, or None.
    """
    found = []
    if model.U < 0 and asked is None:
        found.append(
            "this is the normal state: under attraction the true one is a superconductor at low "
            "T. Give the order superconductor to find it, or paramagnet to confirm the normal state"
        )
    if model.U < 0 and asked == ANY:
        found.append(
            "this is the normal state: order any compares only the paramagnet and the "
            "antiferromagnet, and under attraction a superconductor lies lower at low T. "
            "The order all includes it"
        )
    if asked == ALL and model.U > 0 and (cause := _refusal(model, ANTIFERROMAGNET)):
        found.append(f"order all leaves out the antiferromagnet, because {cause}")
    knows_axes = model.lattice.local_axes is not None or model.lattice.has_spinors
    if model.spin_orbit and len(atoms_of(model.lattice)) > 1 and not knows_axes:
        found.append(
            "spin_orbit takes the orbitals of every atom to lie along the same axes. If they do "
            "not, put the .win with their projections beside the file, or give a file of spinors"
        )
    if model.cluster:
        found.append(
            f"these results are those of the cluster {list(model.cluster)}. Its size is a further "
            "error, which no uncertainty holds: those are the bath's alone"
        )
    return found


def check_route(method: str, model: Model) -> None:
    if method != "poles":
        return
    if model.in_blocks:
        raise InputError(
            "method poles needs a diagonal self-energy, and that of a crystal, a superconductor, "
            "a cluster, spin-orbit coupling, or charge or orbital order comes in blocks"
        )
    if any(getattr(band, "has_flat_band", False) for band in _bands(model.lattice)):
        raise InputError("method poles cannot integrate a flat band: use method matsubara")


def _bands(lattice: Lattice) -> Sequence[Lattice]:
    return getattr(lattice, "bands", [lattice])


def check_tolerance(tolerance: Any) -> None:
    if not (is_finite_number(tolerance) and 0 < tolerance < 1):
        raise InputError(f"tolerance must be a number between 0 and 1, not {tolerance!r}")


def check_baths(
    lattice: Lattice, eps: Any, V: Any, eps_c: Any, orbitals: int = 0
) -> tuple[Array, Array, Array]:
    """Return the star baths as arrays of the shapes given: one row, or one for each flavour."""
    flavours = 2 * (orbitals or lattice.orbitals)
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


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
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


def _check_levels(lattice: Lattice) -> None:
    if isinstance(lattice, Crystal):
        _check_energy("double_counting", lattice.double_counting.energy, lattice)
    farthest, largest = max(map(abs, lattice.edges)), MAX_ENERGY * lattice.spread
    if farthest > largest and not isinstance(lattice, Band):
        raise InputError(
            f"a level lies {farthest:.3g} from the correlated orbitals' mean, and the limit for "
            f"this band is {largest:g}: leave that orbital out, or check the units of the levels"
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
        if not is_finite_number(value) or abs(value) > largest:
            raise InputError(f"{name} takes finite numbers up to ±{largest:g}, not {value!r}")
    return array.astype(float)
