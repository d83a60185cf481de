"""Which reference system a model has."""

from __future__ import annotations

from functools import lru_cache

from hpcdia.model.model import Model
from hpcdia.model.order import orders_in
from hpcdia.potential.requests import with_t_prime
from hpcdia.systems.cluster import Cluster
from hpcdia.systems.crystal import CrystalSystem, MeanAtom
from hpcdia.systems.pairing import PairedSite
from hpcdia.systems.site import Site
from hpcdia.systems.spinors import SpinorSystem
from hpcdia.systems.system import System
from hpcdia.systems.unequal_atoms import OrderedCell, Pattern, UnequalAtoms

_site, _crystal, _cluster, _paired_site, _spinors = (
    lru_cache(maxsize=32)(kind) for kind in (Site, CrystalSystem, Cluster, PairedSite, SpinorSystem)
)


_ordered_cell, _unequal = lru_cache(maxsize=32)(OrderedCell), lru_cache(maxsize=32)(UnequalAtoms)


def patterns_of(model: Model) -> list[Model]:
    """Return the model once for each pattern that its one order can take."""
    if not model.phase_order.of_orbitals:
        return [model]
    lattice = with_t_prime(model.base_lattice, model.t_prime)
    both = (model.but(uniform_orbitals=uniform) for uniform in (False, True))
    return [variant for variant in both if _ordered_cell(lattice, _pattern(variant)).after]


def _pattern(model: Model) -> Pattern:
    order, lattice = model.phase_order, model.lattice
    electrons, levels = model.shell_electrons * order.of_orbitals, tuple(lattice.levels.tolist())
    return Pattern(order, model.uniform_orbitals, electrons, levels, lattice.classes, model.frames)


def system_of(
    model: Model, polarised: bool, symmetric: bool, bath: bool = True, sketch: bool = False
) -> System:
    """Return the system of a model with one order. A crystal's model is its `mean_atom`."""
    order = orders_in(model.order)[0]
    model = model.but(order=order.name) if model.order != order.name else model
    if not model.in_blocks:
        return _site(model.lattice.classes, order, polarised, symmetric)
    lattice = with_t_prime(model.base_lattice, model.t_prime)
    if order.moves_electrons:
        pattern = _pattern(model)
        cell = _ordered_cell(lattice, pattern)
        return _unequal(lattice, cell, pattern, polarised, symmetric, model.orbital_sites, sketch)
    if model.has_spin_orbit:
        symmetry = model.interaction, model.frames, bool(model.spin_orbit)
        return _spinors(lattice, model.lattice.classes, order, polarised, *symmetry, bath, sketch)
    if isinstance(lattice, MeanAtom):
        return _crystal(lattice, order, polarised, model.frames, model.orbital_sites, sketch)
    if model.cluster:
        return _cluster(lattice, model.cluster, order, polarised, symmetric, bath)
    return _paired_site(lattice, order, polarised, symmetric)
