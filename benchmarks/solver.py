"""The solver against LAPACK, on one thread.

B is the time of `numpy.linalg.eigh` on all 49 (n↑, n↓) sectors of six sites, and F(N) the same for
the SO(4) blocks of N sites. Each ruler is timed in turn with the work that it measures, and the
best of several rounds counts.
"""

from __future__ import annotations

import compileall
import cProfile
import pstats
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

import hpcdia
from benchmarks import textbook
from benchmarks.report import show
from hpcdia import scans
from hpcdia.impurity.so4 import so4
from hpcdia.readers.factory import make_lattice
from hpcdia.scans.task import Scan, Setup

Work = Callable[[], object]

# Metals, which have the most occupied levels and so are the slowest.
SIX = {"eps": [-2.13, -0.171, 0, 0.171, 2.13], "V": [0.605, 0.259, 0.173, 0.259, 0.605]}
EIGHT = {
    "eps": [-2.74, -0.914, -0.125, 0, 0.125, 0.914, 2.74],
    "V": [0.612, 0.243, 0.202, 0.159, 0.202, 0.243, 0.612],
}
DOPED = {"eps": [-1.58, -0.25, -0.004, 0.237, 1.47], "V": [0.51, 0.35, 0.2, 0.38, 0.54], "mu": 1}
PAPER = Path(__file__).parent.parent / "jobs" / "paper.yaml"


def main() -> None:
    B, F6, F8 = sectors(), _blocks(6), _blocks(8)
    six = _evaluation(**SIX)
    b, f6, own = _best([B, F6, six], rounds=15, repeats=4)
    print(f"B = {1e3 * b:.0f} ms, F(6) = {1e3 * f6:.1f} ms")
    show("Ω and gradient, N = 6, in F(6)", own / f6, "at most 1.5")
    show("the same in B", own / b, "at most 0.25")
    show("the same gradient by the textbook, in B", _ratio(_textbook_gradient, B, 1), "none")
    show("Ω and gradient, N = 6, no symmetry, in B", _ratio(_evaluation(**DOPED), B), "at most 0.6")
    energies = np.linspace(-2, 2, 2000)
    table = _evaluation(lattice=make_lattice((energies, np.sqrt(4 - energies**2))), **SIX)
    show("a DOS of 2,000 rows over the built-in one", _ratio(table, six, 30), "at most 2")

    f8, warm, cold = _best([F8, _evaluation(**EIGHT), _evaluation(T=0, **EIGHT)], rounds=4)
    print(f"F(8) = {f8:.2f} s")
    show("Ω and gradient, N = 8, in F(8)", warm / f8, "at most 1.3")
    show("the same at T = 0", cold / f8, "at most 0.2")
    show("its memory, in GB", _functional_command(EIGHT)[2], "at most 1")
    seconds, _, memory = _functional_command(SIX, "--method", "poles")
    show("the pole route, N = 6, whole command, in s", seconds, "at most 5")
    show("its memory, in GB", memory, "at most 1")

    cold_start = _ratio(lambda: hpcdia.solve(U=4.77, T=0.016, sites=6, branch="insulator"), B)
    show("a point from a cold start, N = 6, in B", cold_start, "at most 15")
    show("evaluations for a further point, N = 6", _evaluations_per_point(), "at most 6")
    _commands(B)


def eight_site_point() -> None:
    F8 = _blocks(8)
    before, own, after = _best([F8, lambda: hpcdia.solve(U=5, T=0.016, sites=8), F8], 1, warm=False)
    show("a point from a cold start, N = 8, in F(8)", own / min(before, after), "at most 300")


def profile() -> None:
    for bath, count in (SIX, 200), (EIGHT, 3):
        work, profiler = _evaluation(**bath), cProfile.Profile()
        work()
        for _ in range(count):
            profiler.runcall(work)
        timings = pstats.Stats(profiler).get_stats_profile()
        print(f"own time at N = {len(bath['V']) + 1}:")
        lines = sorted(timings.func_profiles.items(), key=lambda line: -line[1].tottime)
        for name, timing in lines[:6]:
            print(f"  {timing.tottime / timings.total_tt:4.0%}  {name}")


