"""Recognise the solutions that a known limit of the method makes only qualitative.

Their uncertainties alone would not show it. `docs/accuracy.md` describes each limit.
"""

from __future__ import annotations

import numpy as np

from hpcdia.model.model import Model
from hpcdia.phases.labels import INSULATOR, Found, model_of
from hpcdia.potential.frequencies import frequency_rule
from hpcdia.scans.task import Row

_NO_CARRIERS = 1e-6
_NOTICEABLE_ENTROPY = 0.02
# A cluster's spins are locked in a singlet while T U < _LOCKED: T is then at most a tenth of their
# exchange. The exchange grows as 1/U only down to _EXCHANGE_FROM, so a weaker U is raised to that.
_LOCKED, _EXCHANGE_FROM = 0.1, 5.0


def meets_a_limit(found: Found, row: Row) -> bool:
    """`row` holds the solution's results, for one atom."""
    problem, model = found.point.problem, model_of(found.point)
    if not model.couplings.largest:
        return False
    if problem.is_hubbard_one and not found.point.stationary:
        return True  # its Ω does not even give its own density
    if problem.system.has_ligands and row["sites"] == 2:
        return True  # one level cannot stand for both their band and a Hubbard band
    if problem.system.binds_singlets and row["phase"] == INSULATOR:
        is_locked = is_singlet(row["T"] / problem.unit, model.U / problem.unit)
        if is_locked and abs(row["entropy"]) > _NOTICEABLE_ENTROPY:
            return True
    return model.U < 0 and not row["T"] and _misses_pairs(model, row["mu"], row["density"])


def is_singlet(T: float, U: float) -> bool:
    """Tell whether the insulator of a cluster has no entropy. T and U are in spreads."""
    return U > 0 and T * max(U, _EXCHANGE_FROM) < _LOCKED


def pair_binding(model: Model, mu: float, is_full: bool) -> float:
    """Return |U| times the local pair susceptibility of an empty band, or of a full one, at T = 0.

    Such a band is free of correlation, so the ladder of two particles is exact. Above 1 a bound
    pair has less energy than 2μ.
    """
    lattice, hartree = model.lattice, model.middle - model.lattice.centre
    shifts = model.shifts(mu - lattice.centre - 2 * hartree * is_full)
    omega, weights = frequency_rule(0.0, float(np.abs(shifts).max() + np.ptp(lattice.edges)))
    zeta = shifts[:, None] + 1j * omega
    green = 1 / (zeta - lattice.local(zeta)[0])
    bubbles = 2 * (green[::2] * green[1::2].conj()).real @ weights
    return float(abs(model.U) * bubbles.max())


def _misses_pairs(model: Model, mu: float, density: float) -> bool:
    """Tell whether a band came out empty or full, although pairs would enter it."""
    holes = 2 * model.orbitals - density
    if min(density, holes) > _NO_CARRIERS or model.mu is None or model.base_lattice.in_blocks:
        return False
    return pair_binding(model, mu, is_full=holes < density) > 1
