"""hpcdia plot: every figure that a result file allows, as PNG and PDF."""

from __future__ import annotations

import argparse
import logging
from functools import partial
from pathlib import Path

from hpcdia.cli.flags import number
from hpcdia.errors import NoSolution
from hpcdia.model.model import AXES
from hpcdia.plots.catalogue import OBSERVABLES
from hpcdia.plots.gallery import figures, save
from hpcdia.plots.selection import SETTINGS
from hpcdia.plots.view import View
from hpcdia.readers.text import choose
from hpcdia.results.reading import load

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
        help=f"map this over a grid's two axes, in place of double_occupancy; may be repeated. "
        f"One of: {', '.join(OBSERVABLES)}",
    )
    parser.add_argument(
        "--curve",
        action="append",
        default=[],
        type=partial(_pair, ":", "entropy:T"),
        metavar="OBSERVABLE:AXIS",
        help=f"draw this too, as in entropy:T or T_N:density; may be repeated. "
        f"The axes: {', '.join(AXES)}",
    )
    parser.add_argument(
        "--phases",
        type=partial(_pair, ":", "density:T"),
        metavar="AXIS:AXIS",
        help="draw the stable phases and their lines over these two axes",
    )
    parser.add_argument(
        "--where",
        action="append",
        default=[],
        type=partial(_pair, "=", "sites=4"),
        metavar="NAME=VALUE",
        help="draw only the results with this value of sites, order or an axis; may be repeated",
    )
    add = parser.add_argument_group("for spectra").add_argument
    add("--window", type=number, nargs=2, metavar=("LOW", "HIGH"), help="the range of energies")
    add(
        "--path",
        type=_corner,
        nargs="+",
        metavar="LABEL:K",
        help="the corners of the path in reduced coordinates, as in G:0,0,0 X:0.5,0,0",
    )
    add("--fermi-cutoff", action="store_true", help="show only the occupied states")
    add("--resolution", type=number, help="blur by a Gaussian of this full width at half maximum")


def execute(arguments: argparse.Namespace) -> int:
    logging.getLogger("fontTools").setLevel(logging.ERROR)  # it warns of the dates in some fonts
    path = arguments.results
    results = load(path)
    where = {choose("setting", name, SETTINGS): value for name, value in arguments.where}
    asked = {"curves": arguments.curve, "maps": arguments.map, "phases": arguments.phases}
    asked.update({name: getattr(arguments, name) for name in View._fields})
    drawn = figures(results, compare=arguments.compare, **asked, **where)
    for table, count in results.failures().items():
        log.warning("%s: rows without a converged result are left out: %d", table, count)
    if not drawn:
        raise NoSolution(
            f"{path} has nothing to draw: no converged result agrees with the settings, or they "
            "form no curve; 'hpcdia export' prints the numbers"
        )
    for written in save(drawn, arguments.output or path.with_name(f"{path.stem}-plots")):
        print(written, flush=True)
    return 0


def _pair(separator: str, example: str, text: str) -> tuple[str, str]:
    first, found, second = text.partition(separator)
    if not found:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form {example}")
    return first, second


def _corner(text: str) -> tuple[str, list[float]]:
    label, coordinates = _pair(":", "X:0.5,0,0", text)
    return label, list(map(number, coordinates.split(",")))
