"""The short table of results that ends a run."""

from __future__ import annotations

from collections.abc import Sequence

from hpcdia.cli.layout import print_table
from hpcdia.scans.tables import CONVERGED
from hpcdia.storage.results import Results, Row

_MOST_ROWS = 9
_MOST_ROWS_TO_READ = 20_000
_SHOWN = {
    "points": ("sites", "U", "T", "mu", "branch", "omega", "density", "double_occupancy", "Z"),
    "boundaries": ("sites", "T", "mu", "Uc1", "Uc", "Uc2"),
    "critical": ("sites", "T", "U", "mu", "double_occupancy"),
}


def print_summary(results: Results) -> None:
    failures = results.failures()
    for table, count in results.counts().items():
        if not count:
            continue
        print(f"{table}: {count} row{'s' * (count > 1)}")
        if table not in _SHOWN or (count > _MOST_ROWS_TO_READ and table not in failures):
            continue
        rows = getattr(results, table)
        _print_sample([row for row in rows if row.status == CONVERGED], _SHOWN[table])
        if table in failures:
            print(f"{table}: {failures[table]} did not converge")
            failed = [row for row in rows if row.status != CONVERGED]
            _print_sample(failed, (*_SHOWN[table], "status"))


def _print_sample(rows: list[Row], columns: Sequence[str]) -> None:
    if len(rows) > _MOST_ROWS:
        rows = [rows[place * (len(rows) - 1) // (_MOST_ROWS - 1)] for place in range(_MOST_ROWS)]
    if columns := [name for name in columns if any(row[name] is not None for row in rows)]:
        print_table(columns, ([row[name] for name in columns] for row in rows))
