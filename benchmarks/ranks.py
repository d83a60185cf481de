"""What a point costs rank 0, with many real ranks whose points only sleep.

`python -m benchmarks.ranks [RANKS]`. Each point returns the rows and the state of a real one.
"""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.clocks import Clocks
from benchmarks.report import show

_MEASURE = "from benchmarks.ranks import measure; measure()"
_SECONDS = 0.05  # of a point, as at four sites
_CHAINS, _POINTS = 2, 128  # for each rank, and in each chain
_MANY = 1000


def main(ranks: int = 66) -> None:
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    if (mpirun := shutil.which("mpirun", path=path)) is None:
        sys.exit('this benchmark needs mpirun: pip install ".[mpich]"')
    U, T = (
        {"from": 1, "to": 3, "points": _POINTS},
        {"from": 0.1, "to": 1, "points": _CHAINS * ranks},
    )
    with tempfile.TemporaryDirectory() as folder:
        job = {"sites": 4, "scans": [{"kind": "grid", "U": U, "T": T}]}
        Path(folder, "job.yaml").write_text(json.dumps(job))
        command = [mpirun, "-n", str(ranks), sys.executable, "-c", _MEASURE]
        environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parent.parent)}
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    _report(ranks, json.loads(done.stdout.splitlines()[-1]))


def _report(ranks: int, run: dict[str, float]) -> None:
    from hpcdia.parallel.worker import slice_seconds

    points = ranks * _CHAINS * _POINTS
    show(
        f"CPU of rank 0 for a point, on {ranks} ranks, in ms",
        1e3 * run["CPU"] / points,
        "at most 0.5",
    )
    show(
        "the ranks' share of the time in points",
        points * _SECONDS / (ranks - 1) / run["wall"],
        "none",
    )
    # All that is not spent on rows counts as the cost of the reports, the polling too.
    row, report = run["rows"] / points, (run["CPU"] - run["rows"]) / run["orders"]
    print(f"a row costs {1e3 * row:.2g} ms, and a rank's report {1e3 * report:.2g} ms")
    load = _MANY * (row / _SECONDS + report / slice_seconds(_MANY))
    show(f"projection: the load of rank 0 with {_MANY:,} ranks", load, "below 1")


def measure() -> None:
    """Be `hpcdia run` with points that sleep, and print from rank 0 where its time went."""
    from hpcdia.cli import main as hpcdia
    from hpcdia.numerics.threads import start_single_threaded
    from hpcdia.parallel.launcher import is_first_process

    start_single_threaded()
    _sleep_in_place_of_points()
    figures = _instrument() if is_first_process() else None
    status = hpcdia(["run", "job.yaml"])
    if figures is not None:
        print(json.dumps(figures))
    sys.exit(status)


def _sleep_in_place_of_points() -> None:
    from hpcdia import scans
    from hpcdia.potential.requests import direct
    from hpcdia.readers.factory import make_lattice
    from hpcdia.scans.task import Outcome, Setup, Target, Task

    lattice = make_lattice("bethe")
    first, second = (Target("grid", 2, T=0.5, U=U) for U in (2.0, 2.1))
    real = scans.advance(Task((first, second)), Setup(lattice), direct(lattice))

    def advance(task: Task, *_: object) -> Outcome:
        time.sleep(_SECONDS)
        following = [Task(task.targets[1:], real.following[0].state)] * (len(task.targets) > 1)
        return Outcome({task.targets[0]: real.finished[first]}, tuple(following))

    scans.advance = advance  # type: ignore[assignment]


def _instrument() -> dict[str, float]:
    from hpcdia.parallel.pool import Pool
    from hpcdia.parallel.scheduler import Scheduler
    from hpcdia.storage.checkpoint import Journal

    clocks = Clocks()
    clocks.watch(Pool, "send", "orders", iter(range(sys.maxsize)).__next__)
    for name in ("add_rows", "save"):
        clocks.watch(Journal, name, "rows", time.thread_time)
    clocks.watch(Scheduler, "run", "CPU", time.thread_time)
    clocks.watch(Scheduler, "run", "wall", time.perf_counter)
    return clocks.totals


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
