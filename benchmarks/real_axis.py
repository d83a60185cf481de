"""The smooth Σ and transport: `python -m benchmarks.real_axis [SRVO3_HR]`.

Without a band file, the example's t2g model stands in for SrVO3.
"""

from __future__ import annotations

import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

import hpcdia
from benchmarks.report import show
from hpcdia.spectral.lines import Lines

T2G = str(Path(__file__).parent.parent / "jobs/t2g_hr.dat")
_EVEN_POINTS = 20_000  # that resolve the lifetime of `kernel` as well


def main(srvo3: str = T2G) -> None:
    warnings.simplefilter("ignore", UserWarning)
    kernel()
    doped = hpcdia.solve(U=8, T=0.1, density=0.8, sites=6)
    hpcdia.solve(U=2, T=0.1, sites=2).smooth()  # loads scipy
    show("the smooth Σ of one band, N = 6, in s", _seconds(doped.smooth), "at most 2")
    paired = hpcdia.solve(U=-3, T=0.03, density=0.7, sites=3, order="superconductor")
    show("that of a doped superconductor, in s", _seconds(paired.smooth), "at most 2")
    lattice = {"file": srvo3, "cell": 3.84 * np.eye(3)}
    metal = hpcdia.solve(lattice=lattice, U=4, J=0.65, density=1, T="290 K", sites=4)
    seconds = _seconds(lambda: metal.transport(np.linspace(0.05, 5, 60)))
    show(f"resistivity and 60 photons of {Path(srvo3).name}, in s", seconds, "at most 60")


def kernel() -> None:
    """One line through three bands with Im Σ = −0.002, against numpy on an even mesh."""
    random = np.random.default_rng(0)
    terms = random.normal(size=(3, 2, 3, 3)) / 3 + 0j
    terms += terms[::-1].swapaxes(2, 3)
    lines, zeta = Lines(np.array([[-1], [0], [1]]), terms, 0.1), 0.002j * np.eye(3)
    results = []

    def compiled() -> None:
        results.append(
            lines.integrated(np.tile(zeta, (100, 1, 1, 1)), np.zeros((100, 0)))[0].mean()
        )

    def even() -> None:
        phases = np.exp(2j * np.pi * np.outer(np.arange(_EVEN_POINTS) / _EVEN_POINTS, [-1, 0, 1]))
        H, v = np.einsum("km,moij->okij", phases, terms)
        green = np.linalg.inv(zeta - H)
        current = v @ (green - green.conj().swapaxes(1, 2)) * (0.5j / np.pi)
        results.append(np.einsum("kij,kji->", current, current).real / _EVEN_POINTS)

    compiled()
    show(
        "numpy's even mesh over the compiled line",
        100 * _seconds(even) / _seconds(compiled),
        "at least 2",
    )
    show("their relative difference", abs(results[0] / results[1] - 1), "at most 0.001")


def _seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


if __name__ == "__main__":
    main(*sys.argv[1:])
