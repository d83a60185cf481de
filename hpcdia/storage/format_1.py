"""Rows of format 1, completed with the columns that were added since.

That format knew one paramagnetic orbital in zero field, which fixes most new columns. The others,
such as `phase`, stay missing.
"""

from __future__ import annotations

import json
import math

from hpcdia.scans.tables import CONVERGED, TABLES
from hpcdia.scans.task import Row, Rows, Target
from hpcdia.storage.encoding import RELEASE, rows_to_json

FORMAT_1_RELEASE = "1.0.0"

_EVERY_ROW = {
    "order": "paramagnet",
    "field": 0.0,
    "orbitals": 1,
    "J": 0.0,
    "orbital": 0,
    "spin": "both",
    "transition": 1,
    "along": "U",
    "resolution": 0.0,
}
_CONSTANTS = {
    table: {column.name: _EVERY_ROW[column.name] for column in columns if column.name in _EVERY_ROW}
    for table, columns in TABLES.items()
}


def upgrade_json(target: Target, text: str) -> str:
    """Return the stored rows of a target in today's format, whichever they were in."""
    return text if text.startswith(f'{{"{RELEASE}"') else upgrade_rows(target, json.loads(text))


def upgrade_rows(target: Target, rows: Rows) -> str:
    """Return a target's rows of format 1 as today's JSON."""
    for table, group in rows.items():
        for row in group:
            upgrade_row(target, table, row)
    return rows_to_json(rows, FORMAT_1_RELEASE)


def upgrade_row(target: Target, table: str, row: Row) -> None:
    """Add to a row of format 1 the values that it implied."""
    row.update(_CONSTANTS[table])
    converged = row.get("status") == CONVERGED
    if table == "points" and converged:
        row.update(
            stationary=True,
            magnetisation=0.0,
            staggered_magnetisation=0.0,
            spin_squared=0.75 * (row["density"] - 2 * row["double_occupancy"]),
            orbital_density=[row["density"]],
            orbital_Z=None if row.get("Z") is None else [row["Z"]],
            flavour_eps_c=[row["eps_c"]] * 2,
        )
    elif table in ("boundaries", "critical"):
        row["density"] = 1.0 if target.mu is None else None
        row["localised_orbitals"] = [0.0] if converged else None
    elif table == "spectra" and row.get("A") is not None:
        row["G_lattice_imag"] = -math.pi * row["A"]
