"""Which system in blocks a model has, if any."""

from __future__ import annotations

from functools import lru_cache

from hpcdia.lattice.base import Lattice
from hpcdia.model.model import Model
from hpcdia.model.order import Order, orders_in
from hpcdia.systems.cluster import Cluster
from hpcdia.systems.crystal import CrystalSystem, MeanAtom
from hpcdia.systems.pairing import PairedSite
from hpcdia.systems.system import System


def system_of(model: Model, polarised: bool, symmetric: bool, bath: bool = True) -> System:
    """Return the system of a model with one order. A crystal's is that of its `mean_atom`."""
    isotropic = model.is_rotation_invariant
    order = orders_in(model.order)[0]
    lattice = (
        model.base_lattice
        if model.t_prime is None
        else _with_t_prime(model.base_lattice, model.t_prime)
    )
    return _system(lattice, model.cluster, order, polarised, symmetric, isotropic, bath)


@lru_cache(maxsize=8)
def _with_t_prime(lattice: Lattice, t_prime: float) -> Lattice:
    return lattice.with_t_prime(t_prime)


@lru_cache(maxsize=32)
def _system(
    lattice: Lattice,
    cluster: tuple[int, ...],
    order: Order,
    polarised: bool,
    symmetric: bool,
    isotropic: bool,
    bath: bool,
) -> System:
    if isinstance(lattice, MeanAtom):
        return CrystalSystem(lattice, order, polarised, isotropic)
    if cluster:
        return Cluster(lattice, cluster, order, polarised, symmetric, bath)
    return PairedSite(lattice, polarised, symmetric)
