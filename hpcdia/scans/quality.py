"""Measure the quality of the bath of a solution or a stored row, as input to `uncertainty`."""

from __future__ import annotations

from typing import Any

import numpy as np

from hpcdia.lattice.base import Lattice
from hpcdia.numerics.continuation.response import tangent
from hpcdia.numerics.newton import Point
from hpcdia.phases.labels import INSULATOR, Found, amplitude_of, model_of, moment_of, phase_of
from hpcdia.potential.bath_error import BathError
from hpcdia.potential.functional import evaluate
from hpcdia.potential.reference import Reference
from hpcdia.potential.result import Potential
from hpcdia.scans.doubt import doubts_of
from hpcdia.scans.task import Row
from hpcdia.scans.uncertainty import (
    Quality,
    line_uncertainties,
    point_uncertainties,
    potential_uncertainty,
)
from hpcdia.stationary.start import residual_of
from hpcdia.systems.observables import Observables

# Particle-hole symmetry is taken to hold if Re G is below this at the two lowest frequencies, in
# inverse spreads.
_SYMMETRIC = 1e-6


def quality_of(point: Point) -> Quality:
    problem, state, model = point.problem, point.sample.details, model_of(point)
    moves = point.hessian and point.stationary and problem.axis.name == "U"
    usual = 1 if problem.symmetric else 2 * model.orbitals - 1  # as Hartree's shift grows with U
    finds_mu = problem.finds_mu and model.mu is None
    moment = 0.0 if phase_of(point) == INSULATOR else abs(moment_of(point))
    return _quality(
        state.potential,
        state.reference,
        problem.unit,
        problem.system.sites,
        force=0.0 if point.stationary else point.error**0.5,
        error=point.error + state.error / problem.unit,
        gain=float(np.linalg.norm(tangent(point.hessian.matrix))) / usual if moves else 0.0,
        amplitude=min(amplitude_of(point) / model.orbitals, 1.0),
        moment=min(moment / model.orbitals, 1.0),
        finds_mu=finds_mu,
        symmetric=problem.symmetric or _is_symmetric(state, problem.unit),
        binds_singlets=problem.system.binds_singlets,
    )


def _quality(
    potential: Potential, reference: Reference, spread: float, sites: int, **more: Any
) -> Quality:
    """`sites` are the correlated ones of the cell, and `more` what only the search knows."""
    impurities, missed = reference.impurities, potential.bath_error
    orbitals = sum(reference.copies(i) * one.orbitals for i, one in enumerate(impurities))
    return Quality(
        spread=spread,
        T=reference.T / spread,
        U=max(impurity.interaction.largest for impurity in impurities) / spread,
        orbitals=max(round(orbitals / sites), 1),
        missed=BathError(
            missed.omega / (sites * spread), missed.slow / sites, missed.Z / (2 * orbitals)
        ),
        residual=potential.bath_residual / sites,
        felt=potential.felt_residual / sites,
        truncation=potential.truncation,
        **more,
    )


def _is_symmetric(state: Observables, spread: float) -> bool:
    """Tell whether particle-hole symmetry holds, although the search did not know of it."""
    return bool(np.abs(state.green.real.mean(axis=1)).max() * spread < _SYMMETRIC)


def with_uncertainties(row: Row, lattice: Lattice, reference: Reference) -> Row:
    """Return a stored row of an older format, completed from one evaluation at its bath."""
    potential, spread = evaluate(lattice, reference, gradient=False), lattice.spread
    error = (row["omega_error"] or 0.0) / spread
    moment = abs(row["magnetisation"]) + row["staggered_magnetisation"]
    half_filled = row["requested_density"] == row["orbitals"] and lattice.symmetric
    quality = _quality(
        potential,
        reference,
        spread,
        sites=1,
        force=0.0 if row["stationary"] else error**0.5,
        error=error,
        gain=0.0,
        amplitude=moment / row["orbitals"],
        moment=0.0 if row["phase"] == INSULATOR else abs(row["magnetisation"]) / row["orbitals"],
        finds_mu=row["requested_density"] is not None and not half_filled,
        symmetric=half_filled,
    )
    row = {**row, **point_uncertainties(row, quality), "bath_residual": potential.bath_residual}
    return {**row, "doubt": doubts_of("points", row, spread)}


def line_row(table: str, row: Row, *points: Point) -> Row:
    """Return a row of a table of lines with its uncertainties, from the solutions on the line."""
    first, spread = points[0], points[0].problem.unit
    row = {**row, "bath_residual": max(map(residual_of, points))}
    row.update(
        line_uncertainties(table, row, spread, 0.0 if first.stationary else first.error**0.5)
    )
    return as_stated({**row, "doubt": doubts_of(table, row, spread)})


def as_stated(row: Row) -> Row:
    """Drop the uncertainties of a row with no bath: they can flag doubts, but are too crude."""
    if row["sites"] > 1:
        return row
    kept = {name: value for name, value in row.items() if not name.endswith("_uncertainty")}
    return {**kept, "bath_residual": None}


def mu_error(point: Point) -> float:
    """Return the numerical error of a μ that was solved for: the last step, or the force left."""
    if not point.problem.finds_mu or model_of(point).mu is not None:
        return 0.0
    coupling = min(point.problem.strength(point.sample.control) / 4, 1)
    left = 10 * point.error if point.stationary else coupling * point.error**0.5
    return point.problem.unit * float(3 * abs(point.x[-1] - point.sample.x[-1]) + left)


def are_close(first: Found, second: Found) -> bool:
    """Tell whether the bath's error could change which of two solutions is the stable one."""
    if not (first.stable or second.stable):
        return False
    reach = sum(potential_uncertainty(quality_of(solution.point)) for solution in (first, second))
    return bool(abs(first.value - second.value) < reach)
