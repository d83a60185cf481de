"""hpcdia export: one table, as CSV or JSON."""

from __future__ import annotations

import argparse
import csv
import json
import sys
from pathlib import Path

from hpcdia.cli import matsubara
from hpcdia.errors import InputError
from hpcdia.results.reading import load
from hpcdia.results.table import COLUMNS

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("output", type=Path, metavar="OUT.h5", help="the output of a run")
    parser.add_argument("table", choices=[*COLUMNS, matsubara.NAME], help="the table to print")
    parser.add_argument("--format", choices=("csv", "json"), default="csv", help="default: csv")
    matsubara.configure(parser)


def execute(arguments: argparse.Namespace) -> int:
    results = load(arguments.output)
    if arguments.table == matsubara.NAME:
        table, columns = matsubara.rows(results.points, arguments), matsubara.COLUMNS
    elif matsubara.is_configured(arguments):
        raise InputError(f"--row, --frequencies and --beta are for the table {matsubara.NAME}")
    else:
        table = getattr(results, arguments.table)
        columns = tuple(column.name for column in COLUMNS[arguments.table])
    if arguments.format == "json":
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
