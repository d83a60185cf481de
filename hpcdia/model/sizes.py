"""Which sizes of a reference system are within reach. A check raises InputError with the cause."""

from __future__ import annotations

import math
from numbers import Integral
from typing import Any

import numpy as np

from hpcdia.arrays import is_finite_number
from hpcdia.errors import InputError
from hpcdia.model import memory
from hpcdia.model.atom import atomic_gap
from hpcdia.model.cluster import MOST_PAIRED_SITES
from hpcdia.model.memory import MOST_SELECTED_SITES, MOST_SITES, fits_dense, largest_sites
from hpcdia.model.model import PARAMAGNET, Model
from hpcdia.model.order import orders_in

_LOWEST_TC = 0.015  # of any Mott transition, in spreads
_METAL_BELOW = 4.5  # spreads: no atom with a smaller charge gap makes a Mott insulator
_MOST_MEMORY = 1000.0  # GB
_ONLY_POINTS = "so there are only points, grids, spectra and optics, without responses"


def check_sites(sites: Any, orbitals: int, cluster: tuple[int, ...] = ()) -> None:
    """Check that a reference system of this size is supported at any temperature at all."""
    if isinstance(sites, bool) or not isinstance(sites, Integral):
        raise InputError(f"sites must be a whole number or auto, not {sites!r}")
    if cluster:
        if not 1 <= int(sites) <= (most := MOST_SITES // math.prod(cluster)):
            raise InputError(
                f"sites = {sites} is not supported: it counts one site of the cluster with its "
                f"bath levels, from 1 to {most} for the limit of {MOST_SITES} in all"
            )
        return
    if sites < 1:
        raise InputError(f"sites = {sites} is too few: it counts the impurity and its bath levels")
    if orbitals * int(sites) > MOST_SELECTED_SITES:
        each = f", which is {MOST_SELECTED_SITES // orbitals} for each of {orbitals} orbitals"
        raise InputError(
            f"sites = {sites} is not supported: the limit is {MOST_SELECTED_SITES} in all"
            f"{each if orbitals > 1 else ''}"
        )


def check_orbital_sites(given: Any, orbitals: int, cluster: tuple[int, ...]) -> tuple[int, ...]:
    """Return the size of each orbital of an atom."""
    sizes = np.array(given, object, ndmin=1).tolist()
    if cluster:
        raise InputError("the sites of a cluster are equivalent: give sites, not orbital_sites")
    is_whole = all(is_finite_number(size) and size >= 1 and size == int(size) for size in sizes)
    if len(sizes) != orbitals or not is_whole:
        raise InputError(
            f"orbital_sites needs a whole number from 1 for each of an atom's {orbitals} "
            f"orbitals, not {given!r}"
        )
    if sum(sizes) > MOST_SELECTED_SITES:
        raise InputError(
            f"orbital_sites add up to {sum(sizes):g}, and the limit is {MOST_SELECTED_SITES}"
        )
    return tuple(map(int, sizes))


def check_memory(gigabytes: Any) -> float:
    if not (is_finite_number(gigabytes) and memory.LEAST_MEMORY <= gigabytes <= _MOST_MEMORY):
        raise InputError(
            f"memory is the GB of one rank, from {memory.LEAST_MEMORY:g} to {_MOST_MEMORY:g}, "
            f"not {gigabytes!r}"
        )
    return float(gigabytes)


def check_size(
    model: Model, sites: int, *, symmetric_bath: bool = True, exact: bool = True
) -> None:
    """Check that a reference system of this size is within reach at the model's temperature."""
    lattice, all_sites = model.lattice, model.all_sites(sites)
    sites = math.ceil(all_sites / model.correlated)
    general = not (symmetric_bath and _is_symmetric(model))
    T = model.T / lattice.spread
    if sites > (most := _most_paired(model)):
        raise InputError(f"sites = {sites} is not supported: with pairing the limit is {most}")
    spinors = model.has_spin_orbit
    if not model.cluster and memory.is_selected(model.orbitals, all_sites, True, spinors):
        _check_selected(model, all_sites, exact)
        if not memory.has_exact_engine(model.orbitals, all_sites, spinors):
            return
    if sites <= (largest := largest_size(model, general, T)):
        return
    size, advice = (model.orbitals, sites * math.prod(model.cluster), general), ""
    if not model.has_separate_flavours:
        exact = True
    elif model.orbitals <= 3 and memory.tolerance(model.orbitals, all_sites, general):
        lost = (len(set(lattice.classes)) > 1) + (model.field != 0 or model.order != PARAMAGNET)
        if T <= memory.hottest_if_cut(model.orbitals, lost):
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


def check_lines(model: Model, sites: int) -> None:
    """Lines are traced from their critical point, however cold the listed temperatures are."""
    if sites > (largest := largest_size(model, not _is_symmetric(model), _LOWEST_TC)):
        raise InputError(
            f"sites = {sites} is too many for a boundaries scan, which starts from the critical "
            f"point: too many states are occupied there. Use sites = {largest}. A grid with "
            "branch all can keep the size, and shows where each phase exists"
        )


def check_method(method: str, orbitals: int, sites: int) -> None:
    if method == "poles" and not fits_dense(orbitals, sites):
        raise InputError(
            f"method poles needs every pole, and with sites = {sites} there are too many: "
            "use method matsubara"
        )


def check_without_bath(model: Model, exact: bool) -> None:
    if model.order != PARAMAGNET:
        raise InputError(
            "an atom without a bath does not feel its neighbours, so it cannot order: "
            "take sites = 2 or more"
        )
    if exact:
        raise InputError(f"with sites = 1 nothing is stationary, {_ONLY_POINTS}: take sites = 2")


def largest_size(model: Model, general: bool, T_in_spreads: float) -> int:
    """Return the most sites for each orbital, or for each site of a cluster."""
    largest = largest_sites(model.orbitals, general, T_in_spreads) // math.prod(model.cluster)
    return min(largest, _most_paired(model))


def _check_selected(model: Model, all_sites: int, exact: bool) -> None:
    """Whether many multiplets are occupied shows only in the search, unless it is a sure metal."""
    if exact:
        raise InputError(
            f"{all_sites} sites in all are solved with selected determinants, whose results are "
            f"not smooth enough for differences, {_ONLY_POINTS}"
        )
    lattice, filling = model.lattice, model.filling
    hottest = memory.HOTTEST_SELECTED
    if filling is not None and lattice.functions == model.orbitals and model.order == PARAMAGNET:
        is_doped = filling != round(filling)
        if is_doped or atomic_gap(model, round(filling))[1] < _METAL_BELOW * lattice.spread:
            hottest = memory.HOTTEST_SELECTED_METAL
    if (
        not memory.has_exact_engine(model.orbitals, all_sites, model.has_spin_orbit)
        and model.T > hottest * lattice.spread
    ):
        raise InputError(memory.too_hot_to_select(model.T, model.orbitals, all_sites))


def _is_symmetric(model: Model) -> bool:
    """Tell whether particles and holes are alike, and the two spins too."""
    half_filled = model.lattice.symmetric and model.filling == model.orbitals
    return half_filled and not model.field and model.order == PARAMAGNET


def _most_paired(model: Model) -> int:
    paired = any(order.paired for order in orders_in(model.order))
    return (MOST_PAIRED_SITES if paired else MOST_SELECTED_SITES) // math.prod(model.cluster)
