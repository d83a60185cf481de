"""What ranks, checkpoints and size cost: `python -m benchmarks.cluster [LARGEST]`.

Every figure is a ratio of runs made here and now. LARGEST is the number of points in the larger of
the two scaling runs.
"""

from __future__ import annotations

import contextlib
import io
import json
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.clocks import Clocks
from benchmarks.report import show

_MEASURE = "from benchmarks.cluster import measure; measure()"
_SIX_SITES = """
sites: 6
scans:
  - {kind: grid, U: {from: 1, to: 9, points: 41}, T: {from: 0.02, to: 0.16, points: 8}}
"""


def main(largest: int = 100_000) -> None:
    rounds = [[_run(_SIX_SITES, ranks) for ranks in (1, 2)] for _ in range(3)]
    print("seconds alone/on two ranks:", *(f"{a['wall']:.1f}/{b['wall']:.1f}" for a, b in rounds))
    one, two = (min(runs, key=lambda run: run["wall"]) for runs in zip(*rounds))
    show("mpirun -n 2 over one process, N = 6 grid", one["wall"] / two["wall"], "at least 1.7")
    show("checkpoints, % of that run", 100 * two["checkpoints"] / two["wall"], "at most 3")
    small, large = (_run(_two_sites(points), ranks=2) for points in (largest // 10, largest))
    sizes = f"{largest:,} over {largest // 10:,} points, N = 2"
    show(f"time, {sizes}", large["wall"] / small["wall"], "at most 10")
    show(f"memory of rank 0, {sizes}", large["memory"] / small["memory"], "at most 10")
    show(
        "checkpoints, % of the larger run", 100 * large["checkpoints"] / large["wall"], "at most 3"
    )
    show("the same without the waits", 100 * large["checkpoints' CPU"] / large["wall"], "none")
    print(f"the larger run: {large['wall']:.0f} s, {large['memory'] / 1e6:.0f} MB on rank 0")


def measure() -> None:
    """Be `hpcdia run`, and print from rank 0 where its time went."""
    from hpcdia.cli import main as hpcdia
    from hpcdia.numerics.threads import start_single_threaded
    from hpcdia.parallel.launcher import is_first_process

    start_single_threaded()
    figures = _instrument() if is_first_process() else None
    with contextlib.redirect_stdout(io.StringIO()):
        status = hpcdia(["run", "job.yaml"])
    if figures is not None:
        figures["memory"] = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        print(json.dumps(figures))
    sys.exit(status)


def _instrument() -> dict[str, float]:
    from hpcdia.storage.checkpoint import Checkpoint, Journal

    clocks = Clocks()
    # The first clock also counts waits for the disk and the GIL, during which rank 0 computes.
    for key, clock in ("checkpoints", time.perf_counter), ("checkpoints' CPU", time.thread_time):
        clocks.watch(Checkpoint, "begin", key, clock)
        for name in ("add_rows", "add_task", "add_evaluations", "save"):
            clocks.watch(Journal, name, key, clock)
    return clocks.totals


def _two_sites(points: int) -> str:
    U = f"{{from: 0.5, to: 12, points: {points // 100}}}"
    return f"{{sites: 2, scans: [{{kind: grid, U: {U}, T: {{from: 0.02, to: 1, points: 100}}}}]}}"


def _run(job: str, ranks: int) -> dict[str, float]:
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    mpirun = shutil.which("mpirun", path=path)
    if mpirun is None:
        sys.exit('this benchmark needs mpirun: pip install ".[mpich]"')
    launcher = [mpirun, "-n", str(ranks)] if ranks > 1 else []
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.yaml").write_text(job)
        start = time.perf_counter()
        done = subprocess.run(
            [*launcher, sys.executable, "-c", _MEASURE],
            cwd=folder,
            env={**os.environ, "PYTHONPATH": str(Path(__file__).parent.parent)},
            capture_output=True,
            text=True,
        )
        wall = time.perf_counter() - start
    if done.returncode:
        sys.exit(done.stderr)
    return {**json.loads(done.stdout), "wall": wall}


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
