"""Fit the `Factors` of the uncertainties on one set of seeded cases, and check them on another.

A result's true error is taken to be its distance from the same with a larger bath.
"""

from __future__ import annotations

import cProfile
import pstats
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any, Callable, NamedTuple

import numpy as np
from scipy.optimize import minimize

import hpcdia
from benchmarks import cases, line_cases
from benchmarks.report import show
from hpcdia.model.order import PARAMETERS
from hpcdia.scans.rows import point_results
from hpcdia.scans.task import Row
from hpcdia.scans.uncertainty import FACTORS, Factors, Quality, line_errors, point_errors, rounded

# The numbers of the cases, for each kind of point and for each kind of line.
FITTED = range(60), range(8)
UNSEEN = range(60, 90), range(8, 16)

# The fit aims to cover these shares, so that each kind of model by itself keeps 85%. Lines have
# few independent cases, since each lattice has one critical point.
_AIM_OF_POINTS, _AIM_OF_LINES = 0.95, 0.98
# Two sizes that agree to this differ only by the numerical error, which is no measure of width.
_NUMERICAL = 3e-8
# An error beyond these multiples of the uncertainty has no further pull on the fit.
_OUTLIERS = np.log([0.01, 20])
_SIZES = ("N = 2", "N > 2")
_OF_LINES = ("mott_line", "mott_line_at_zero", "critical_T", "crossover")


class Comparison(NamedTuple):
    """One row, with the true error of each of its results."""

    kind: str
    sites: int
    errors: dict[str, float]
    estimate: Callable[[Factors], dict[str, Any]]

    def pairs(self, factors: Factors) -> Iterator[tuple[str, float, float]]:
        """Yield the name, the error and the uncertainty of each result that is not exact."""
        estimated = self.estimate(factors)
        for name, error in self.errors.items():
            uncertainty = estimated[name]
            if uncertainty := float(uncertainty if np.isscalar(uncertainty) else max(uncertainty)):
                yield name, error, uncertainty


def of_point(kind: str, number: int) -> list[Comparison]:
    solved = cases.solutions(kind, number).values()
    return compared(kind, [point_results(*solution) for solution in solved])


def compared(kind: str, results: Sequence[tuple[Row, Quality]]) -> list[Comparison]:
    """Compare each size with the last, unless the search has left that one a bath as poor."""
    if not results:
        return []
    *smaller, (truth, best) = results
    return [
        Comparison(
            kind,
            row["sites"],
            _errors(row, truth, point_errors(row, quality)),
            partial(point_errors, row, quality),
        )
        for row, quality in smaller
        if best.residual + best.force < (quality.residual + quality.force) / 2
    ]


def of_lines(kind: str, number: int) -> list[Comparison]:
    return compared_lines(kind, *line_cases.rows(kind, number))


def compared_lines(
    kind: str, spread: float, sizes: dict[int, dict[tuple[Any, ...], Row]]
) -> list[Comparison]:
    *smaller, largest = sizes.values()
    found = []
    for key, row in (item for rows in smaller for item in rows.items()):
        truth, table = largest.get(key), key[0]
        if truth and (table != "widom" or truth["T"] == row["T"]):
            estimate = partial(line_errors, table, row, spread)
            errors = _errors(row, truth, estimate(FACTORS))
            found.append(Comparison(kind, row["sites"], errors, estimate))
    return found


def _errors(row: Row, truth: Row, names: Iterable[str]) -> dict[str, float]:
    known = (name for name in names if row.get(name) is not None and truth.get(name) is not None)
    return {name: float(np.abs(np.subtract(row[name], truth[name])).max()) for name in known}


def fitted(
    comparisons: Sequence[Comparison],
    names: Sequence[str],
    aim: float,
    start: Factors = FACTORS,
) -> Factors:
    """Return the factors with the `names` fitted, by a quantile regression of the log errors."""

    def factors_of(logarithms: np.ndarray) -> Factors:
        return start._replace(**dict(zip(names, np.exp(logarithms).tolist())))

    def loss(logarithms: np.ndarray) -> float:
        factors = factors_of(logarithms)
        pairs = (pair for one in comparisons for pair in one.pairs(factors))
        shares = np.array([error / bar for _, error, bar in pairs if error > _NUMERICAL])
        misses = np.clip(np.log(shares), *_OUTLIERS)
        return float(np.maximum(aim * misses, (aim - 1) * misses).sum())

    first = np.zeros(len(names))  # so that the result does not depend on the stored factors
    best = minimize(loss, first, method="Powell", options={"xtol": 1e-2, "ftol": 1e-4})
    return Factors(*rounded(factors_of(best.x)))


