"""What a result file and a checkpoint both say about the job that they belong to."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hpcdia.errors import InputError
from hpcdia.scans.task import Target

FORMAT = "hpcdia"
FORMAT_VERSION = 3
# Of the work in progress: the states of tasks, and the requests and answers of evaluations. Raise
# it whenever their meaning changes. A chain of another version starts again from its next target.
STATE_VERSION = 5


@dataclass(frozen=True)
class Description:
    job: str  # the text of the job file
    physics: dict[str, str]
    lattice: dict[str, Any]
    targets: list[Target]  # in the order of their rows in the tables
    restarted_by: str = ""  # the SLURM job whose --restart began these results

    @property
    def orbitals(self) -> int:
        """Those to which a density refers: in a crystal, the functions of its cell."""
        return int(self.lattice.get("functions", self.lattice.get("orbitals", 1)))


def check_format(path: Path, name: object, version: Any) -> None:
    """Raise InputError unless this release can read what is marked in this way."""
    if not isinstance(name, str) or name != FORMAT:
        raise InputError(f"{path} was not written by hpcdia")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} is of a newer format, {version}, than this hpcdia reads, {FORMAT_VERSION}: "
            "upgrade hpcdia"
        )
