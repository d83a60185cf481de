"""Seeded sweeps of cold points: does every point get an answer, and do two sizes agree on it?"""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterator
from typing import Any, Callable, NamedTuple

import numpy as np

import hpcdia
from benchmarks.report import show
from benchmarks.solver import sectors
from hpcdia.readers.factory import make_lattice

Asked = dict[str, Any]
Draw = Callable[[np.random.Generator], Asked]

BIPARTITE = [
    "bethe",
    "chain",
    "square",
    "cubic",
    "hypercubic",
    {"name": "square", "t_prime": -0.25},
]
LATTICES = [*BIPARTITE, "triangular"]
FRUSTRATED = {"name": "bethe", "t": 0.8, "t_prime": 0.6}


class Answer(NamedTuple):
    """`row` is None for a failure, and empty where the answer is that no such order exists."""

    asked: Asked
    row: dict[str, Any] | None
    seconds: float


def one_band(random: np.random.Generator, lattices: list[Any] = LATTICES) -> Asked:
    """Draw U of either sign, T = 0 or not, and a density; half of those lie near half filling."""
    lattice = lattices[random.integers(len(lattices))]
    spread = make_lattice(lattice).spread
    U = random.uniform(0.5, 9) if random.random() < 0.7 else -random.uniform(0.5, 7)
    T = 0.0 if random.random() < 0.2 else np.exp(random.uniform(np.log(0.003), np.log(0.5)))
    kind = random.random()
    doping = (
        random.uniform(0, 0.15 if kind < 0.5 else 1)
        if kind < 0.9
        else 1 - 10 ** random.uniform(-3, -1)
    )
    density = np.clip(1 + random.choice([-1, 1]) * doping, 0.001, 1.999)
    return {
        "lattice": lattice,
        "U": tidy(U * spread),
        "T": tidy(T * spread),
        "density": tidy(density),
    }


def magnetic(random: np.random.Generator) -> Asked:
    """Draw a field or an order, half of the time at half filling."""
    ordered = random.random() < 0.5
    asked = one_band(random, [*BIPARTITE, FRUSTRATED] if ordered else LATTICES)
    asked["U"] = abs(asked["U"])
    asked["density"] = 1.0 if random.random() < 0.5 else asked["density"]
    if ordered:
        return {**asked, "order": "any" if random.random() < 0.5 else "antiferromagnet"}
    return {
        **asked,
        "field": tidy(make_lattice(asked["lattice"]).spread * 10 ** random.uniform(-2.3, 0)),
    }


def two_orbitals(random: np.random.Generator) -> Asked:
    """Draw equal or unequal bands, with or without Hund's coupling, at any filling."""
    asked = one_band(random, ["bethe"])
    widths = [1.0, 1.0] if random.random() < 0.5 else [tidy(random.uniform(0.4, 0.9)), 1.0]
    density = (
        random.choice([1.0, 2.0, 3.0]) if random.random() < 0.6 else tidy(random.uniform(0.1, 3.9))
    )
    return {
        **asked,
        "lattice": {"name": "bethe", "t": widths},
        "U": abs(asked["U"]),
        "density": float(density),
        "J_over_U": 0.0 if random.random() < 0.25 else tidy(random.uniform(0, 0.25)),
        "crystal_field": [0.0, tidy(random.uniform(0, 0.6)) * (random.random() < 0.3)],
    }


def points(draw: Draw, count: int, first: int = 0) -> Iterator[Asked]:
    """Each point has a seed of its own, so any part of a sweep can be repeated alone."""
    return (draw(np.random.default_rng(number)) for number in range(first, first + count))


def answer(asked: Asked, sites: int) -> Answer:
    start, row = time.process_time(), None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            row = hpcdia.solve(sites=sites, **asked).as_dict()
        except hpcdia.PhaseSeparation as separation:
            row = separation.row
        except hpcdia.NoSuchBranch as error:
            row = {} if str(error).startswith("no order") else None
        except hpcdia.NotConverged:
            pass
    return Answer(asked, row, time.process_time() - start)


def disagree(one: Answer, other: Answer) -> bool:
    """Tell whether two sizes differ on the phase, or by 2e-3 in the double occupancy."""
    if not (one.row and other.row):
        return False
    phases = {(a.row or {}).get("phase") for a in (one, other)}
    apart = abs(one.row["double_occupancy"] - other.row["double_occupancy"]) > 2e-3
    return apart or (len(phases) > 1 and phases != {"metal", "bad metal"})


def main() -> None:
    four = sweep("one band", one_band, 1000, 4, "at most 400")
    six = sweep("one band", one_band, 150, 6)
    differing = [one.asked for one, other in zip(four, six) if disagree(one, other)]
    show("points at which N = 4 and 6 disagree", len(differing), "only beside a transition")
    print(*differing, sep="\n")
    sweep("field and order", magnetic, 300, 4, "at most 400")
    sweep("two orbitals", two_orbitals, 150, 2)
    sweep("two orbitals", two_orbitals, 50, 3)


def sweep(name: str, draw: Draw, count: int, sites: int, target: str = "none") -> list[Answer]:
    answers = [answer(asked, sites) for asked in points(draw, count)]
    failed = [one.asked for one in answers if one.row is None]
    show(f"failures in {count} points: {name}, N = {sites}", len(failed), "0")
    print(*failed, sep="\n", end="\n" * bool(failed))
    show("the dearest of them, in B", max(one.seconds for one in answers) / ruler(), target)
    return answers


def ruler() -> float:
    """Return B in seconds."""
    return min(_timed(sectors()) for _ in range(5))


def _timed(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def tidy(value: float) -> float:
    return float(f"{value:.4g}")
