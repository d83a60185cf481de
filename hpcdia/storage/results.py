"""Reading the results of a run, be it finished, in progress or killed."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import Any

import numpy as np

from hpcdia.errors import InputError
from hpcdia.scans.tables import CONVERGED, TABLES
from hpcdia.storage.checkpoint import Checkpoint
from hpcdia.storage.columns import Arrays, column_array, pack, row_count, unpack
from hpcdia.storage.description import Description
from hpcdia.storage.result_file import read_result_file

log = logging.getLogger(__name__)


class Row(dict):
    """`row["omega"]` or `row.omega`. A missing value is None."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"a row has no column {name!r}") from None


class Table(list):
    """A list of rows. `table["omega"]` is a column as an array, with NaN for a missing number."""

    def __init__(self, name: str, rows: list[dict[str, Any]]) -> None:
        super().__init__(map(Row, rows))
        self.columns = {column.name: column for column in TABLES[name]}

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, str):
            return super().__getitem__(key)
        return column_array(self.columns[key], [row[key] for row in self])


class Results:
    """Each table is an attribute: points, boundaries, critical, spectra, poles, landscape.

    `job` is the text of the job file and `lattice` the band. Of the job's `targets`, `done` are
    stored. `writer` is the way in which the file was written, or None while it is incomplete.
    """

    def __init__(
        self, description: Description, arrays: Arrays, done: int, writer: str | None
    ) -> None:
        self.complete = writer is not None
        self.job = description.job
        self.lattice = description.lattice
        self.targets = len(description.targets)
        self.done = done
        self.writer = writer
        self._arrays = arrays

    def __getattr__(self, name: str) -> Table:
        if name not in TABLES:
            raise AttributeError(f"there is no table {name!r}; there are {', '.join(TABLES)}")
        table = Table(name, unpack(self._arrays, name))
        setattr(self, name, table)
        return table

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *TABLES})

    def __repr__(self) -> str:
        counts = "".join(f", {table}: {count}" for table, count in self.counts().items() if count)
        return f"<Results, {'complete' if self.complete else 'incomplete'}{counts}>"

    def counts(self) -> dict[str, int]:
        """Return the number of rows in each table."""
        return {table: row_count(self._arrays, table) for table in TABLES}

    def failures(self) -> dict[str, int]:
        """Return the number of rows that did not converge, for each table that has any."""
        statuses = {table: self._arrays.get(f"{table}/status") for table in TABLES}
        counts = {
            table: int(np.count_nonzero(status != CONVERGED.encode()))
            for table, status in statuses.items()
            if status is not None
        }
        return {table: count for table, count in counts.items() if count}


def load(path: Path | str) -> Results:
    """Return what is safely stored for an output file, and log a warning if that is not all."""
    results = read_results(Path(path))
    if not results.complete:
        log.warning(
            "%s is incomplete: %d of %d targets are stored", path, results.done, results.targets
        )
    return results


def read_results(path: Path) -> Results:
    if path.is_dir():
        raise InputError(f"{path} is a folder: give the name of the result file, as in run's -o")
    # The checkpoint is read first: a run removes it only once the result file has it all.
    checkpoint = Checkpoint(path.resolve())
    running = checkpoint.describe()
    recent = checkpoint.read(running.physics).finished if running else {}
    file = read_result_file(path)
    if file and (running is None or running.targets == file.labels.description.targets):
        description = file.labels.description
        return Results(description, file.arrays, len(description.targets), file.labels.writer)
    if running is None:
        raise InputError(f"{path} does not exist, and no run has left a checkpoint for it")
    same_model = file and file.labels.description.physics == running.physics
    finished = {**file.finished(), **recent} if file and same_model else recent
    texts = [finished[target] for target in running.targets if target in finished]
    return Results(running, pack(texts), len(texts), None)
