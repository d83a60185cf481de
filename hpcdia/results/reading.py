"""Reading the results of a run, be it finished, in progress or killed."""

from __future__ import annotations

import logging
import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from hpcdia._version import __version__
from hpcdia.errors import InputError
from hpcdia.lattice.base import Lattice
from hpcdia.results.convergence import QUANTITIES, convergence_rows
from hpcdia.results.display import as_html
from hpcdia.results.table import COLUMNS, Row, Table
from hpcdia.scans.requested import requested_columns
from hpcdia.scans.tables import TABLES
from hpcdia.scans.task import Target
from hpcdia.storage.band import StoredModel
from hpcdia.storage.checkpoint import Checkpoint, Progress
from hpcdia.storage.columns import (
    RELEASES,
    Arrays,
    failed_rows,
    failure_counts,
    pack,
    row_count,
    rows_per_target,
    unpack,
)
from hpcdia.storage.description import Description
from hpcdia.storage.failures import internal_error_count, merge
from hpcdia.storage.format_1 import FORMAT_1_RELEASE, upgrade_row
from hpcdia.storage.format_2 import SINCE_FORMAT_3
from hpcdia.storage.result_file import read_result_file

log = logging.getLogger(__name__)


class Results:
    """The results of a job, as `run` and `load` return them.

    Attributes
    ----------
    points : Table
        Every solution at each point.
    boundaries : Table
        The Mott lines Uc1, Uc and Uc2.
    mu_boundaries : Table
        The same lines along μ.
    critical : Table
        The critical points at which these lines end.
    widom : Table
        The Widom line above a critical point.
    neel : Table
        The Néel temperature.
    ordering : Table
        The temperature of any order.
    spectra : Table
        A, G and Σ on the real axis.
    poles : Table
        The poles of G′ and Σ.
    optics : Table
        The optical conductivity.
    landscape : Table
        Ω along each parameter of the bath.
    complete : bool
        Whether the run has finished and written its file.
    job : str
        The text of the job file.
    lattice : dict
        What the file records about the band. `band` rebuilds the lattice from it.
    targets : int
        How many targets the job has. A target is one combination of a scan's axes.
    done : int
        How many of them are stored.
    writer : {'mpio', 'serial'} or None
        How the file was written; None while it is incomplete.

    Examples
    --------
    >>> import hpcdia
    >>> job = {"sites": 2, "scans": [{"kind": "grid", "U": [1, 2, 3], "T": 0}]}
    >>> results = hpcdia.run(job, "example.h5", progress=False)
    >>> results.points["U"].tolist()
    [1.0, 2.0, 3.0]
    >>> round(results.points[1].solution().Z, 5)
    0.80106
    """

    def __init__(
        self,
        description: Description,
        arrays: Arrays,
        done: int,
        writer: str | None,
        stored: Sequence[Target] | None = None,
    ) -> None:
        """`stored` are the targets that the arrays hold, if they are not all of the job's."""
        self.complete = writer is not None
        self.job = description.job
        self.lattice = description.lattice
        self.targets = len(description.targets)
        self.done = done
        self.writer = writer
        self._arrays = arrays
        self._orbitals = description.orbitals
        self._model = StoredModel(description.lattice, description.physics)
        self._stored = description.targets if stored is None else stored

    def __getattr__(self, name: str) -> Table:
        if name not in TABLES:
            raise AttributeError(f"there is no table {name!r}; there are {', '.join(COLUMNS)}")
        rows = unpack(self._arrays, name)
        for target, row in zip(self.row_targets(name), rows):
            if RELEASES not in self._arrays:
                upgrade_row(target, name, row)
            if row[SINCE_FORMAT_3] is None:
                row.update(requested_columns(target, self._orbitals))
            if (
                name == "points"
                and row["free_energy"] is None
                and None not in (row["omega"], row["mu"])
            ):
                row["free_energy"] = row["omega"] + row["mu"] * row["density"]
        model = self._model if name == "points" else None
        table = Table(name, (Row(row, model) for row in rows))
        setattr(self, name, table)
        return table

    @cached_property
    def convergence(self) -> Table:
        """The table of how each result changes with the size N, and its limit for a large bath."""
        rows = []
        for table in QUANTITIES if len({target.sites for target in self._stored}) > 1 else ():
            stored = zip(self.row_targets(table), getattr(self, table))
            rows += convergence_rows(table, stored)
        return Table("convergence", map(Row, rows))

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *TABLES})

    def __repr__(self) -> str:
        failures = self.failures()
        parts = [
            f"{table}: {count}" + (f" ({failures[table]} failed)" if table in failures else "")
            for table, count in self.counts().items()
            if count
        ]
        return f"<Results, {', '.join([self._state(), *parts])}>"

    def _repr_html_(self) -> str:
        failures = self.failures()
        rows = [(table, n, failures.get(table, 0)) for table, n in self.counts().items() if n]
        return as_html(("table", "rows", "failed"), rows, caption=f"Results, {self._state()}")

    def band(self) -> Lattice:
        """Return the lattice, rebuilt from the result file alone.

        Returns
        -------
        Lattice
            A value for the keyword `lattice` of `solve` and `functional`.
        """
        return self._model.lattice

    def counts(self) -> dict[str, int]:
        """Count the rows.

        Returns
        -------
        dict
            The number of rows in each stored table, by its name.
        """
        return {table: row_count(self._arrays, table) for table in TABLES}

    def failures(self) -> dict[str, int]:
        """Count the failed rows.

        A row whose status is "phase separation ..." or "no order ..." is an answer, not a failure.

        Returns
        -------
        dict
            The number of failed rows, for each table that has any.
        """
        return failure_counts(self._arrays)

    def row_targets(self, table: str) -> list[Target]:
        """Return what the job asked for in each row of a table.

        Parameters
        ----------
        table : str
            The name of a stored table, such as "points".

        Returns
        -------
        list of Target
            A named tuple for each row, with the scan's `kind`, `sites`, `order` and the value of
            each axis. `mu`, `density`, `U` and `T` are None unless the job gave them.
        """
        return [self._stored[owner] for owner in self._owners(table).tolist()]

    def _state(self) -> str:
        return (
            "complete" if self.complete else f"incomplete ({self.done} of {self.targets} targets)"
        )

    def _owners(self, table: str) -> np.ndarray:
        """Return, for each row, the index of its target among the stored ones."""
        lengths = rows_per_target(self._arrays, table)
        return np.repeat(np.arange(len(lengths)), lengths)

    def _failed_releases(self) -> set[str]:
        """Return the releases of hpcdia that computed the failed rows."""
        if RELEASES not in self._arrays:
            return {FORMAT_1_RELEASE} if self.failures() else set()
        owners = [self._owners(table)[failed_rows(self._arrays, table)] for table in TABLES]
        return set(map(bytes.decode, self._arrays[RELEASES][np.concatenate(owners)]))