def _commands(B: Work) -> None:
    compileall.compile_dir(Path(hpcdia.__file__).parent, quiet=1)  # as an installation does
    point = ["-m", "hpcdia", "point", "-U", "5.05", "-T", "0.016", "--sites", "2"]
    bare = ["-c", "import numpy, scipy.linalg"]
    own, ruler = (
        min(times) for times in zip(*((_python(point)[0], _python(bare)[0]) for _ in range(9)))
    )
    show("hpcdia point --sites 2 over importing scipy.linalg", own / ruler, "at most 1.5")
    with tempfile.TemporaryDirectory() as folder:
        before = _best([B], rounds=10)[0]
        _, cpu, memory = _python(["-m", "hpcdia", "run", str(PAPER), "-o", f"{folder}/paper.h5"])
    show("jobs/paper.yaml, CPU time in B", cpu / min(before, _best([B], 10)[0]), "at most 250")
    show("its memory, in GB", memory, "at most 0.3")


def sectors() -> Work:
    matrices = textbook.sectors(4.77, -2.385, np.array(SIX["eps"]), np.array(SIX["V"])).values()
    return lambda: [np.linalg.eigh(matrix) for matrix in matrices]


def _blocks(sites: int) -> Work:
    parameters = np.append(4.77, np.linspace(0.2, 2, sites - 1))
    matrices = [block.hamiltonian(parameters) for block in so4(sites).blocks]
    return lambda: [np.linalg.eigh(matrix) for matrix in matrices]


def _evaluation(**arguments: object) -> Work:
    return lambda: hpcdia.functional(**{"U": 4.77, "T": 0.016, **arguments})


def _textbook_gradient() -> None:
    """Central differences along the five independent parameters."""
    for _ in range(2 * 5):
        textbook.omega(4.77, 0.016, 2.385, np.array(SIX["eps"]), np.array(SIX["V"]))


def _evaluations_per_point() -> float:
    """Follow the metal and the insulator in steps of 0.05, and count all but their first points."""
    setup, evaluations, points = Setup(make_lattice("bethe")), 0, 0

    def evaluate(requests: Sequence[scans.Request]) -> list[list[float]]:
        nonlocal evaluations
        evaluations += len(requests) * bool(task.state)
        return [scans.compute(request, setup) for request in requests]

    for first in (2.0, 6.0):
        axis = tuple(first + 0.05 * np.arange(36))
        tasks = scans.plan(scans.targets([Scan("grid", (6,), (0.016,), axis)], setup), setup)
        while tasks:
            task = tasks.pop()
            tasks += scans.advance(task, setup, evaluate).following
            points += bool(task.state)
    return evaluations / points


def _best(works: Sequence[Work], rounds: int, repeats: int = 1, warm: bool = True) -> list[float]:
    best = [np.inf] * len(works)
    for round_ in range(rounds + warm):
        for index, work in enumerate(works):
            for _ in range(repeats):
                start = time.perf_counter()
                work()
                if round_ or not warm:
                    best[index] = min(best[index], time.perf_counter() - start)
    return best


def _ratio(work: Work, ruler: Work, rounds: int = 5) -> float:
    own, unit = _best([work, ruler], rounds)
    return own / unit


def _functional_command(bath: dict[str, list[float]], *more: str) -> tuple[float, float, float]:
    flags = [f"--{name}={','.join(map(str, values))}" for name, values in bath.items()]
    return _python(["-m", "hpcdia", "functional", "-U", "4.77", "-T", "0.016", *flags, *more])


def _python(arguments: Sequence[str]) -> tuple[float, float, float]:
    """Return the wall time, the CPU time and the peak GB of a process."""
    # A process inherits the peak memory of its parent, so a small one has to start it.
    launcher = (
        "import os, subprocess, sys, time; start = time.perf_counter();"
        "quiet = subprocess.DEVNULL;"
        "child = subprocess.Popen(sys.argv[1:], stdout=quiet, stderr=quiet);"
        "_, status, used = os.wait4(child.pid, 0); assert status == 0;"
        "print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss / 1e6)"
    )
    command = [sys.executable, "-c", launcher, sys.executable, *arguments]
    wall, cpu, memory = map(float, subprocess.check_output(command).split())
    return wall, cpu, memory
