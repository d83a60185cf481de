"""How often does an uncertainty reach the value of a larger bath, and how much too wide is it?

The constants of the estimate were set on the cases below number 80, and from 10,000 on.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from benchmarks import sweep
from benchmarks.report import show
from benchmarks.sweep import Asked, tidy

_RESPONSES = ("specific_heat", "compressibility", "spin_susceptibility")
OBSERVABLES = (
    *("omega", "free_energy", "energy", "mu", "density", "double_occupancy", "entropy", "Z"),
    *("magnetisation", "staggered_magnetisation", "pair_amplitude"),
    *_RESPONSES,
)
_SYMMETRIC = ["bethe", "chain", "square", "cubic", "hypercubic"]
# Two sizes that agree to this differ only by the numerical error, which is no measure of width.
_NUMERICAL = 1e-8

Row = dict[str, Any]


class Case(NamedTuple):
    """The last of the `sizes` is the reference."""

    asked: Asked
    sizes: tuple[int, ...]


class Comparison(NamedTuple):
    observable: str
    sites: int
    distance: float
    uncertainty: float


def case(number: int) -> Case:
    """Each twenty cases hold every kind of model."""
    random, kind = np.random.default_rng(number), number % 20
    if kind < 2:
        near_critical = {"U": random.uniform(4.5, 4.85), "T": random.uniform(0.047, 0.065)}
        return Case({name: tidy(value) for name, value in near_critical.items()}, (2, 4, 6))
    if kind < 5:
        asked = {**sweep.one_band(random, _SYMMETRIC), "density": 1.0}
        return Case(asked, (2, 4, 6, 8))
    if kind < 12:
        asked = sweep.one_band(random)
        if kind < 7 and (row := sweep.answer(asked, 2).row):
            asked = {**asked, "density": None, "mu": tidy(row["mu"])}
        return Case({**asked, "responses": kind > 8}, (2, 4, 6))
    if kind < 17:
        return Case(sweep.magnetic(random), (2, 4, 6))
    if kind < 19:
        return Case(sweep.two_orbitals(random), (2, 3))
    asked = {"U": random.uniform(1, 6), "J_over_U": random.uniform(0.05, 0.2), "orbitals": 3}
    return Case({**{n: tidy(v) for n, v in asked.items()}, "orbitals": 3, "T": 0.0}, (2, 3))


def rows_of(one: Case) -> dict[int, Row]:
    """Return the stable solution at each size that has a uniform one."""
    rows = {sites: sweep.answer(one.asked, sites).row for sites in one.sizes}
    return {sites: row for sites, row in rows.items() if row and row["status"] == "converged"}


def comparisons(rows: dict[int, Row]) -> Iterator[Comparison]:
    """Leave out what was given, and what a symmetry fixes."""
    *sizes, largest = rows or [0]
    for sites in sizes:
        for name in OBSERVABLES:
            value, truth = rows[sites][name], rows[largest][name]
            if None not in (value, truth) and (uncertainty := rows[sites][f"{name}_uncertainty"]):
                yield Comparison(name, sites, abs(value - truth), uncertainty)


def coverage(compared: Iterable[Comparison]) -> tuple[float, float]:
    """Return the share that is covered, and the median of uncertainty over distance."""
    distance, uncertainty = np.array([one[2:] for one in compared]).T
    resolved = distance > _NUMERICAL
    width = np.median(uncertainty[resolved] / distance[resolved]) if resolved.any() else np.nan
    return float(np.mean(distance <= uncertainty)), float(width)


def report(solved: Iterable[dict[int, Row]]) -> None:
    compared = [one for rows in solved for one in comparisons(rows)]
    print("covered (at least 85%), too wide in the median (at most 15), cases; at N = 2, 4, 6")
    for name in OBSERVABLES:
        cells = []
        for sites in (2, 4, 6):
            if own := [one for one in compared if one[:2] == (name, sites)]:
                cells.append("{:4.0%} {:5.1f} {:4d}".format(*coverage(own), len(own)))
        print(f"{name:<26}{'     '.join(cells)}")


def cooling(number: int, length: int = 3) -> list[float]:
    """Return how far the responses of a doped scan in T at N = 4 lie from N = 6, in their bars."""
    random = np.random.default_rng(number)
    asked = {"U": tidy(random.uniform(3, 9)), "density": tidy(random.uniform(0.6, 0.95))}
    shares = []
    for T in np.exp(random.uniform(np.log(0.008), np.log(0.04))) * 1.07 ** np.arange(length):
        rows = rows_of(Case({**asked, "T": tidy(T), "responses": True}, (4, 6)))
        shares += [c.distance / c.uncertainty for c in comparisons(rows) if c[0] in _RESPONSES]
    return shares


def main() -> None:
    report(rows_of(case(number)) for number in range(80, 240))
    worst = max(share for number in range(20) for share in cooling(number))
    show("responses at N = 4 against 6, in uncertainties, at worst", worst, "at most 2")
