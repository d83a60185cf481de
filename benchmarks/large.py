"""Three orbitals with four sites each: `python -m benchmarks.large [SRVO3_HR SR2RUO4_HR]`.

The band files of the two materials are other people's, and so are given as arguments. Without them,
the example's t2g model stands in for SrVO3, and Sr2RuO4 is left out.
"""

from __future__ import annotations

import heapq
import os
import resource
import subprocess
import sys
import time
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

import hpcdia
from benchmarks import textbook
from benchmarks.engines import metal
from benchmarks.report import show
from hpcdia.impurity.bath import Bath
from hpcdia.impurity.engines import Engine
from hpcdia.impurity.matrix_free.products import ProductSpace
from hpcdia.impurity.model import FlavourParameters
from hpcdia.impurity.sharing import Part, helped_by, one_thread
from hpcdia.model.interaction import hubbard, of_atom
from hpcdia.potential.functional import evaluate
from hpcdia.potential.hosts.site import SiteHost
from hpcdia.potential.reference import Reference
from hpcdia.readers.factory import make_lattice

ROOT = Path(__file__).parent.parent
BETHE = {"orbitals": 3, "U": 6, "J": 1, "density": 2, "T": 0.02}


def main(srvo3: str = str(ROOT / "jobs/t2g_hr.dat"), sr2ruo4: str | None = None) -> None:
    _compile()
    kernel()
    for T, target in (0, 300), ("100 K", 300), ("290 K", 120):
        point(f"{Path(srvo3).name}, T = {T}", target, lattice=srvo3, U=4, J=0.65, density=1, T=T)
    if sr2ruo4:
        point("Sr2RuO4", 3600, lattice=sr2ruo4, U=2, J=0.4, density=4, T=0.005)
    point("three Bethe bands, T = 0.02", 3600, **BETHE)


def kernel() -> None:
    """The compiled product against the same from scipy's sparse matrices of one spin."""
    shifts, bath = np.zeros(2), Bath(**metal(12))
    reference = Reference.of_flavours(hubbard(4.0), 0.0, shifts, shifts, (bath, bath))
    symmetry = SiteHost(make_lattice("bethe"), reference).symmetry
    space = ProductSpace(FlavourParameters.of(reference.impurities[0], symmetry))
    sector = space.sector(space.first)
    hopping = sparse.csr_matrix(textbook.one_spin(-2.0, count=6, **metal(12))[0], dtype="f")
    D, X = sector.diagonal.astype("f"), np.ones(hopping.shape, "f")
    works = (
        lambda: hopping @ X + (hopping @ X.T).T + D.reshape(X.shape) * X,
        lambda: sector.apply(X.reshape(1, -1), D),
    )
    plain, compiled = (min(_seconds(work) for _ in range(20)) for work in works)
    show("scipy's product over the compiled one, N = 12", plain / compiled, "at least 2")


def point(name: str, target: float, **model: Any) -> None:
    """Time a point on one rank, and project it on more from the times of its parts."""
    rounds: list[list[float]] = []

    def timed(parts: Sequence[Part]) -> dict[int, Any]:
        results: dict[int, Any] = {}
        rounds.append(
            [_seconds(lambda p=part: results.update({len(results): p()})) for part in parts]
        )
        return results

    start = time.process_time()
    with helped_by(timed), one_thread(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = hpcdia.solve(sites=4, **model)
    seconds = time.process_time() - start
    show(f"{name}, in s on one rank", seconds, f"at most {target}")
    serial = seconds - sum(map(sum, rounds))
    gains = {n: seconds / (serial + sum(_dealt(one, n) for one in rounds)) for n in (2, 8, 64)}
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    weights = ", ".join(map("{:.3f} ± {}".format, found.orbital_Z, found.orbital_Z_uncertainty))
    print(f"    Z = {weights}; at most {memory:.1f} GB so far")
    print("    projection:", ", ".join(f"{gain:.1f} on {n} ranks" for n, gain in gains.items()))


def two_ranks() -> None:
    """Wall times of the whole command, so this needs two idle cores."""
    flags = [f"{'-' * min(len(name), 2)}{name}={value}" for name, value in BETHE.items()]
    command = [sys.executable, "-m", "hpcdia", "point", *flags, "--sites=4", "--json"]
    mpirun, runs = str(Path(sys.executable).with_name("mpirun")), []
    _compile()
    for ranks in 1, 2:
        start = time.perf_counter()
        done = subprocess.run(
            [mpirun, "-n", str(ranks), *command],
            env={**os.environ, "OMP_NUM_THREADS": "1"},
            check=True,
            capture_output=True,
        )
        runs.append((time.perf_counter() - start, done.stdout))
    (one, alone), (two, shared) = runs
    print(f"seconds alone/on two ranks: {one:.0f}/{two:.0f}; the same digits: {alone == shared}")
    show("two ranks over one, three Bethe bands at T = 0.02", one / two, "at least 1.8")


def _compile() -> None:
    """That happens once for an installation, and so is not to be timed."""
    shifts, bath = np.full(4, 0.3), Bath(np.array([-0.5, 0.4]), np.array([0.5, 0.5]))
    reference = Reference.of_flavours(of_atom(2, 3, 2, 0.5), 0.02, shifts, -shifts, (bath,) * 4)
    evaluate(make_lattice("bethe", orbitals=2), reference, engine=Engine.PRODUCTS, tolerance=1e-5)


def _dealt(parts: list[float], ranks: int) -> float:
    """Return when the last part ends, if each goes to the first rank that is free."""
    ends = [0.0] * ranks
    for seconds in parts:
        heapq.heapreplace(ends, ends[0] + seconds)
    return max(ends)


def _seconds(work: Part) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


if __name__ == "__main__":
    main(*sys.argv[1:])
