"""Seeded sweeps of the ferromagnet and the superconductor, and the Curie point by two routes."""

from __future__ import annotations

import statistics
import tempfile
import warnings

import numpy as np

import hpcdia
from benchmarks.report import show
from benchmarks.sweep import LATTICES, Asked, ruler, sweep, tidy
from hpcdia.readers.factory import make_lattice

PEAKED = [{"name": "square", "t_prime": t_prime} for t_prime in (-0.5, -0.47, -0.55)]


def superconducting(random: np.random.Generator) -> Asked:
    """Draw any lattice and filling, mostly below Tc."""
    lattice = [*LATTICES, "honeycomb", "kagome"][random.integers(len(LATTICES) + 2)]
    spread = make_lattice(lattice).spread
    T = 0.0 if random.random() < 0.15 else np.exp(random.uniform(np.log(0.005), np.log(0.1)))
    density = 1.0 if random.random() < 0.15 else random.uniform(0.1, 1.9)
    numbers = {"U": -random.uniform(1.5, 7) * spread, "T": T * spread, "density": density}
    return {"lattice": lattice, "order": "superconductor", **_tidy(numbers)}


def ferromagnetic(random: np.random.Generator) -> Asked:
    """Draw a band with a peak at its lower edge, and few electrons."""
    lattice = [*PEAKED, {"name": "triangular", "t": -1}][random.integers(len(PEAKED) + 1)]
    T = 0.0 if random.random() < 0.15 else np.exp(random.uniform(np.log(0.01), np.log(0.12)))
    numbers = {"U": random.uniform(4, 16), "T": T, "density": random.uniform(0.15, 0.6)}
    return {"lattice": lattice, "order": "ferromagnet", **_tidy(numbers)}


def curie_temperatures(sites: int = 4) -> tuple[float, float]:
    """Return T_C from the order, and from the paramagnet's 1/χ above it."""
    model = {"U": 6, "density": 0.3, "sites": sites, "lattice": PEAKED[0]}
    scan = {"kind": "ordering", "order": "ferromagnet", "U": model.pop("U")}
    with tempfile.TemporaryDirectory() as folder:
        job = {**model, "scans": [scan]}
        ordering = hpcdia.run(job, f"{folder}/curie.h5", progress=False).ordering[0].T
    T = ordering * np.array([1.05, 1.1, 1.2])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        found = [hpcdia.solve(U=6, T=one, responses=True, **model) for one in T]
    return ordering, float(np.polyfit([1 / one.spin_susceptibility for one in found], T, 2)[-1])


def main(count: int = 200) -> None:
    by_order, by_response = curie_temperatures()
    show("Curie point from 1/χ, over that from the order", by_response / by_order, "0.98 to 1.02")
    sweep("ferromagnets", ferromagnetic, count, 4)
    seconds = [
        one.seconds for one in sweep("superconductors", superconducting, count, 4) if one.row
    ]
    show("their median, in B", statistics.median(seconds) / ruler(), "at most 100")


def _tidy(numbers: dict[str, float]) -> dict[str, float]:
    return {name: tidy(value) for name, value in numbers.items()}