def fit(points: Sequence[Comparison], lines: Sequence[Comparison]) -> Factors:
    of_points = [name for name in Factors._fields if name not in _OF_LINES]
    return fitted(lines, _OF_LINES, _AIM_OF_LINES, fitted(points, of_points, _AIM_OF_POINTS))


def coverage(pairs: Iterable[tuple[float, float]]) -> tuple[float, float]:
    """Return the share that is covered, and the median of the uncertainty over the error."""
    error, uncertainty = np.array(list(pairs)).T
    resolved = error > _NUMERICAL
    width = np.median(uncertainty[resolved] / error[resolved]) if resolved.any() else np.nan
    return float(np.mean(error <= uncertainty)), float(width)


def report(comparisons: Sequence[Comparison], factors: Factors) -> None:
    cells: dict[str, dict[str, list[tuple[float, float]]]] = {}
    for one in comparisons:
        for name, *pair in one.pairs(factors):
            of_kinds = cells.setdefault("amplitude" if name in PARAMETERS else name, {})
            for kind in ("all", _SIZES[one.sites > 2], one.kind):
                of_kinds.setdefault(kind, []).append(tuple(pair))
    kinds = ["all", *_SIZES, *dict.fromkeys(one.kind for one in comparisons)]
    print("the share that is covered, the median of uncertainty over error, and the cases")
    print(" " * 20, *(f"{kind:>16}" for kind in kinds))
    for name, of_kinds in cells.items():
        texts = {
            k: "{:4.0%} {:5.1f} {:3d}".format(*coverage(p), len(p)) for k, p in of_kinds.items()
        }
        print(f"{name:<20}", *(f"{texts.get(kind, ''):>16}" for kind in kinds))
    shares = [coverage(of[kind])[0] for of in cells.values() for kind in kinds[3:] if kind in of]
    covered, width = coverage(pair for of_kinds in cells.values() for pair in of_kinds["all"])
    show("% of all results that are covered", 100 * covered, "at least 85")
    show(f"cells below 85%, of {len(shares)}", sum(share < 0.85 for share in shares), "0")
    show("median of the uncertainty over the error", width, "at most 5")


def solved(numbers: tuple[Iterable[int], Iterable[int]]) -> list[list[Comparison]]:
    """Return the comparisons of the points and those of the lines, computed on all cores."""
    found = []
    with ProcessPoolExecutor() as pool:
        for solve, kinds, some in zip(
            (of_point, of_lines), (cases.KINDS, line_cases.KINDS), numbers
        ):
            asked = [(kind, number) for kind in kinds for number in some]
            found.append([one for case in pool.map(solve, *zip(*asked)) for one in case])
    return found


def share_of_time(**asked: Any) -> float:
    """Return the time of the estimate over that of the rest of a point."""
    hpcdia.solve(**asked)  # which fills the caches
    with cProfile.Profile() as profile:
        hpcdia.solve(**asked)
    times = pstats.Stats(profile).get_stats_profile().func_profiles
    parts = ("time_rule", "bath_error", "quality_of", "point_uncertainties")
    estimate = sum(times[name].cumtime for name in parts)
    return estimate / (max(entry.cumtime for entry in times.values()) - estimate)


def main() -> None:
    shares = [share_of_time(U=2, T=0.05, density=n, sites=N) for n in (1, 0.8) for N in (2, 4, 6)]
    show("% that the estimate adds to a point, at most", 100 * max(shares), "at most 25")
    factors = fit(*solved(FITTED))
    print(factors, "is fitted; hpcdia has", "the same" if factors == FACTORS else FACTORS)
    for comparisons in solved(UNSEEN):
        report(comparisons, factors)
