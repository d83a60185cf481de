"""The table of `hpcdia export OUT.h5 matsubara`, which is computed from the stored baths."""

from __future__ import annotations

import argparse
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hpcdia.cli.flags import number
from hpcdia.errors import InputError
from hpcdia.results.local import SPINS
from hpcdia.results.one_particle import MATSUBARA_COUNT
from hpcdia.results.table import Row
from hpcdia.scans.tables import CONVERGED

NAME = "matsubara"
_PLACE = ("sites", "U", "T", "mu", "branch")
_FUNCTIONS = {"G_lattice": "green", "G": "impurity_green", "Sigma": "self_energy"}
COLUMNS = (
    *("row", *_PLACE, "orbital", "spin", "n", "frequency"),
    *(f"{name}_{part}" for name in _FUNCTIONS for part in ("real", "imag")),
)


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(f"for the table {NAME}").add_argument
    add("--row", type=int, action="append", help="a row of points, from 0; may be repeated")
    add("--frequencies", type=int, help=f"on each side of 0 (default: {MATSUBARA_COUNT})")
    add("--beta", type=number, help="the spacing of the frequencies for rows at T = 0")


def is_configured(arguments: argparse.Namespace) -> bool:
    return (arguments.row, arguments.frequencies, arguments.beta) != (None, None, None)


def rows(points: Sequence[Row], arguments: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """Check the options before anything is printed, and return the lines as a generator."""
    solved = [index for index, row in enumerate(points) if row["status"] == CONVERGED]
    if missing := sorted(set(arguments.row or ()).difference(solved)):
        raise InputError(f"row {missing[0]} is no solution among the {len(points)} rows of points")
    chosen = arguments.row or solved
    count = MATSUBARA_COUNT if arguments.frequencies is None else arguments.frequencies
    if count < 1:
        raise InputError(f"--frequencies must be at least 1, not {count}")
    if any(points[index]["T"] == 0 for index in chosen) and not (arguments.beta or 0) > 0:
        raise InputError("rows at T = 0 need a positive --beta, or pick others with --row")
    return (line for i in chosen for line in _lines(i, points[i], count, arguments.beta))


def _lines(index: int, row: Row, count: int, beta: float | None) -> Iterator[dict[str, Any]]:
    table = row.solution().matsubara(count, beta=None if row["T"] else beta)
    place = (index, *(row[name] for name in _PLACE))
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
