"""Whole searches from a cold start, in B: the time of `eigh` on all sectors of six sites."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable

import numpy as np

import hpcdia
from benchmarks import sweep
from benchmarks.report import show
from benchmarks.solver import sectors
from hpcdia.potential.requests import Request, answer, reference_in
from hpcdia.readers.factory import make_lattice
from hpcdia.scans.single import solve_point
from hpcdia.scans.task import Setup, Target

_HARD = [
    {"lattice": "chain", "U": 11.42, "T": 0.022, "density": 1.08},
    {"lattice": {"name": "square", "t_prime": -0.3}, "U": 14.65, "T": 0.018, "density": 1.04},
]


def main() -> None:
    hpcdia.solve(U=3, T=0.2, sites=6, density=0.8)  # builds the blocks
    repulsive = [asked for asked in sweep.points(sweep.one_band, 24) if asked["U"] > 0]
    costs = [in_B(lambda a=asked: sweep.answer(a, 6)) for asked in _HARD + repulsive]
    show(f"a doped point at N = 6, median of {len(costs)}, in B", np.median(costs), "at most 25")
    show("the dearest of them", max(costs), "at most 200")
    ordered = {"U": 4, "T": 0.1, "sites": 6, "order": "antiferromagnet"}
    show("an ordered point at N = 6, in B", in_B(lambda: hpcdia.solve(**ordered)), "at most 60")
    with tempfile.TemporaryDirectory() as folder:
        job = {"sites": 4, "scans": [{"kind": "neel", "U": {"from": 2, "to": 12, "points": 20}}]}
        line = in_B(lambda: hpcdia.run(job, f"{folder}/neel.h5", progress=False))
    show("a Néel line of 20 points at N = 4, in B", line, "at most 200")
    ten_sites()


def in_B(work: Callable[[], object]) -> float:
    """Time the ruler on both sides of the work, since a shared machine's speed drifts."""
    ruler, marks = sectors(), [time.process_time()]
    for task in (ruler, ruler, work, ruler, ruler):
        task()
        marks.append(time.process_time())
    seconds = np.diff(marks)
    return float(seconds[2] / np.median(np.delete(seconds, 2)))


def ten_sites() -> None:
    setup, large = Setup(make_lattice("bethe")), 0

    def evaluate(requests: list[Request]) -> list[list[float]]:
        nonlocal large
        large += sum(reference_in(asked).sites == 10 for asked in requests)
        return [answer(asked, setup.lattice) for asked in requests]

    solve_point(Target("point", 10, T=0.0, U=3.5), setup, "stable", evaluate)
    show("evaluations at N = 10 for a cold point, T = 0", large, "at most 150")
