"""The two engines against their rulers, on one thread.

B and F(N) are as in `benchmarks.solver`. M(N) is the time of one product of scipy's CSR matrix of
the half-filled (n↑, n↓) sector with a vector. Each figure is Ω with its gradient.
"""

from __future__ import annotations

import time
import timeit
import tracemalloc
from collections.abc import Callable

import numpy as np
from scipy import sparse

import hpcdia
from benchmarks import textbook
from benchmarks.report import show
from hpcdia.impurity.so4 import so4

Work = Callable[[], object]

# The level at μ of a metal, and then ε and V of each pair ±ε.
METALS = {
    4: (0.3, [1.0], [0.5]),
    6: (0.173, [0.171, 2.13], [0.259, 0.605]),
    8: (0.159, [0.125, 0.914, 2.74], [0.202, 0.243, 0.612]),
    10: (0.25, [0.12, 0.45, 1.1, 2.6], [0.141, 0.272, 0.426, 0.655]),
    12: (0.12, [0.06, 0.2, 0.5, 1.2, 2.7], [0.11, 0.17, 0.26, 0.42, 0.64]),
}
DOPED = {
    2: {"eps": [0.05], "V": [0.4]},
    3: {"eps": [-0.3, 0.5], "V": [0.4, 0.5]},
    4: {"eps": [-1.1, 0.03, 0.9], "V": [0.5, 0.3, 0.5]},
}


def main() -> None:
    several_orbitals()
    one_orbital()
    plaquettes()


def several_orbitals() -> None:
    matrices = textbook.sectors(4.77, -2.385, **metal(6)).values()

    def B() -> object:
        return [np.linalg.eigh(matrix) for matrix in matrices]

    for orbitals, sites in (2, 2), (3, 2), (2, 3), (2, 4), (3, 3):
        for T in (0, 0.025):
            work = evaluation(
                orbitals=orbitals, U=4, J=0.6, T=T, mu=2.5 * orbitals - 1, **DOPED[sites]
            )
            target = "at most 0.3" if orbitals * sites == 6 else "none"
            show(f"{orbitals} × {sites} sites, T = {T}, in B", _ratio(work, B, 3), target)


def one_orbital() -> None:
    parameters = np.append(4.77, np.linspace(0.2, 2, 7))
    blocks = [block.hamiltonian(parameters) for block in so4(8).blocks]

    def F8() -> object:
        return [np.linalg.eigh(matrix) for matrix in blocks]

    for T, target in (0, 0.05), (0.016, 0.4):
        work = evaluation(U=4.77, T=T, **metal(8))
        show(f"N = 8, T = {T}, in F(8)", _ratio(work, F8, 3), f"at most {target}")
    for sites, rounds in (10, 5), (12, 2):
        work = evaluation(U=4, T=0, **metal(sites))
        in_M = 100 * _ratio(work, _hundred_products(sites), rounds)
        show(f"N = {sites}, T = 0, in M", in_M, f"at most {300 if sites == 12 else 1000}")
    tracemalloc.start()
    work()
    show("its memory, in GB", tracemalloc.get_traced_memory()[1] / 1e9, "at most 3")
    tracemalloc.stop()


def plaquettes() -> None:
    """Three runs for which pyqcm needs 10, 47 and 30 s, for Ω alone."""
    sites = np.eye(4)
    runs = {
        "no bath, d-wave field": (1, {"U": 8, "mu": 1.2, "eps": [], "V": [], "pairing": 0.1}),
        "four levels": (1, {"U": 5, "eps": [0] * 4, "V": 0.5 * sites}),
        "eight levels": (
            10,
            {"U": 5, "eps": [1] * 4 + [-1] * 4, "V": 0.6 * np.tile(sites, (2, 1))},
        ),
    }
    for name, (target, arguments) in runs.items():
        work = evaluation(lattice="square", cluster=[2, 2], T=0, **arguments)
        seconds = min(timeit.repeat(work, timer=time.process_time, number=1, repeat=2))
        show(f"plaquette, {name}, in s", seconds, f"at most {target}")


def metal(sites: int) -> dict[str, textbook.Array]:
    middle, eps, V = METALS[sites]
    return {"eps": np.r_[np.negative(eps[::-1]), 0, eps], "V": np.r_[V[::-1], middle, V]}


def evaluation(**arguments: object) -> Work:
    return lambda: hpcdia.functional(**arguments)


def _hundred_products(sites: int) -> Work:
    hopping, occupation = textbook.one_spin(-2.0, count=sites // 2, **metal(sites))
    interaction = sparse.diags(4 * np.kron(occupation, occupation))
    matrix = (sparse.kronsum(hopping, hopping, format="csr") + interaction).tocsr()
    matrix.eliminate_zeros()
    vector = np.ones(matrix.shape[0])

    def work() -> None:
        for _ in range(100):
            matrix @ vector

    return work


def _ratio(work: Work, ruler: Work, rounds: int) -> float:
    """Time the two in turn, after one round that sets everything up, and compare their best."""
    times = np.empty((rounds + 1, 2))
    for row in times:
        for index, one in enumerate((work, ruler)):
            start = time.process_time()
            one()
            row[index] = time.process_time() - start
    own, unit = times[1:].min(axis=0)
    return float(own / unit)


if __name__ == "__main__":
    main()
