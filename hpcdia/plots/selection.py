"""Which rows belong together in a figure."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from math import isclose
from typing import Any, NamedTuple, TypeVar

import numpy as np
from matplotlib.figure import Figure

from hpcdia.plots.style import equations
from hpcdia.scans.tables import CONVERGED
from hpcdia.scans.task import Row

Sketch = Callable[[], Figure]  # a figure that is drawn only if it is wanted
Item = TypeVar("Item")

_DENSITY_DIGITS = 5


class Filling(NamedTuple):
    """What stays fixed while U and T vary: the chemical potential, or the density."""

    mu: float | None
    density: float | None

    def caption(self) -> str:
        return equations(mu=self.mu, density=None if self.density == 1 else self.density)


def converged(rows: Iterable[Row]) -> list[Row]:
    return [row for row in rows if row["status"] == CONVERGED]


def column(rows: Iterable[Row], name: str) -> list[float]:
    """Return a column with NaN, which matplotlib leaves out, wherever there is no result."""
    return [
        np.nan if row.get("status", CONVERGED) != CONVERGED or row[name] is None else row[name]
        for row in rows
    ]


def grouped(rows: Iterable[Row], *columns: str) -> dict[tuple[Any, ...], list[Row]]:
    """Group the rows by some columns. Groups and rows keep their order."""
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row[name] for name in columns), []).append(row)
    return groups


class Points:
    """The points table, sorted out once for all the figures that are drawn from it."""

    def __init__(self, rows: Sequence[Row], centre: float) -> None:
        self.converged = converged(rows)
        self.fillings = _by_filling(self.converged, centre)
        self._position = {id(row): position for position, row in enumerate(rows)}
        self._failed = grouped((row for row in rows if row["status"] != CONVERGED), "sites", "T")

    def follows(self, before: Row, row: Row) -> bool:
        """Tell whether two rows are neighbours in the table."""
        return self._position[id(row)] == self._position[id(before)] + 1

    def failed_temperatures(self, sites: int) -> set[float]:
        return {T for size, T in self._failed if size == sites}

    def failed_beside(self, row: Row, axis: str) -> list[Row]:
        """Return the failed points on the line through `row` along U or mu."""
        failed = self._failed.get((row["sites"], row["T"]), [])
        in_line = (other for other in failed if axis == "U" or other["U"] == row["U"])
        return [other for other in in_line if other[axis] is not None]


def _by_filling(rows: Sequence[Row], centre: float) -> dict[Filling, list[Row]]:
    """Return the families of converged points that span several U, with half filling first.

    A row has both μ and the density, and does not say which of them its scan fixed. Only a fixed μ
    recurs exactly at another U.
    """
    families = {
        Filling(mu, None): group for (mu,), group in grouped(rows, "mu").items() if _spans(group)
    }
    # On a Mott plateau every μ has density 1. Where it is known, the middle one stands for all.
    halves = [row for row in rows if isclose(row["mu"], centre + row["U"] / 2, rel_tol=1e-12)]
    halves = [row for row in halves if round(row["density"], _DENSITY_DIGITS) == 1]
    for row in [row for row in rows if Filling(row["mu"], None) not in families]:
        filling = Filling(None, round(row["density"], _DENSITY_DIGITS))
        families.setdefault(filling, []).append(row)
    if _spans(halves):
        families[Filling(None, 1)] = halves
    order = sorted(families, key=lambda filling: filling.density != 1)
    return {filling: families[filling] for filling in order if _spans(families[filling])}


def _spans(rows: Sequence[Row]) -> bool:
    return any(row["U"] != rows[0]["U"] for row in rows)


def thinned(items: Sequence[Item], most: int) -> list[Item]:
    """Return at most `most` items, evenly spread from the first to the last."""
    places = np.linspace(0, len(items) - 1, min(most, len(items)))
    return [items[round(place)] for place in places]
