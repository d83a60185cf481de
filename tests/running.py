"""Running hpcdia as its users do: in processes of its own, alone or under a real mpirun."""

from __future__ import annotations

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import pytest

from hpcdia.results.reading import read_results
from hpcdia.scans.tables import TABLES
from hpcdia.storage.checkpoint import Checkpoint
from hpcdia.storage.encoding import target_from

ROOT = Path(__file__).parent.parent
PATIENCE = 180  # seconds after which a test takes a process to hang

GRID = """\
sites: 2
scans:
  - {kind: grid, U: {from: 3, to: 7, points: 9}, T: [0.1, 0.2, 0.3]}
"""
MIXED = f"""{GRID}\
  - {{kind: grid, U: [5, 5.5], T: 0}}
  - {{kind: isotherm, T: 0.02, U: {{from: 4.5, to: 5.5}}}}
  - {{kind: boundaries, T: 0.02}}
"""


@dataclass(frozen=True)
class Installation:
    """A Python that has hpcdia, and the launcher that goes with its MPI library."""

    python: str = sys.executable
    mpirun: str | None = shutil.which(
        "mpirun", path=os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    )

    def launcher(self, ranks: int) -> list[str]:
        if ranks == 1:
            return []
        require(self.mpirun, 'there is no mpirun: pip install ".[mpich]"')
        return [self.mpirun, "-n", str(ranks)]


def require(condition: object, reason: str) -> None:
    """Skip a test whose tools are missing, except in CI, which has installed them all."""
    if not condition:
        (pytest.fail if os.environ.get("HPCDIA_NO_SKIP") else pytest.skip)(reason)


def environment(**changes: str) -> dict[str, str]:
    return {
        **os.environ,
        "OMPI_ALLOW_RUN_AS_ROOT": "1",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
        "OMPI_MCA_mpi_yield_when_idle": "1",
        "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
        **changes,
    }


def finish(process: subprocess.Popen) -> subprocess.CompletedProcess:
    try:
        out, err = process.communicate(timeout=PATIENCE)
    except subprocess.TimeoutExpired:
        process.kill()
        raise
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def wait_until(condition) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)


class Project:
    """A folder with a job file, and the runs of that job."""

    def __init__(self, folder: Path, job: str = GRID) -> None:
        folder.mkdir(exist_ok=True)
        self.folder = folder
        self.job = folder / "job.yaml"
        self.output = folder / "job.h5"
        self.checkpoint = Checkpoint(self.output)
        self.job.write_text(job)
        self._log = folder.with_name(folder.name + ".log")

    def start(self, *options, ranks=1, using=None, before=(), env=None, **faults):
        """Start `hpcdia run`, through faults.py, and forget the log of the previous run."""
        using = using or Installation()
        self._log.write_text("")
        plan = json.dumps({"log": str(self._log), **faults})
        command = [using.python, ROOT / "tests/faults.py", plan, "run", self.job.name, *options]
        return subprocess.Popen(
            [*before, *using.launcher(ranks), *command],
            cwd=self.folder,
            env=env or environment(),
            text=True,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )

    def run(self, *options, status=0, **settings) -> subprocess.CompletedProcess:
        """Run to the end, and check the exit status unless `status` is None."""
        done = finish(self.start(*options, **settings))
        assert status is None or done.returncode == status, done.stderr
        return done

    def stop_midway(self) -> None:
        """Leave the checkpoint of a run that was killed."""
        self.run(tick=0.002, kill_once_stored=3, status=-signal.SIGKILL)

    def events(self, kind: str) -> list[tuple[int, object]]:
        """Return the rank and the subject of each such event in the latest run."""
        events = map(json.loads, self._log.read_text().splitlines())
        return [(rank, subject) for event, rank, subject in events if event == kind]

    def computed(self) -> set:
        return {target_from(fields) for _, fields in self.events("finished")}

    def stored(self) -> set:
        description = self.checkpoint.describe()
        return set(self.checkpoint.read(description.physics).finished) if description else set()

    def names(self) -> list[str]:
        return sorted(path.name for path in self.folder.iterdir())


def assert_same_tables(path: Path, expected: Path, *, exactly: bool = True) -> None:
    """Chains that were cut differently start from other guesses, and agree less than exactly."""
    results, reference = read_results(path), read_results(expected)
    assert results.complete
    assert results.counts() == reference.counts()
    close = {"U": 1e-7, "T": 1e-7, "omega": 1e-9, "Uc1": 1e-7, "Uc": 1e-7, "Uc2": 1e-7}
    for table in TABLES:
        for row, wanted in zip(getattr(results, table), getattr(reference, table)):
            if exactly:
                assert row == wanted
                continue
            for name in row.keys() & {"sites", "branch", "status"}:
                assert row[name] == wanted[name]
            for name in row.keys() & close.keys():
                assert row[name] == pytest.approx(wanted[name], abs=close[name], rel=0)
