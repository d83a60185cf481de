"""`functional` for a cluster."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hpcdia.api.question import Question
from hpcdia.arrays import Real
from hpcdia.errors import InputError
from hpcdia.impurity.star import Impurity, Star
from hpcdia.lattice.base import Lattice
from hpcdia.lattice.cell import cell_of
from hpcdia.lattice.zone.tiling import tiling_of
from hpcdia.model import limits
from hpcdia.model.cluster import D_WAVE, MOST_PAIRED_SITES, PLAQUETTE, positions
from hpcdia.model.interaction import hubbard
from hpcdia.model.order import orders_in
from hpcdia.numerics.threads import limited_threads
from hpcdia.potential.functional import evaluate
from hpcdia.potential.reference import Placement, Reference


class ClusterGradient(NamedTuple):
    """The derivatives of Ω per site by each parameter, in the shape given.

    Attributes
    ----------
    eps : ndarray
        ∂Ω/∂eps.
    V : ndarray
        ∂Ω/∂V.
    eps_c : float or ndarray
        ∂Ω/∂eps_c.
    pairing : float
        ∂Ω/∂pairing.
    """

    eps: Real
    V: Real
    eps_c: Any
    pairing: float


@dataclass(frozen=True, eq=False)
class ClusterFunctional:
    """The functional of a cluster at a given bath, as `functional` returns it.

    Attributes
    ----------
    omega : float
        The grand potential Ω per site.
    gradient : ClusterGradient
        The derivatives of Ω by `eps`, `V`, `eps_c` and `pairing`.
    omega_error : float
        The estimated numerical error of Ω.
    """

    omega: float
    gradient: ClusterGradient
    omega_error: float


def cluster_functional_of(
    question: Question, pairing: Any, eps: Any, V: Any, eps_c: Any
) -> ClusterFunctional:
    """Evaluate the functional of a cluster that has the lattice's own terms, and a given bath."""
    model, lattice = question.model, question.model.lattice
    shape = model.cluster
    limits.check_number("pairing", pairing, lattice)
    if pairing and shape != PLAQUETTE:
        raise InputError("pairing is the d-wave field of the plaquette: it needs cluster [2, 2]")
    if len(orders_in(model.order)) > 1:
        raise InputError("the functional is that of one order, not of any")
    on_site = cell_of(lattice, shape).on_site
    sites, unit = len(on_site), np.eye(len(on_site))
    eps, V, eps_c = _checked(lattice, sites, eps, V, eps_c)
    signs = tiling_of(lattice.hoppings(), len(shape)).signs(positions(shape))  # V has the file's

    mu = model.middle if model.mu is None else model.mu
    up, down = (on_site + (model.U / 2 - mu - sign * model.field) * unit for sign in (1, -1))
    shifts = np.broadcast_to(eps_c, (2, sites))
    blocks = tuple(Star(h + np.diag(shift), eps, V * signs) for h, shift in zip((up, down), shifts))
    if pairing:
        blocks = (Star.nambu(blocks[0], blocks[1], pairing * D_WAVE),)
    impurity = Impurity(hubbard(model.U, sites), blocks)
    if pairing and impurity.sites > MOST_PAIRED_SITES:
        raise InputError(
            f"the reference system has {impurity.sites:g} sites in all, "
            f"and at most {MOST_PAIRED_SITES} are supported with pairing"
        )
    local = impurity.structure.from_spins(up, down)
    reference = Reference(model.T, local, (impurity,), (Placement(0, unit),), shape)
    with limited_threads(sites + len(eps)):
        potential = evaluate(lattice, reference)
    by = potential.impurities[0].gradient
    gradient = _per_site(list(map(Star, by.level, by.eps, by.V)), sites, eps_c.ndim)
    gradient = gradient._replace(V=gradient.V * signs)
    return ClusterFunctional(potential.omega / sites, gradient, potential.error / sites)


def _checked(lattice: Lattice, sites: int, *given: Any) -> tuple[Real, Real, Real]:
    eps, V, eps_c = (
        limits.bath_array(name, 0.0 if values is None else values, lattice)
        for name, values in zip(("eps", "V", "eps_c"), given)
    )
    if eps.ndim != 1:
        raise InputError("with a cluster, eps must be one list of bath levels, which may be empty")
    if V.shape != (len(eps), sites) and (V.size or len(eps) or V.ndim == 0):
        raise InputError(
            f"V must have a row for each of the {len(eps)} bath levels, "
            f"with its coupling to each of the {sites} sites"
        )
    if eps_c.shape not in ((), (sites,), (2, sites)):
        raise InputError(f"eps_c must be a number, one for each of the {sites} sites, or two rows")
    return eps, V.reshape(len(eps), sites), eps_c


def _per_site(stars: list[Star], sites: int, eps_c_axes: int) -> ClusterGradient:
    """Return the gradient per site. A parameter that both spins share sums their derivatives."""
    by_pairing = 0.0
    if len(stars) == 1:
        (level, eps, V), count = stars[0], len(stars[0].eps) // 2
        by_pairing = 2 * float(np.vdot(level[:sites, sites:], D_WAVE))
        up = Star(level[:sites, :sites], eps[:count], V[:count, :sites])
        stars = [up, Star(-level[sites:, sites:], -eps[count:], -V[count:, sites:])]
    by_level, by_eps, by_V = (np.array(both) / sites for both in zip(*stars))
    by_shift = by_level.diagonal(axis1=1, axis2=2).sum(axis=tuple(range(2 - eps_c_axes)))
    by_eps_c = by_shift if eps_c_axes else float(by_shift)
    return ClusterGradient(by_eps.sum(axis=0), by_V.sum(axis=0), by_eps_c, by_pairing / sites)
