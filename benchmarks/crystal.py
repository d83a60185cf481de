"""The kernels that crystals use, and whole points of real ones.

`python -m benchmarks.crystal FILE…` solves LaVO3 from Wannier files with four t2g atoms.
"""

from __future__ import annotations

import sys
import time
import timeit
from collections.abc import Callable

import numpy as np

import hpcdia
from benchmarks.report import show
from benchmarks.searches import in_B
from hpcdia.impurity.engines import Basis, solve
from hpcdia.impurity.lehmann_kernels import over_frequencies
from hpcdia.impurity.matrix_valued.basis import BlockBasis
from hpcdia.impurity.matrix_valued.separate import SeparateBasis
from hpcdia.impurity.model import Purpose
from hpcdia.impurity.star import Impurity, Star
from hpcdia.lattice.zone.resolvents import Points
from hpcdia.model.interaction import of_atom

# The levels and couplings of each orbital's bath, and T.
BATHS = [([-0.5, 0.5], [0.4, 0.5], 0.02), ([-1, 0.05, 1.2], [0.6, 0.2, 0.5], 0.004)]


def main() -> None:
    kernels()
    sectors()


def kernels() -> None:
    rng, omega = np.random.default_rng(0), np.geomspace(0.1, 30, 25)
    H = rng.normal(size=(400, 12, 12)) + 1j * rng.normal(size=(400, 12, 12))
    H, A = H + H.conj().swapaxes(1, 2), 1j * omega[:, None, None] * np.eye(12)
    points = Points.of(H, np.full(len(H), 1 / len(H)))
    ratio = _best(lambda: np.linalg.inv(A[:, None] - H)) / _best(lambda: points.average(A, omega))
    show("numpy.linalg.inv over the compiled sum over k, 12 × 12", ratio, "at least 2")
    x, factors = rng.uniform(0, 5, 200_000), rng.normal(size=(2, len(omega)))

    def by_table() -> None:
        for part in np.array_split(x, 125):  # which keeps the table in the cache
            table = 1 / np.add.outer(omega**2, part**2)
            _ = factors @ table, factors @ (table * table)

    ratio = _best(by_table) / _best(lambda: over_frequencies(omega, x, factors))
    show("numpy over the compiled Lehmann sum", ratio, "at least 2")


def lavo3(file: str, sites: int = 2) -> None:
    lattice = {"file": file, "atoms": np.arange(1, 13).reshape(4, 3).tolist()}
    point = {"U": 5, "J": 0.68, "T": 0.05, "density": 8, "sites": sites}
    cost = in_B(lambda: hpcdia.solve(lattice=lattice, **point))
    show(f"LaVO3 at N = {sites}, in B", cost, "at most 500")


def _best(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, timer=time.process_time, number=1, repeat=5))


def sectors() -> None:
    """Solve an atom whose orbitals do not mix, in its own sectors and in the general ones."""
    for eps, V, T in BATHS:
        star = Star(3 * np.eye(3), np.tile(eps, 3), np.kron(np.eye(3), np.array(V)[:, None]))
        impurity = Impurity(of_atom(3, 4, 3, 0.5), (star, star))
        separate = SeparateBasis.of(impurity, None)
        assert separate is not None
        _seconds(separate, T)  # compiles the kernels
        ratio = _seconds(BlockBasis(impurity, T, None), T) / _seconds(separate, T)
        show(f"general over separate sectors, 3 × {len(eps) + 1} sites", ratio, "at least 2")


def _seconds(basis: Basis, T: float) -> float:
    start = time.process_time()
    solve(basis, T, Purpose.VALUES).green(np.geomspace(0.05, 50, 60))
    return time.process_time() - start


if __name__ == "__main__":
    for name in sys.argv[1:]:
        lavo3(name)
