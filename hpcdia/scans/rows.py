"""From stationary points to rows of the tables, in the user's own units.

At a stationary point an observable is a partial derivative of Ω at fixed bath. It is not the
impurity's own average.
"""

from __future__ import annotations

import numpy as np

from hpcdia.potential.reference import Reference
from hpcdia.scans.survey import Found
from hpcdia.scans.tables import CONVERGED
from hpcdia.scans.task import Row, Target
from hpcdia.search.newton import Point

# Rounding in the spectrum and the frequency sum, per unit of the problem's largest energy.
_ROUNDING = 1e-14
# The pole route drops weak poles and integrates over the band.
_POLE_ROUTE = 3e-12


def reference_of(point: Point) -> Reference:
    return point.model.reference(point.sample.x, point.sample.control)


def place(target: Target, found: Found) -> Row:
    """Return the columns that say which solution a row belongs to."""
    reference, lattice = reference_of(found.point), found.point.model.lattice
    mu = lattice.centre + reference.U / 2 + reference.shift
    return {
        "sites": target.sites,
        "U": reference.U if target.U is None else target.U,
        "T": target.T,
        "mu": mu if target.mu is None else target.mu,
        "branch": found.branch,
    }


def observables(point: Point) -> Row:
    reference, potential = reference_of(point), point.sample.potential
    density, entropy = -potential.by_shift, -potential.by_T
    # At U = 0 every bath is stationary, so the limit of weak coupling stands in for its derivative.
    double = potential.by_U + density / 2 if reference.U else density**2 / 4
    mu = point.model.lattice.centre + reference.U / 2 + reference.shift
    return {
        "omega": potential.omega,
        "energy": potential.omega + reference.T * entropy + mu * density,
        "entropy": entropy + 0.0,
        "density": density,
        "double_occupancy": double,
        "Z": potential.Z if reference.U else 1.0,
        "dmft_residual": potential.dmft_residual,
    }


def point_row(target: Target, found: Found) -> Row:
    point = found.point
    reference, model = reference_of(point), point.model
    # A level that has uncoupled at T = 0 is listed all the same.
    spare = np.zeros(target.sites - model.sites)
    eps, V = np.append(reference.bath.eps, spare), np.append(reference.bath.V, spare)
    ascending = np.argsort(eps, kind="stable")
    size = reference.reach(model.lattice) + 4 * reference.T
    rounding = _POLE_ROUTE if model.route.name == "POLES" else _ROUNDING
    return {
        **place(target, found),
        "stable": found.stable,
        "status": CONVERGED,
        **observables(point),
        "eps_c": reference.level + reference.shift,
        "eps": (eps[ascending] + 0.0).tolist(),
        "V": V[ascending].tolist(),
        "bath_unique": bool(point.unique and reference.U),
        "omega_error": point.error * model.lattice.spread + rounding * size,
        "scan": target.kind,
    }


def failed_row(target: Target, reason: str) -> Row:
    asked = {"sites": target.sites, "U": target.U, "T": target.T, "mu": target.mu}
    return {**asked, "density": target.density, "status": reason, "scan": target.kind}
