"""How long a search takes: the constants behind --dry-run and the first guess of the time left.

Each kind of scan counts its own `evaluations`, and `model/memory.py` has the seconds of one.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from hpcdia.model.memory import MOST_SITES, seconds, tolerance
from hpcdia.model.model import PARAMAGNET
from hpcdia.scans.task import Setup, Target


class Effort(NamedTuple):
    """Factors on the evaluations of a half-filled band: the usual one, and the extremes met."""

    least: float
    usual: float
    most: float


SYMMETRIC = Effort(0.3, 1, 4)
GENERAL = Effort(0.4, 3, 20)  # doped, in a field, or ordered at half filling
SYMMETRIC_ORBITALS = Effort(0.2, 2, 20)
GENERAL_ORBITALS = Effort(0.2, 6, 100)
DOPED_ORDER = Effort(3, 40, 400)  # the search for phase separation dominates
FITTED = Effort(0.4, 1, 6)  # a size that is cut: each target costs `_FITTED_EVALUATIONS`

_FITTED_EVALUATIONS = 5  # ten steps of DMFT, each a third of an evaluation, and two gradients
_SHELL_EVALUATIONS = 40  # more than three orbitals have no cheaper size at which seeds are tried
_COLD_EVALUATIONS = 50  # of a point without a warm start
_SEARCH_SECONDS = 1.5e-3  # the search's own share of one evaluation
_POLES_FACTOR = 30
_CLUSTER_FACTOR = 6  # over one site with as many levels: Σ is a matrix, and has more parameters
# The fit of an orbital, the direct current and the optics: for a band of one site, and any other.
_REAL_AXIS_SECONDS = {True: (0.5, 0.2, 2.0), False: (0.5, 5.0, 20.0)}
_SPINOR_FACTOR = 10  # spin-orbit coupling leaves few conserved numbers
_TYPICAL_SITES = {
    1: 6,
    2: 4,
    3: 3,
    4: 2,
    5: 2,
}  # at which `sites: auto` ends, by the number of orbitals


def needs_exact(kind: str, responses: bool) -> bool:
    """Tell whether a scan takes differences of evaluations, which a cut would spoil."""
    return responses or kind not in ("point", "grid", "spectrum", "optics")


def tolerance_of(target: Target, setup: Setup) -> float:
    """Return by how much a target's evaluations may be cut."""
    if needs_exact(target.kind, target.responses):
        return 0.0
    model = target.model(setup)
    all_sites = model.orbitals + sum(model.levels(target.sites))
    return tolerance(model.orbitals, all_sites, is_general(target, setup), model.has_spin_orbit)


def seconds_of(targets: Sequence[Target], setup: Setup, evaluations: float) -> float:
    """Estimate the time of a chain that would take so many evaluations for a half-filled band."""
    if (effort := effort_of(targets[0], setup)) is FITTED:
        each = _SHELL_EVALUATIONS if setup.lattice.orbitals > 3 else _FITTED_EVALUATIONS
        evaluations = each * len(targets)
    elif effort is not SYMMETRIC and targets[0].kind in ("grid", "spectrum", "optics", "landscape"):
        evaluations = _COLD_EVALUATIONS * len(targets)
    return evaluations * effort.usual * evaluation_seconds(targets[0], setup)


def real_axis_seconds(targets: Sequence[Target], setup: Setup) -> float:
    """Estimate the time of the smooth Σ and of transport."""
    first, lattice = targets[0], setup.lattice
    fit, direct, optical = _REAL_AXIS_SECONDS[bool(lattice.separate_bands) and not setup.cluster]
    each = fit * lattice.orbitals * bool(first.smooth or first.transport)
    return len(targets) * (
        each + direct * bool(first.transport) + optical * (first.kind == "optics")
    )


def effort_of(target: Target, setup: Setup) -> Effort:
    if target.order != PARAMAGNET and not float(target.density or 0).is_integer():
        return DOPED_ORDER
    if tolerance_of(target, setup):
        return FITTED
    if setup.lattice.orbitals > 1:
        return GENERAL_ORBITALS if is_general(target, setup) else SYMMETRIC_ORBITALS
    return GENERAL if is_general(target, setup) else SYMMETRIC


def evaluation_seconds(target: Target, setup: Setup) -> float:
    lattice = setup.lattice
    sites = math.ceil(sum(target.orbital_sites) / lattice.orbitals) or target.sites
    sites, T = sites or _TYPICAL_SITES[lattice.orbitals], (target.T or 0) / lattice.spread
    general, exact = is_general(target, setup), not tolerance_of(target, setup)
    each = seconds(lattice.orbitals, all_sites(sites, setup), general, T, exact) + _SEARCH_SECONDS
    each *= _CLUSTER_FACTOR if setup.cluster else 1
    each *= _SPINOR_FACTOR if target.model(setup).has_spin_orbit else 1
    return each * (_POLES_FACTOR if setup.method == "poles" else 1)


def all_sites(sites: int, setup: Setup) -> int:
    """Return the sites for each orbital. A cluster counts as one site with as many."""
    return min(sites * math.prod(setup.cluster), MOST_SITES) if setup.cluster else sites


def is_general(target: Target, setup: Setup) -> bool:
    """Tell whether a target's baths lack particle-hole symmetry."""
    model = target.model(setup)
    symmetric = model.lattice.symmetric and model.filling == model.orbitals
    doped_line = target.kind == "boundaries" and target.U is not None
    return (
        not symmetric
        or model.is_polarised
        or doped_line
        or target.options[:1] in (("mu",), ("field",))
    )
