"""The flags that `point` and `functional` share."""

from __future__ import annotations

import argparse
import logging
from typing import Any

from hpcdia.api.question import Question, ask
from hpcdia.errors import InputError
from hpcdia.lattice.built_in import BUILT_IN
from hpcdia.model.interaction import INTERACTIONS, KANAMORI
from hpcdia.model.model import PARAMAGNET
from hpcdia.numerics.threads import LARGEST_SINGLE_THREADED, fit_threads, share_of_cores
from hpcdia.potential.functional import METHODS
from hpcdia.readers.advice import FLAG
from hpcdia.readers.text import finite_number
from hpcdia.readers.units import UNITS

# Each flag of the lattice, by its key in a job's `lattice`.
_HOPPINGS = {"t": "t", "t_prime": "t_prime"}
_FILE_OPTIONS = {
    "column": "column",
    "window": "window",
    "unit": "file_unit",
    "orbitals": "pick_orbitals",
    "ordering_vector": "ordering_vector",
    "atoms": "atoms",
    "moments": "moments",
}

log = logging.getLogger(__name__)


def number(text: str) -> float:
    try:
        return finite_number("the value", text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def numbers(text: str) -> list[float]:
    return [number(word) for word in text.split(",")]


def number_lists(text: str) -> list[list[float]]:
    return [numbers(row) for row in text.split(";")]


def add_model(parser: argparse.ArgumentParser, orders: tuple[str, ...]) -> Any:
    """Add the flags of the model, and return the group in which `--mu` excludes others."""
    model = parser.add_argument_group("the model")
    add = model.add_argument
    add("-U", type=number, required=True, help="interaction")
    add("-T", required=True, help="temperature: an energy, or as 300K where the unit is known")
    add("--field", type=number, metavar="H", help="h in -h (n_up - n_down)")
    add("--order", help=f"{', '.join(orders)}, or several with commas (default: {PARAMAGNET})")
    add("--cluster", type=_shape, metavar="SHAPE", help="2 or 4 on the chain, 2,2 in a plane")
    add("--unit", help=f"of energies: {', '.join(UNITS)} (default: the band's own)")
    filling = model.add_mutually_exclusive_group()
    filling.add_argument("--mu", type=number, help="chemical potential (default: half filling)")
    _add_lattice(parser.add_argument_group("the lattice").add_argument)
    _add_orbitals(parser.add_argument_group("several orbitals").add_argument)
    add = parser.add_argument
    add("--method", type=str.lower, choices=METHODS, default="matsubara", help="the route to Ω")
    add("--json", action="store_true", help="print one JSON object")
    return filling


def question_of(arguments: argparse.Namespace) -> Question:
    """Return the checked model. Log what a band file holds, and what looks like a slip."""
    given = {**vars(arguments), "lattice": _lattice(arguments), "t_prime": None}
    if arguments.occupation is not None:
        if arguments.double_counting is None:
            raise InputError("--occupation goes with a formula of --double-counting")
        formula = arguments.double_counting
        given["double_counting"] = {"formula": formula, "occupation": arguments.occupation}
    question = ask(given, FLAG)
    lattice = question.setup.lattice
    if lattice.name not in BUILT_IN:
        log.info("%s", lattice.summary())
    for message in question.warnings:
        log.warning("%s", message)
    return question


def use_cores(sites: int) -> None:
    """Let BLAS use this process's cores, if the matrices are large enough to gain from them."""
    if sites > LARGEST_SINGLE_THREADED:
        fit_threads(sites, share_of_cores())


def _add_lattice(add: Any) -> None:
    names = ", ".join(BUILT_IN)
    files = "or a DOS table, a Wannier90 _hr.dat or _tb.dat, or an H(k) file (default: bethe)"
    add("--lattice", default="bethe", metavar="NAME|FILE", help=f"{names}; {files}")
    add("--t", type=_hoppings, help="hopping (default: 1), or one for each orbital, as --t=0.5,1")
    add("--t-prime", type=_hoppings, help="next-neighbour hopping of the square or Bethe lattice")
    add("--column", help="the column of a DOS file that holds the band")
    add("--window", type=number, nargs=2, metavar=("LOW", "HIGH"), help="its energy range")
    add("--file-unit", metavar="UNIT", help="the unit of a band file that does not state it")
    add("--pick-orbitals", type=numbers, metavar="LIST", help="Wannier functions to keep, from 1")
    add("--ordering-vector", type=numbers, metavar="LIST", help="of Néel order, as 0.5,0.5,0")
    add("--atoms", type=number_lists, metavar="LISTS", help="of Wannier functions, as '1,2;3,4'")
    add("--moments", type=numbers, metavar="LIST", help="of the atoms in Néel order, as 1,-1")
    add("--double-counting", metavar="E|FORMULA", help="an energy, or held, fll or amf")
    add("--occupation", type=number, metavar="N", help="in that formula (default: that at U = 0)")


def _add_orbitals(add: Any) -> None:
    add("--orbitals", type=int, metavar="M", help="how many: copies of the band, or from a file")
    add("-J", "--J", type=number, help="Hund's coupling (default: 0)")
    add("--J-over-U", type=number, metavar="RATIO", help="the same, as a fraction of U")
    add("--U-prime", type=number, help="interaction between orbitals (default: U - 2J)")
    kinds = {"type": str.lower, "choices": INTERACTIONS, "default": KANAMORI}
    add("--interaction", help="density leaves out spin flips and pair hopping", **kinds)
    add("--crystal-field", type=numbers, metavar="LIST", help="an energy for each orbital")
    add("--orbital-splitting", type=number, metavar="D", help="of the last orbital above the rest")


def _shape(text: str) -> list[float]:
    return [int(n) if n.is_integer() else n for n in numbers(text.lower().replace("x", ","))]


def _hoppings(text: str) -> float | list[float]:
    """`--t 0,5` is far likelier a decimal comma than an orbital without hopping."""
    if text.lstrip("+-").startswith("0,") and text.count(",") == 1 and "." not in text:
        number(text)
    values = numbers(text)
    return values if len(values) > 1 else values[0]


def _lattice(arguments: argparse.Namespace) -> object:
    def given(flags: dict[str, str]) -> dict[str, object]:
        values = {key: getattr(arguments, flag) for key, flag in flags.items()}
        return {key: value for key, value in values.items() if value is not None}

    hoppings, options = given(_HOPPINGS), given(_FILE_OPTIONS)
    if not hoppings and not options:
        return arguments.lattice
    named = hoppings or arguments.lattice.lower() in BUILT_IN
    return {"name" if named else "file": arguments.lattice, **hoppings, **options}
