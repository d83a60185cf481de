"""`sites: auto`: the same targets at growing sizes, until their results stand still."""

from __future__ import annotations

import logging
import math
from typing import Callable

from hpcdia.model.memory import largest_sites
from hpcdia.scans.tables import CONVERGED, TABLES
from hpcdia.scans.task import Row, Rows, Setup, Target

# The entropy and Z are left out: they converge too slowly for any tolerance that suits the rest.
_WATCHED = {
    "points": ("energy", "density", "double_occupancy", "magnetisation", "staggered_magnetisation"),
    "boundaries": ("Uc1", "Uc", "Uc2"),
    "mu_boundaries": ("mu_c1", "mu_c", "mu_c2"),
    "critical": ("T", "U"),
    "neel": ("T",),
}

log = logging.getLogger(__name__)


def grown(
    first: Target, setup: Setup, at: Callable[[int], dict[Target, Rows]]
) -> dict[Target, Rows]:
    """Return the rows of the first size that differs from the one before by the tolerance."""
    model, unit = first.model(setup), setup.lattice.spread
    symmetric = model.lattice.symmetric and model.filling == model.orbitals and not model.field
    largest = largest_sites(model.orbitals, not symmetric, (first.T or 0.05 * unit) / unit)
    before, change, tolerance = at(2), math.inf, first.tolerance or 0.0
    # One band gains most from an even size, which has a level at μ. At T = 0 an odd size can
    # merely repeat the one before.
    step = 2 if model.orbitals == 1 or first.T == 0 else 1
    for sites in range(2 + step, largest + 1, step):
        rows = at(sites)
        before, change = rows, max(_change(rows[t], before[t], unit) for t in rows)
        if change <= tolerance:
            break
    else:
        log.warning(
            "the tolerance %g was not met: the largest size changed by %.1g", tolerance, change
        )
    for tables in before.values():
        for row in (row for name in _WATCHED for row in tables.get(name, ())):
            row["size_change"] = change if math.isfinite(change) else None
            row["tolerance_met"] = change <= tolerance
    return before


def _change(new: Rows, old: Rows, unit: float) -> float:
    """Return the largest change of a row that both sizes have, with energies in spreads."""
    changes = [0.0]
    for table, names in _WATCHED.items():
        units = {c.name: unit if c.unit == "energy" else 1.0 for c in TABLES[table]}
        earlier = {_identity(row): row for row in old.get(table, ()) if row["status"] == CONVERGED}
        for row in new.get(table, ()):
            if row["status"] != CONVERGED or not row.get("listed", True):
                continue
            if twin := earlier.get(_identity(row)):
                changes += [abs(row[name] - twin[name]) / units[name] for name in names]
                changes.append(row.get("omega_error", 0.0) / unit)  # idle levels change nothing
            elif row.get("stable", table != "points"):
                changes.append(math.inf)
    return max(changes)


def _identity(row: Row) -> tuple[object, ...]:
    """Tell the rows of one target apart. An isotherm's differ in their place on its axis."""
    place = (row.get("U"), row.get("field"), row.get("stable")) if "branch" in row else ()
    return (*place, row.get("order"), row.get("carriers"), row.get("transition"))
