"""Measure the quality of the bath of a solution or a stored row, as input to `uncertainty`."""

from __future__ import annotations

import numpy as np

from hpcdia.lattice.base import Lattice
from hpcdia.numerics.continuation.response import tangent
from hpcdia.numerics.newton import Point
from hpcdia.phases.labels import Found, amplitude_of, model_of
from hpcdia.potential.functional import evaluate
from hpcdia.potential.reference import Reference
from hpcdia.scans.doubt import doubts_of
from hpcdia.scans.task import Row
from hpcdia.scans.uncertainty import (
    Quality,
    line_uncertainties,
    point_uncertainties,
    potential_uncertainty,
)

_SATURATED = 100  # the inverse of the fewest carriers of a spin that still count


def quality_of(point: Point) -> Quality:
    problem, potential, model = point.problem, point.sample.details, model_of(point)
    moves = point.hessian and point.stationary and problem.axis.name == "U"
    usual = 1 if problem.symmetric else 2 * model.orbitals - 1  # as Hartree's shift grows with U
    # A magnet with one spin empty, or full, is free of correlation.
    unsaturated = min(_SATURATED * float(np.abs(0.5 - np.abs(potential.densities - 0.5)).min()), 1)
    amplitude = unsaturated * amplitude_of(point) / model.orbitals
    return Quality(
        spread=problem.unit,
        T=problem.T,
        residual=potential.bath_residual,
        felt=potential.felt_residual,
        force=0.0 if point.stationary else point.error**0.5,
        error=point.error + potential.error / problem.unit,
        gain=float(np.linalg.norm(tangent(point.hessian.matrix))) / usual if moves else 0.0,
        polarised=_polarised(amplitude, model.U / problem.unit),
        finds_mu=problem.finds_mu and model.mu is None,
        symmetric=problem.symmetric,
        binds_singlets=problem.system.binds_singlets,
        truncation=potential.potential.truncation,
    )


def with_uncertainties(row: Row, lattice: Lattice, reference: Reference) -> Row:
    """Return a stored row of an older format, completed from one evaluation at its bath."""
    potential, spread = (
        evaluate(lattice, reference, "matsubara", np.zeros(0), False),
        lattice.spread,
    )
    error = (row["omega_error"] or 0.0) / spread
    moment = abs(row["magnetisation"]) + row["staggered_magnetisation"]
    half_filled = row["requested_density"] == row["orbitals"] and lattice.symmetric
    quality = Quality(
        spread=spread,
        T=row["T"] / spread,
        residual=potential.bath_residual,
        felt=potential.felt_residual,
        force=0.0 if row["stationary"] else error**0.5,
        error=error,
        gain=0.0,
        polarised=_polarised(moment / row["orbitals"], row["U"] / spread),
        finds_mu=row["requested_density"] is not None and not half_filled,
        symmetric=half_filled,
    )
    row = {**row, **point_uncertainties(row, quality), "bath_residual": potential.bath_residual}
    return {**row, "doubt": doubts_of("points", row, spread)}


def line_row(table: str, row: Row, *points: Point) -> Row:
    """Return a row of a table of lines with its uncertainties, from the solutions on the line."""
    qualities = [quality_of(point) for point in points]
    row = {**row, **line_uncertainties(table, row, qualities)}
    row["bath_residual"] = max(quality.residual for quality in qualities)
    return as_stated({**row, "doubt": doubts_of(table, row, qualities[0].spread)})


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


def _polarised(amplitude: float, U: float) -> float:
    """Return an order's share of saturation, scaled down at weak coupling. Noise gives zero."""
    return amplitude * min(abs(U) / 4, 1) if amplitude > 1e-8 else 0.0
