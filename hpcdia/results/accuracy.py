"""What a run says of its accuracy. A row that a larger size has replaced does not count."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from hpcdia.results.convergence import of_largest_size
from hpcdia.results.reading import Results
from hpcdia.results.table import Row
from hpcdia.scans.doubt import doubt_notice, least_certain
from hpcdia.scans.tables import TABLES, UNCERTAIN
from hpcdia.storage.columns import Arrays, unpack

# The columns that a notice needs. Whole rows would be too slow for a large job.
_BRIEF = ("doubt", "status", "sites", "orbitals", "T", "phase", "spin_orbit")


class Named(NamedTuple):
    """One result: the column `name` of a row of a table."""

    table: str
    row: Row
    name: str


def accuracy_notice(results: Results) -> str | None:
    """Return a message about the rows in doubt, if any."""
    rows = []
    for table in UNCERTAIN:
        if any((columns := _columns(results, table)).get("doubt", ())):
            rows += _standing(results, table, columns)
    lattice = results.lattice
    cluster = [int(side) for side in str(lattice.get("cluster", "")).split("×") if side]
    return doubt_notice(rows, cluster, lattice["spread"], spinors="spin_hoppings" in lattice)


def least_certain_result(results: Results) -> Named | None:
    """Return the result that is closest to being only qualitative."""
    tables, indices = {}, {}
    for table in UNCERTAIN:
        if "doubt" in (columns := _columns(results, table)):
            kept = np.arange(len(columns["sites"]))
            if len(np.unique(columns["sites"])) > 1:
                kept = np.array([row["index"] for row in _standing(results, table, columns)])
                columns = {name: column[kept] for name, column in columns.items()}
            tables[table], indices[table] = columns, kept
    if not (worst := least_certain(tables, results.lattice["spread"])):
        return None
    index = indices[worst.table][worst.row]
    (row,) = unpack(results._arrays, worst.table, slice(index, index + 1))
    return Named(worst.table, Row(row), worst.name)


def _columns(results: Results, table: str) -> Arrays:
    """Return the stored columns of a table. A file of an older release lacks some."""
    paths = {column.name: f"{table}/{column.name}" for column in TABLES[table]}
    return {name: results._arrays[path] for name, path in paths.items() if path in results._arrays}


def _standing(results: Results, table: str, columns: Arrays) -> list[dict[str, Any]]:
    """Return the brief rows that no larger size replaces, each with its `index` in the table."""
    cells = {name: _cells(columns[name]) for name in _BRIEF if name in columns}
    rows = (dict(zip(cells, row), index=index) for index, row in enumerate(zip(*cells.values())))
    return of_largest_size(table, list(zip(results.row_targets(table), rows)))


def _cells(column: np.ndarray) -> list[Any]:
    return [cell.decode() if isinstance(cell, bytes) else cell for cell in column.tolist()]