def failure_notice(results: Results, retry: str | None) -> str | None:
    """Return a message about failed rows, if there are any.

    `retry` is how the user would ask for another attempt; None if they have just done so.
    """
    notices = (internal_error_notice(results), _convergence_notice(results, retry))
    return ". ".join(filter(None, notices)) or None


def internal_error_notice(results: Results) -> str | None:
    """Return a message about rows with an internal error, if there are any."""
    if not (count := internal_error_count(results._arrays)):
        return None
    return (
        f"{count} of the results met an internal error, which their status column names. The next "
        "run of the job computes them again; if the error stays, please report it"
    )


def _convergence_notice(results: Results, retry: str | None) -> str | None:
    failed = sum(results.failures().values()) - internal_error_count(results._arrays)
    if not failed:
        return None
    notice = f"{failed} of the results did not converge; their status column says why"
    oldest = min(results._failed_releases(), key=_release_order)
    if retry and _release_order(oldest) < _release_order(__version__):
        notice += f". They failed in hpcdia {oldest}, and this is {__version__}, "
        notice += f"so {retry} is worth trying"
    return notice


def _release_order(release: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", release)[:3]]


def load(path: Path | str) -> Results:
    """Read the results of a run, even one that is in progress or was killed.

    If the results are incomplete, a warning is logged.

    Parameters
    ----------
    path : str or Path
        The run's output file. While that is unfinished, its checkpoint is read.

    Returns
    -------
    Results
        All rows that are safely stored.

    Raises
    ------
    InputError
        If there is neither a readable result file nor a checkpoint.

    Examples
    --------
    >>> import hpcdia
    >>> job = {"sites": 2, "scans": [{"kind": "grid", "U": [1, 2, 3], "T": 0}]}
    >>> _ = hpcdia.run(job, "example.h5", progress=False)
    >>> hpcdia.load("example.h5")
    <Results, complete, points: 3>
    """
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
    progress = checkpoint.read(running.physics) if running else Progress()
    file = read_result_file(path)
    if file and not progress.retried:
        description = file.metadata.description
        if running is None or running.targets == description.targets:
            return Results(description, file.arrays, len(description.targets), file.metadata.writer)
    if running is None:
        raise InputError(f"{path} does not exist, and no run has left a checkpoint for it")
    same_model = file and file.metadata.description.physics == running.physics
    finished = file.finished() if file and same_model else {}
    merge(finished, progress.finished)
    stored = [target for target in running.targets if target in finished]
    done = sum(target not in progress.reopened for target in stored)
    return Results(running, pack([finished[target] for target in stored]), done, None, stored)
