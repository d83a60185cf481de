"""hpcdia plot: every figure that a result file allows, as PNG and PDF."""

from __future__ import annotations

import argparse
import logging
from pathlib import Path

from hpcdia.errors import NoSolution
from hpcdia.plots import figures, save
from hpcdia.plots.maps import OBSERVABLES
from hpcdia.storage.results import load

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", type=Path, metavar="OUT.h5", help="the output of a run")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="DIR",
        help="the folder for the figures; default: OUT-plots, beside OUT.h5",
    )
    parser.add_argument(
        "--compare",
        type=Path,
        metavar="FILE",
        help="lay other methods' points over the phase diagram: a table with the columns U, T "
        "and optionally label and line",
    )
    parser.add_argument(
        "--map",
        action="append",
        default=[],
        metavar="OBSERVABLE",
        help=f"map this over U and T, in place of double_occupancy; may be repeated. "
        f"One of: {', '.join(OBSERVABLES)}",
    )


def execute(arguments: argparse.Namespace) -> int:
    path = arguments.results
    results = load(path)
    drawn = figures(results, compare=arguments.compare, observables=arguments.map)
    for table, count in results.failures().items():
        log.warning("%s: rows without a converged result are left out: %d", table, count)
    if not drawn:
        raise NoSolution(
            f"{path} has nothing to draw: a curve needs three points along U or mu, and a map "
            "two values each of U and T; 'hpcdia export' prints the numbers"
        )
    for written in save(drawn, arguments.output or path.with_name(f"{path.stem}-plots")):
        print(written, flush=True)
    return 0
