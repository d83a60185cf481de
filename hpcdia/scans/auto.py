"""`sites: auto`: the same targets at growing sizes, until their uncertainties are small enough."""

from __future__ import annotations

import logging
import math
from typing import Callable

import numpy as np

from hpcdia.model.cluster import next_size
from hpcdia.model.sizes import largest_size
from hpcdia.phases.labels import INSULATOR
from hpcdia.scans.doubt import doubts_of
from hpcdia.scans.effort import needs_exact
from hpcdia.scans.extrapolation import extrapolate
from hpcdia.scans.tables import CONVERGED, TABLES, UNCERTAIN
from hpcdia.scans.task import Row, Rows, Setup, Target
from hpcdia.scans.uncertainty import rounded

# The entropy and Z are left out: they converge too slowly for any tolerance that suits the rest.
_WATCHED = {
    "points": (
        "energy",
        "density",
        "double_occupancy",
        "magnetisation",
        "staggered_magnetisation",
        "pair_amplitude",
        "charge_order",
        "orbital_order",
    ),
    "boundaries": ("Uc1", "Uc", "Uc2"),
    "mu_boundaries": ("mu_c1", "mu_c", "mu_c2"),
    "critical": ("T", "U"),
    "neel": ("T",),
    "ordering": ("T",),
}

# An orbital with fewer electrons or holes than the first keeps two sites, beside one that has more
# than the second.
_IDLE, _ACTIVE = 0.02, 0.2
_LARGEST_SHELL = 4  # sites for each of more than three orbitals

log = logging.getLogger(__name__)


def grown(
    first: Target, setup: Setup, at: Callable[[tuple[int, ...]], dict[Target, Rows]]
) -> dict[Target, Rows]:
    """Return the rows of the first size that meets the tolerance, given the size before it.

    `at` solves the targets with so many sites for each orbital.
    """
    model, unit = first.model(setup), setup.lattice.spread
    symmetric = model.lattice.symmetric and model.filling == model.orbitals and not model.field
    largest = largest_size(model, not symmetric, (first.T or 0.05 * unit) / unit)
    before, tolerance = at((2,)), first.tolerance or 0.0
    change, uncertainty = np.max([_compared(rows, {}, unit) for rows in before.values()], axis=0)
    points = [row for rows in before.values() for row in rows.get("points", ()) if row.get("phase")]
    is_idle = _idle_orbitals(points, model.orbitals)
    is_cold = first.T == 0 or all(row["phase"] == INSULATOR for row in points)
    if model.orbitals > 3 and points and is_cold and not needs_exact(first.kind, first.responses):
        largest = _LARGEST_SHELL
    # One band gains most from an even size, which has a level at μ. At T = 0 an odd size can
    # merely repeat the one before.
    step = next_size(model.cluster, 2) - 2 if model.orbitals in (1, 4, 5) or first.T == 0 else 1
    for sites in range(2 + step, largest + 1, step):
        rows = at(tuple(2 if idle else sites for idle in is_idle))
        change, uncertainty = np.max([_compared(rows[t], before[t], unit) for t in rows], axis=0)
        before = rows
        if uncertainty <= tolerance:
            break
    else:
        message = "the tolerance %g was not met: the largest size is uncertain by %.1g"
        log.warning(message, tolerance, uncertainty)
    for tables in before.values():
        for table in _WATCHED:
            for row in tables.get(table, ()):
                # Narrower uncertainties can lift only the doubts that the wider ones caused.
                caused = doubts_of(table, row, unit) if row.get("doubt") else None
                row.update(row.pop("sharpened", {}), tolerance_met=bool(uncertainty <= tolerance))
                row["size_change"] = float(change) if math.isfinite(change) else None
                if row.get("doubt"):
                    kept = [d for d in row["doubt"].split(", ") if d not in (caused or "")]
                    row["doubt"] = doubts_of(table, row, unit, *kept)
    return before


def _idle_orbitals(points: list[Row], orbitals: int) -> list[bool]:
    """Tell which orbitals are full or empty on every atom in every solution, unless all are."""
    fillings = [row.get("atom_density") or row["orbital_density"] for row in points]
    if not fillings or any(len(filling) % orbitals for filling in fillings):
        return [False] * orbitals
    carriers = 1 - np.abs(1 - np.concatenate(fillings).reshape(-1, orbitals)).min(axis=0)
    return list((carriers < _IDLE) & (carriers.max() > _ACTIVE))


def _compared(new: Rows, old: Rows, unit: float) -> tuple[float, float]:
    """Return the largest change and the largest uncertainty, with energies in spreads.

    Each row that both sizes have gains `sharpened`: its uncertainties, refined by extrapolation.
    """
    changes, uncertainties = [0.0], [0.0]
    for table, names in _WATCHED.items():
        units = {c.name: unit if c.unit == "energy" else 1.0 for c in TABLES[table]}
        earlier = {_identity(row): row for row in old.get(table, ()) if row["status"] == CONVERGED}
        for row in new.get(table, ()):
            if row["status"] != CONVERGED or not row.get("listed", True):
                continue
            if twin := earlier.get(_identity(row)):
                changes += [abs(row[name] - twin[name]) / units[name] for name in names]
                row["sharpened"] = _sharpened(table, row, twin)
            elif row.get("stable", table != "points"):
                changes.append(math.inf)
            refined = {**row, **row.get("sharpened", {})}
            uncertainties += [(refined[f"{name}_uncertainty"] or 0) / units[name] for name in names]
    return max(changes), max(uncertainties)


def _sharpened(table: str, row: Row, smaller: Row) -> Row:
    sharpened = {}
    for name in UNCERTAIN[table]:
        key = f"{name}_uncertainty"
        if isinstance(row.get(key), float) and isinstance(smaller.get(key), float) and row[key]:
            limit = extrapolate(
                {result["sites"]: (result[name], result[key]) for result in (smaller, row)}
            )
            assert limit is not None
            sharpened[key] = rounded(limit.error + abs(limit.value - row[name]))
    return sharpened


def _identity(row: Row) -> tuple[object, ...]:
    """Tell the rows of one target apart. An isotherm's differ in their place on its axis."""
    place = (row.get("U"), row.get("field"), row.get("stable")) if "branch" in row else ()
    return (*place, row.get("order"), row.get("carriers"), row.get("transition"))
