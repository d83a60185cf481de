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
    mu = lattice.centre + reference.interaction.U / 2 + float(reference.shifts[0])
    return {
        "sites": target.sites,
        "U": reference.interaction.U if target.U is None else target.U,
        "T": target.T,
        "mu": mu if target.mu is None else target.mu,
        "branch": found.branch,
    }


def observables(point: Point) -> Row:
    reference, potential = reference_of(point), point.sample.potential
    density, entropy = -float(potential.by_shift.sum()), -potential.by_T
    # At U = 0 every bath is stationary, so the limit of weak coupling stands in for its derivative.
    double = (
        float(potential.by_interaction[0]) + density / 2
        if reference.interaction.U
        else density**2 / 4
    )
    mu = point.model.lattice.centre + reference.interaction.U / 2 + float(reference.shifts[0])
    return {
        "omega": potential.omega,
        "energy": potential.omega + reference.T * entropy + mu * density,
        "entropy": entropy + 0.0,
        "density": density,
        "double_occupancy": double,
        "Z": float(potential.Z[0]) if reference.interaction.U else 1.0,
        "dmft_residual": potential.dmft_residual,
    }


def point_row(target: Target, found: Found) -> Row:
    point = found.point
    reference, model = reference_of(point), point.model
    # A level that has uncoupled at T = 0 is listed all the same.
    spare = np.zeros(target.sites - model.sites)
    eps, V = np.append(reference.baths[0].eps, spare), np.append(reference.baths[0].V, spare)
    ascending = np.argsort(eps, kind="stable")
    size = reference.reach(model.lattice) + 4 * reference.T
    rounding = _POLE_ROUTE if model.route.name == "POLES" else _ROUNDING
    return {
        **place(target, found),
        "stable": found.stable,
        "status": CONVERGED,
        **observables(point),
        "eps_c": float(reference.levels[0]) + float(reference.shifts[0]),
        "eps": (eps[ascending] + 0.0).tolist(),
        "V": V[ascending].tolist(),
        "bath_unique": bool(point.unique and reference.interaction.U),
        "omega_error": point.error * model.lattice.spread + rounding * size,
        "scan": target.kind,
    }


def failed_row(target: Target, reason: str) -> Row:
    asked = {"sites": target.sites, "U": target.U, "T": target.T, "mu": target.mu}
    return {**asked, "density": target.density, "status": reason, "scan": target.kind}
