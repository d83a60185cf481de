"""The table of `hpcdia export OUT.h5 matsubara`, which is computed from the stored baths."""

from __future__ import annotations

import argparse
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hpcdia.errors import InputError
from hpcdia.results.local import SPINS
from hpcdia.results.one_particle import MATSUBARA_COUNT, MOST_FREQUENCIES
from hpcdia.results.table import Row
from hpcdia.scans.tables import CONVERGED

NAME = "matsubara"
PLACE = ("sites", "U", "T", "mu", "branch")
_FUNCTIONS = {"G_lattice": "green", "G": "impurity_green", "Sigma": "self_energy"}
COLUMNS = (
    *("row", *PLACE, "orbital", "spin", "n", "frequency"),
    *(f"{name}_{part}" for name in _FUNCTIONS for part in ("real", "imag")),
)


def rows(points: Sequence[Row], arguments: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """Check the options before anything is printed, and return the lines as a generator."""
    chosen, count = chosen_rows(points, arguments), frequency_count(arguments, MATSUBARA_COUNT)
    if any(points[index]["T"] == 0 for index in chosen) and not (arguments.beta or 0) > 0:
        raise InputError("rows at T = 0 need a positive --beta, or pick others with --row")
    return (line for i in chosen for line in _lines(i, points[i], count, arguments.beta))


def chosen_rows(points: Sequence[Row], arguments: argparse.Namespace) -> list[int]:
    solved = [index for index, row in enumerate(points) if row["status"] == CONVERGED]
    if missing := sorted(set(arguments.row or ()).difference(solved)):
        raise InputError(f"row {missing[0]} is no solution among the {len(points)} rows of points")
    return arguments.row or solved


def frequency_count(arguments: argparse.Namespace, default: int) -> int:
    count = default if arguments.frequencies is None else arguments.frequencies
    if not 1 <= count <= MOST_FREQUENCIES:
        raise InputError(
            f"--frequencies must be at least 1 and at most {MOST_FREQUENCIES:,}, not {count}"
        )
    return count


def _lines(index: int, row: Row, count: int, beta: float | None) -> Iterator[dict[str, Any]]:
    table = row.solution().matsubara(count, beta=None if row["T"] else beta)
    place = (index, *(row[name] for name in PLACE))
    for flavour in range(len(table.green)):
        functions = (getattr(table, name)[flavour] for name in _FUNCTIONS.values())
        # A function without interaction has no G'.
        parts = [
            [None if np.isnan(value) else number for value, number in zip(values, part.tolist())]
            for values in functions
            for part in (values.real, values.imag)
        ]
        for values in zip(table.n.tolist(), table.frequency.tolist(), *parts):
            yield dict(zip(COLUMNS, (*place, flavour // 2, SPINS[flavour % 2], *values)))
