"""Which rows belong together in a figure.

Rows are sorted by their targets, which say what a scan held fixed: μ or the density, J or J/U.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from itertools import groupby
from math import isclose
from typing import Any, NamedTuple, TypeVar

import numpy as np
from matplotlib.figure import Figure

from hpcdia.model.model import AXES
from hpcdia.plots.wording import of_orbitals
from hpcdia.results.reading import Results
from hpcdia.scans.requested import requested_columns
from hpcdia.scans.tables import CONVERGED
from hpcdia.scans.task import Row, Target

Answers = dict[Target, list[Row]]
Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)

SETTINGS = ("sites", *AXES, "order")  # what tells one curve from another
_VANISHING_Z = 1e-3  # a band insulator or an antiferromagnet keeps a larger one


class Sketch(NamedTuple):
    """A figure that is drawn only if it is wanted, and the settings that identify it."""

    draw: Callable[[], Figure]
    subject: Mapping[str, Any]


def answers(results: Results, table: str, where: Mapping[str, Any]) -> Answers:
    """Return the rows of each target, without the targets that contradict `where`."""
    found: Answers = {}
    pairs = zip(results.row_targets(table), getattr(results, table))
    for target, group in groupby(pairs, key=lambda pair: pair[0]):
        target, rows = _spelled_out(target, results.lattice), [row for _, row in group]
        if all(_admits(target, name, value) for name, value in where.items()):
            found.setdefault(target, rows)
    return found


def agrees(value: Any, wanted: Any) -> bool:
    """Tell whether a setting is the wanted one, to the digits that a title shows."""
    return isclose(value, wanted, rel_tol=5e-4) if isinstance(value, float) else value == wanted


def settings(target: Target, *free: str) -> dict[str, Any]:
    """Return what a target holds fixed, except the `free` names."""
    held = target if target.J_over_U is None else without(target, "J")
    return {name: getattr(held, name) for name in SETTINGS if name not in free}


def without(target: Target, *names: str) -> Target:
    blank: dict[str, Any] = dict.fromkeys(names)
    return target._replace(**blank)


def is_converged(row: Row) -> bool:
    return row.get("status", CONVERGED) == CONVERGED


def converged(rows: Iterable[Row]) -> list[Row]:
    return [row for row in rows if is_converged(row)]


def value_of(row: Row, name: str) -> Any:
    """Return a cell, or None if it has no meaning: only a metal has quasiparticles.

    At T = 0 the Z of an insulator is exactly 0, and ends the curve of its metal.
    """
    if not is_converged(row):
        return None
    if name in ("Z", "orbital_Z"):
        phase = row.get("phase") or ("insulator" if row["branch"] == "insulator" else "metal")
        is_exact = phase == "insulator" and row.get("T") == 0 and row.get("stable")
        if is_exact and not np.any(np.greater(row.get(name) or 0, _VANISHING_Z)):
            return row.get(name)
        if phase != "metal" and (name, phase) != ("orbital_Z", "orbital-selective"):
            return None
    return row.get(name)


def column(rows: Iterable[Row], name: str) -> list[float]:
    """Return a column with NaN, which matplotlib leaves out, wherever there is no result."""
    return [np.nan if (value := value_of(row, name)) is None else value for row in rows]


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    """Group items by a key. Groups and items keep their order."""
    groups: dict[Key, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def thinned(items: Sequence[Item], most: int) -> list[Item]:
    """Return at most `most` items, evenly spread from the first to the last."""
    places = np.linspace(0, len(items) - 1, min(most, len(items)))
    return [items[round(place)] for place in places]


class Grid:
    """The targets of the grid scans, lined up along each axis that they vary."""

    def __init__(self, points: Answers) -> None:
        self.points = {target: rows for target, rows in points.items() if target.kind == "grid"}
        self.lines = {axis: self._lines(axis) for axis in AXES}
        lengths: dict[Target, dict[str, int]] = {target: {} for target in self.points}
        for axis, lines in self.lines.items():
            for line in lines:
                for target in line:
                    lengths[target][axis] = len(line)
        # The axes of the lines through each target, the longest first.
        self.axes = {
            t: sorted(length, key=length.__getitem__, reverse=True) for t, length in lengths.items()
        }

    def _lines(self, axis: str) -> list[list[Target]]:
        given = [target for target in self.points if getattr(target, axis) is not None]
        if len({getattr(target, axis) for target in given}) < 2:
            return []
        given.sort(key=lambda target: getattr(target, axis))
        lines = grouped(given, lambda target: without(target, axis))
        return [line for line in lines.values() if len(line) > 1]


def _spelled_out(target: Target, lattice: Mapping[str, Any]) -> Target:
    """Write out half filling and the lattice's own t′, so that equal models compare equal."""
    requested = requested_columns(target, int(lattice.get("functions", lattice.get("orbitals", 1))))
    target = target._replace(density=requested["requested_density"])
    if target.t_prime is None and len(values := of_orbitals(lattice, "t_prime") or [0]) == 1:
        target = target._replace(t_prime=float(values[0]))
    return target


def _admits(target: Target, name: str, wanted: Any) -> bool:
    value = getattr(target, name)
    if value is None:
        return name in ("U", "T")  # the scan finds it or runs along it
    if target.kind == "boundaries" and name == "T":
        return True
    return agrees(value, wanted)
