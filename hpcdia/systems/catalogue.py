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

_site, _crystal, _cluster, _paired_site, _spinors = (
    lru_cache(maxsize=32)(kind) for kind in (Site, CrystalSystem, Cluster, PairedSite, SpinorSystem)
)


def system_of(
    model: Model, polarised: bool, symmetric: bool, bath: bool = True, sketch: bool = False
) -> System:
    """Return the system of a model with one order. A crystal's model is its `mean_atom`."""
    order = orders_in(model.order)[0]
    if not model.in_blocks:
        return _site(model.lattice.classes, order, polarised, symmetric)
    lattice = with_t_prime(model.base_lattice, model.t_prime)
    if model.has_spin_orbit:
        symmetry = model.interaction, model.frames, bool(model.spin_orbit)
        return _spinors(lattice, model.lattice.classes, order, polarised, *symmetry, bath, sketch)
    if isinstance(lattice, MeanAtom):
        return _crystal(lattice, order, polarised, model.frames, model.orbital_sites, sketch)
    if model.cluster:
        return _cluster(lattice, model.cluster, order, polarised, symmetric, bath)
    return _paired_site(lattice, order, polarised, symmetric)
