"""The flags that `point` and `functional` share."""

from __future__ import annotations

import argparse
import logging

from hpcdia.errors import InputError
from hpcdia.lattice.base import Lattice
from hpcdia.parallel.threads import LARGEST_SINGLE_THREADED, fit_threads, share_of_cores
from hpcdia.potential.functional import METHODS
from hpcdia.readers.factory import make_lattice
from hpcdia.readers.text import finite_number


def number(text: str) -> float:
    try:
        return finite_number("the value", text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def add_model(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-U", type=number, required=True, help="interaction, in the band's unit")
    add("-T", type=number, required=True, help="temperature, in the band's unit")
    add("--lattice", default="bethe", metavar="NAME|FILE", help="the band (default: bethe)")
    add("--t", type=number, help="hopping of a built-in lattice (default: 1)")
    add("--t-prime", type=number, help="next-neighbour hopping of the square lattice")
    add("--column", help="the column of a DOS file that holds the band")
    add("--window", type=number, nargs=2, metavar=("LOW", "HIGH"), help="its energy range")
    add("--method", type=str.lower, choices=METHODS, default="matsubara", help="the route to Ω")
    add("--json", action="store_true", help="print one JSON object")


def use_cores(sites: int) -> None:
    """Let BLAS use this process's cores, if the matrices are large enough to gain from them."""
    if sites > LARGEST_SINGLE_THREADED:
        fit_threads(sites, share_of_cores())


def lattice_of(arguments: argparse.Namespace) -> Lattice:
    def given(*names: str) -> dict[str, object]:
        return {n: getattr(arguments, n) for n in names if getattr(arguments, n) is not None}

    options = given("t", "t_prime", "column", "window")
    kind = "name" if given("t", "t_prime") else "file"
    lattice = make_lattice({kind: arguments.lattice, **options} if options else arguments.lattice)
    if "t" not in lattice.parameters:
        logging.getLogger("hpcdia").info("%s", lattice.summary())
    return lattice
