"""The short table of results that ends a run."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from hpcdia.results.accuracy import least_certain_result
from hpcdia.results.display import as_text, cell, filled_columns, measured
from hpcdia.results.reading import Results
from hpcdia.results.table import Row
from hpcdia.scans.tables import CONVERGED, is_failure
from hpcdia.storage.failures import is_internal

_MOST_ROWS = 9
_MOST_ROWS_TO_READ = 20_000
_BAND = "orbitals t_prime orbital_splitting spin_orbit U_neighbour field"
_MODEL = "orbitals J_over_U J U_prime t_prime orbital_splitting spin_orbit U_neighbour field"
# For each table: the columns that place a row, by which it is sorted, and those of its result.
_COLUMNS = {
    "points": (
        f"sites {_MODEL} U T mu",
        "order branch phase omega density double_occupancy Z magnetisation staggered_magnetisation "
        "pair_amplitude charge_order orbital_order",
    ),
    "boundaries": (f"sites {_BAND} J_over_U density transition T mu", "J Uc1 Uc Uc2"),
    "mu_boundaries": (f"sites {_MODEL} U carriers T", "mu_c1 mu_c mu_c2 metal_density"),
    "neel": (f"sites {_BAND} U", "J mu density T transition"),
    "ordering": (f"sites order {_BAND} U", "J mu density T transition"),
    "widom": (
        f"sites {_BAND} J_over_U density transition T mu",
        "J U double_occupancy",
    ),
    "critical": (
        f"sites {_BAND} J_over_U along transition",
        "J T U mu density double_occupancy",
    ),
}
# These are left out while no row has another value.
_DEFAULTS = {
    "orbitals": 1,
    "J": 0,
    "field": 0,
    "orbital_splitting": 0,
    "spin_orbit": 0,
    "order": "paramagnet",
    "magnetisation": 0,
    "staggered_magnetisation": 0,
    "pair_amplitude": 0,
    "charge_order": 0,
    "orbital_order": 0,
    "U_neighbour": 0,
    "transition": 1,
    "along": "U",
    "tolerance_met": True,
}


def print_summary(results: Results) -> None:
    """Print a few rows of each table: solutions, then other answers, then failures."""
    failures = results.failures()
    for table, count in results.counts().items():
        if not count:
            continue
        title = f"{table}: {count} {'rows' if count > 1 else 'row'}"
        if table not in _COLUMNS or (count > _MOST_ROWS_TO_READ and table not in failures):
            print(title)
            continue
        rows = getattr(results, table)
        place, outcome = (_informative(names.split(), table, rows) for names in _COLUMNS[table])
        outcome += _informative(["tolerance_met"], table, rows)
        rows = sorted(rows, key=lambda row: [_sortable(row[name]) for name in place])
        solved = [row for row in rows if row.status == CONVERGED]
        failed = [row for row in rows if is_failure(row.status)]
        others = [row for row in rows if row.status != CONVERGED and not is_failure(row.status)]
        _print_rows(title, solved, [*place, *outcome])
        asked = [*place, *(name for name in ("density",) if name not in place), "status"]
        if others:
            _print_rows(f"{table}: {len(others)} answered in words", others, asked)
        for internal, words in (False, "did not converge"), (True, "met an internal error"):
            if listed := [row for row in failed if is_internal(row.status) == internal]:
                _print_rows(f"{table}: {len(listed)} {words}", listed, asked)
    _print_least_certain(results)


def _print_least_certain(results: Results) -> None:
    if worst := least_certain_result(results):
        row = worst.row
        names = _informative(_COLUMNS[worst.table][0].split(), worst.table, [row])
        place = ", ".join(f"{name} = {cell(row[name])}" for name in names if name != worst.name)
        result = f"{worst.name} = {measured(row, worst.name)}"
        print(f"least certain: {result} in {worst.table}, at {place}")


def _informative(names: Sequence[str], table: str, rows: Sequence[Row]) -> list[str]:
    """Return the columns in which some row has a value that differs from the default."""
    defaults: dict[str, object] = dict(_DEFAULTS)
    if table != "points":
        defaults["density"] = 1

    def is_informative(name: str, row: Row) -> bool:
        if row.get(name) is None:
            return False
        if name == "phase":
            return row.phase != row.branch
        if name == "U_prime":
            return (
                row.orbitals != 1
                and row.U_prime is not None
                and abs(row.U_prime - (row.U or 0) + 2 * (row.J or 0)) > 1e-9
            )
        return row[name] != defaults.get(name)

    return [name for name in names if any(is_informative(name, row) for row in rows)]


def _sortable(value: Any) -> tuple[bool, Any]:
    return (True, 0) if value is None else (False, value)


def _print_rows(title: str, rows: list[Row], columns: Sequence[str]) -> None:
    """Print the rows that the job listed, then as many as fit of those that a scan added."""
    requested = [row for row in rows if _is_requested(row)][:_MOST_ROWS]
    added = [row for row in rows if not _is_requested(row)]
    room = _MOST_ROWS - len(requested)
    if len(added) > room:
        added = [added[step * (len(added) - 1) // max(room - 1, 1)] for step in range(room)]
    shown = requested + added
    print(title + (f", {len(shown)} of {len(rows)} shown" if len(shown) < len(rows) else ""))
    if header := filled_columns(columns, shown):
        for line in as_text(header, ([measured(row, name) for name in header] for row in shown)):
            print(f"  {line}")


def _is_requested(row: Row) -> bool:
    return row.get("listed") is not False and row.get("scan") != "isotherm"
