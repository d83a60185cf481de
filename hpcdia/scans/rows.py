"""From stationary points to rows of the tables, in the user's own units, and back.

At a stationary point an observable is a partial derivative of Ω at fixed bath. It is not the
impurity's own average.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hpcdia.errors import NotConverged
from hpcdia.impurity.bath import Bath
from hpcdia.lattice.base import Lattice
from hpcdia.model.model import ANTIFERROMAGNET, Model
from hpcdia.model.order import KNOWN, PARAMETERS
from hpcdia.numerics.newton import Point
from hpcdia.phases import responses
from hpcdia.phases.labels import (
    INSULATOR,
    Found,
    density_of,
    model_of,
    moment_of,
    mu_of,
    phase_of,
)
from hpcdia.potential.reference import Reference
from hpcdia.potential.requests import Route
from hpcdia.scans.doubt import CLOSE, QUALITATIVE, TRUNCATED, doubts_of
from hpcdia.scans.limits import meets_a_limit
from hpcdia.scans.quality import are_close, as_stated, mu_error, quality_of
from hpcdia.scans.tables import CONVERGED, SEPARATED
from hpcdia.scans.task import Row, Target
from hpcdia.scans.uncertainty import Quality, point_uncertainties, rounded
from hpcdia.spectral.continued import Continued
from hpcdia.systems.free_electrons import double_occupancy_and_spin
from hpcdia.systems.per_cell import per_cell

# Rounding in the spectrum and the frequency sum, per unit of the problem's largest energy.
_ROUNDING = 1e-14
# The pole route drops weak poles and integrates over the band.
_POLE_ROUTE = 3e-12
# The rate at which a level moves with U, per level/U, as stationary baths show it.
_FOLLOWING = 1.65
_NO_CARRIERS = 1e-4
# A solution is within this of the density that was asked for.
_MISSED_DENSITY = 1e-5
# The extrapolation T → 0 overestimates Ω of a gas of pairs this dilute, which can then seem to
# separate.
_FEWEST_PAIRS = 0.06
# An edge of the gap that is no quasiparticle moves toward μ as the bath grows. The gap of the Bethe
# lattice is too wide by this many spreads, times (1 − Z)/N.
_GAP_ERROR = 4.5
# A mixture has the mean of these, by the lever rule.
_EXTENSIVE = (
    *("omega", "free_energy", "energy", "entropy"),
    *("density", "double_occupancy", "magnetisation"),
)


def model_columns(model: Model) -> Row:
    several = model.orbitals > 1
    return {
        "field": model.field,
        "orbitals": model.orbitals,
        "J": model.hund,
        "U_prime": model.interorbital if several and not model.frames.of_shell else None,
        "t_prime": model.t_prime,
        "spin_orbit": model.spin_orbit,
    }


def place(target: Target, found: Found) -> Row:
    """Return the columns that say which solution a row belongs to."""
    # Prefer the target's own numbers, which were not rounded by scaling to spreads and back.
    given = {n: getattr(target, n) for n in ("U", "T", "mu", "J", "t_prime")}
    given["field"] = None if target.options[:1] == ("field",) else target.field
    given["spin_orbit"] = None if target.options[:1] == ("spin_orbit",) else target.spin_orbit
    model = model_of(found.point).but(**{n: v for n, v in given.items() if v is not None})
    mu = found.extrapolated(*map(mu_of, found.points)) if target.mu is None else target.mu
    where = {"sites": target.sites, "U": model.U, "T": model.T, "mu": mu, "branch": found.branch}
    return {**where, "order": model.order, **model_columns(model)}


def observables(point: Point) -> Row:
    model, state = model_of(point), point.sample.details
    order, entropy = model.phase_order, -state.by_T
    if model.couplings.largest:
        double, Z = state.double_occupancy + _by_following(point), state.Z.mean(axis=1)
        between = 2 * model.couplings.spin_correlation(state.by_interaction)
        spin_squared = 0.75 * (state.correlated_density - 2 * double) + between
    else:
        (double, spin_squared), Z = double_occupancy_and_spin(state), np.ones(len(state.Z))
    moment = moment_of(point)
    # With the density that was asked for, this is stationary in μ, and its error of second order.
    free_energy = state.omega + mu_of(point) * (model.filling or state.density)
    return {
        "omega": state.omega,
        "energy": free_energy + model.T * entropy,
        "free_energy": free_energy,
        "entropy": entropy + 0.0,
        "density": state.density,
        "double_occupancy": double,
        "Z": float(Z.mean()),
        "dmft_residual": state.potential.dmft_residual,
        "bath_residual": state.bath_residual,
        **dict.fromkeys(PARAMETERS, 0.0),
        "magnetisation": abs(moment) if order.polarised else moment,
        **{o.parameter: o.scale * size for o, size in state.amplitudes.items() if o.parameter},
        "spin_squared": spin_squared,
        "orbital_density": state.densities.sum(axis=1),
        "orbital_Z": Z,
        **state.system.further_results(state),
    }


def _by_following(point: Point) -> float:
    """Return what a force that is left on the impurity's levels adds to dΩ/dU.

    Once μ lies in a Hubbard band, those levels move with that band, by ±½ per unit of U. Keeping
    them fixed would make the error of the double occupancy ten times larger.
    """
    U, is_hubbard_one = model_of(point).U, point.problem.is_hubbard_one
    if point.stationary or (U <= 0 and not is_hubbard_one):
        return 0.0
    state = point.sample.details
    pairs = zip(state.reference.impurities, state.potential.impurities)
    found = (state.system.levels(i.stacked.level, result.gradient.level) for i, result in pairs)
    levels, forces = (np.concatenate(arrays, axis=None) for arrays in zip(*found))
    if is_hubbard_one:  # the levels are the lattice's, which in n − ½ rise by U/2
        return float(forces.sum()) / 2 / state.system.sites
    rates, holes = _FOLLOWING * levels / U, round(density_of(point)) - density_of(point)
    if abs(holes) > _NO_CARRIERS and phase_of(point) == INSULATOR:  # μ lies at the edge of a band
        rates = np.full_like(rates, np.sign(holes))
    return float(np.clip(rates, -0.5, 0.5) @ forces) / state.system.sites


def point_row(target: Target, found: Found, rivals: Sequence[Found] = ()) -> Row:
    """`rivals` are the solutions at the same point, with which this one has been compared."""
    point, (row, quality) = found.point, point_results(target, found)
    row.update(point_uncertainties(row, quality))
    others = (rival for rival in rivals if rival.point is not point)
    close = found.may_order or any(are_close(found, rival) for rival in others)
    further = [QUALITATIVE] * meets_a_limit(found, row) + [CLOSE] * close
    further += [TRUNCATED] * point.sample.details.potential.is_short_of_memory
    row["doubt"] = doubts_of("points", row, quality.spread, *further)
    return per_cell(point.problem.model, as_stated(row))


def point_results(target: Target, found: Found) -> tuple[Row, Quality]:
    """Return the row of one atom without its uncertainties, and what those follow from."""
    point, problem, state = found.point, found.point.problem, found.point.sample.details
    size = state.reference.reach + max(map(abs, problem.model.lattice.edges)) + 4 * state.model.T
    rounding = _POLE_ROUTE if problem.route is Route.POLES else _ROUNDING
    values = _observables(found)
    _check_density(model_of(point), values["density"])
    error = sum(solved.error for solved in found.points) * problem.unit * len(found.points)
    if found.warmer:
        # The energy, too, tends to Ω + μn, and by another route.
        error += 3 * abs(values["energy"] - values["free_energy"]) + problem.unit * problem.T**2
    error += rounding * size + state.error
    row = {
        **place(target, found),
        "stable": found.stable,
        "status": CONVERGED,
        **values,
        **state.system.bath_columns(state, state.reference, target.sites),
        "bath_unique": bool(point.unique and model_of(point).couplings.largest),
        "omega_error": error + values["density"] * mu_error(point),
        "scan": target.kind,
        "phase": phase_of(point),
        "stationary": point.stationary,
        "orbital_sites": list(target.orbital_sites) or None,
        "truncation": state.potential.truncation or None,
        "separation": found.separation and list(found.separation),
        **(_responses(found) if target.responses else {}),
    }
    row.update(_charge_gap(found) if row["phase"] == INSULATOR else {})
    return row, quality_of(point)._replace(error=error / problem.unit)


def mixture_row(target: Target, phases: tuple[Found, Found]) -> Row:
    """Return the answer at a density that lies between those of two phases."""
    low, high = rows = [point_row(target._replace(responses=False), phase) for phase in phases]
    assert target.density is not None
    jump = high["density"] - low["density"]
    share, ends = (target.density - low["density"]) / jump, [max(r["density"], 0.0) for r in rows]
    mixed = (*_EXTENSIVE, *(f"{name}_uncertainty" for name in _EXTENSIVE))
    row = {
        **{name: low[name] for name in place(target, phases[0]) if name != "branch"},
        **{name: low[name] + share * (high[name] - low[name]) for name in mixed if name in low},
        "order": target.order if target.order in KNOWN else None,
        "density": target.density,
        "stable": True,
        "status": f"{SEPARATED} between n = {ends[0]:.6g} and n = {ends[1]:.6g}",
        "omega_error": max(row["omega_error"] for row in rows) + abs(low["omega"] - high["omega"]),
        "separation": ends,
        "scan": target.kind,
    }
    if target.sites > 1:
        row["bath_residual"] = max(phase_row["bath_residual"] for phase_row in rows)
        mu = (low["omega_uncertainty"] + high["omega_uncertainty"]) / abs(jump)
        omega = row["omega_uncertainty"] + target.density * mu + row["omega_error"]
        row.update(mu_uncertainty=mu, omega_uncertainty=omega, density_uncertainty=0.0)
        row.update({name: rounded(row[name]) for name in row if name.endswith("_uncertainty")})
    doubtful = any(QUALITATIVE in (phase_row["doubt"] or "") for phase_row in rows)
    doubtful |= low["U"] < 0 and jump < _FEWEST_PAIRS and any(phase.warmer for phase in phases)
    return {**row, "doubt": QUALITATIVE if doubtful else None}


def failed_row(target: Target, reason: str) -> Row:
    names = (
        *("sites", "U", "T", "mu", "density", "field", "J", "U_prime", "t_prime"),
        *("order", "spin_orbit"),
    )
    return {
        **{name: getattr(target, name) for name in names},
        "status": reason,
        "scan": target.kind,
        "orbital_sites": list(target.orbital_sites) or None,
    }


def reference_from_row(row: Row, model: Model) -> Reference:
    """Return the reference system whose bath a row of `points` lists."""
    if row.get("block_reference"):
        return Reference.from_column(row["block_reference"])
    model = model.but(order=row["order"], mu=row["mu"], density=None)
    count = 2 * model.orbitals
    offset = 0.0 if model.filling else row["mu"] - model.middle
    eps, V = (np.reshape(row[name], (-1, row["sites"] - 1)) for name in ("eps", "V"))
    baths = tuple(Bath(eps[f % len(eps)], V[f % len(V)]) for f in range(count))
    shifts, eps_c = (
        model.shifts(offset),
        np.array(row.get("flavour_eps_c") or [row["eps_c"]] * count),
    )
    staggered = model.order == ANTIFERROMAGNET
    return Reference.of_flavours(model.couplings, model.T, shifts, eps_c - shifts, baths, staggered)


def model_of_row(row: Mapping[str, Any], lattice: Lattice, interaction: str) -> Model:
    """Return the model of a row of `points`, as far as its reference system needs it."""
    names = ("U", "T", "field", "J", "U_prime", "t_prime", "orbital_splitting")
    return Model(lattice, interaction=interaction, **{name: row[name] for name in names})


def _charge_gap(found: Found) -> Row:
    """A band that is empty or full has none."""
    state = found.point.sample.details
    lattice, sites = state.system.lattice(state.model), found.point.problem.sites
    edges = Continued(lattice, state.reference, state.model.T, gapped=True).edges
    if edges is None or not np.isfinite(gap := edges.gap.width):
        return {}
    error = _GAP_ERROR * (1 - edges.weight) * lattice.spread / sites + state.model.T * (
        1 - edges.weight
    )
    return {"charge_gap": gap, "charge_gap_uncertainty": rounded(min(max(error, 0.0), gap))}


def _check_density(model: Model, density: float) -> None:
    """Raise NotConverged if a solution has another density than the one that was asked for."""
    if model.mu is None and not abs(miss := density - (model.filling or 0.0)) < _MISSED_DENSITY:
        raise NotConverged(f"the search ended {abs(miss):.2g} electrons a site from the density")


def _observables(found: Found) -> Row:
    rows = [observables(point) for point in found.points]
    values: dict[str, Any] = {n: found.extrapolated(*(row[n] for row in rows)) for n in rows[0]}
    if found.warmer:
        values["orbital_Z"] = np.maximum(values["orbital_Z"], 0)
        values["Z"] = (
            max(values["Z"], 0.0) if "orbital_moment" in values else values["orbital_Z"].mean()
        )
        values["dmft_residual"] = rows[0]["dmft_residual"]
        values["bath_residual"] = rows[0]["bath_residual"]
        # The weakest bath levels of a singlet insulator freeze only at far lower T.
        is_singlet = found.point.problem.system.binds_singlets and model_of(found.point).U > 0
        values["entropy"] = 0.0 if is_singlet else max(values["entropy"], 0.0)
    return {name: np.asarray(value).tolist() for name, value in values.items()}


def _responses(found: Found) -> Row:
    point = found.point
    return {
        "specific_heat": 0.0 if found.warmer else responses.specific_heat(point),
        "compressibility": responses.compressibility(point),
        "spin_susceptibility": responses.spin_susceptibility(point),
    }
