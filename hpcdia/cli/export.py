"""hpcdia export: one table, as CSV, JSON or plain text."""

from __future__ import annotations

import argparse
import csv
import json
import sys
from pathlib import Path

from hpcdia.cli import matsubara, self_energy
from hpcdia.cli.flags import number
from hpcdia.errors import InputError
from hpcdia.results.reading import load
from hpcdia.results.table import COLUMNS

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_COMPUTED = {module.NAME: module for module in (matsubara, self_energy)}
# The tables to which each flag applies.
_FLAGS = {
    **dict.fromkeys(("row", "frequencies"), tuple(_COMPUTED)),
    **{"beta": (matsubara.NAME,), "window": (self_energy.NAME,)},
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("output", type=Path, metavar="OUT.h5", help="the output of a run")
    parser.add_argument("table", choices=[*COLUMNS, *_COMPUTED], help="the table to print")
    formats = "text has spaces between the columns, and # before their names (default: csv)"
    parser.add_argument("--format", choices=("csv", "json", "text"), default="csv", help=formats)
    add = parser.add_argument_group(f"for the tables {' and '.join(_COMPUTED)}").add_argument
    add("--row", type=int, action="append", help="a row of points, from 0; may be repeated")
    add("--frequencies", type=int, help="on each side of the middle (default: 1024 and 1000)")
    add("--beta", type=number, help=f"{matsubara.NAME}: the spacing for rows at T = 0")
    add(
        "--window",
        type=number,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help=f"{self_energy.NAME}: its range",
    )


def execute(arguments: argparse.Namespace) -> int:
    results = load(arguments.output)
    for flag, tables in _FLAGS.items():
        if getattr(arguments, flag) is not None and arguments.table not in tables:
            raise InputError(f"--{flag} is for the table {' or '.join(tables)}")
    if module := _COMPUTED.get(arguments.table):
        table, columns = module.rows(results.points, arguments), module.COLUMNS
    else:
        table = getattr(results, arguments.table)
        columns = tuple(column.name for column in COLUMNS[arguments.table])
    if arguments.format == "text":
        print("#", *columns)
        for row in table:
            print(*map(_word, row.values()))
    elif arguments.format == "json":
        print("[" + ",\n ".join(json.dumps(row, allow_nan=False) for row in table) + "]")
    else:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(map(_cell, row.values()) for row in table)
    return 0


def _cell(value: object) -> object:
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return f"'{value}"  # a spreadsheet would run it as a formula
    return json.dumps(value) if isinstance(value, (bool, list)) else value


def _word(value: object) -> str:
    """Return a cell without spaces."""
    if isinstance(value, str):
        return "_".join(value.split()) or "-"
    return "nan" if value is None else json.dumps(value, separators=(",", ":"))
