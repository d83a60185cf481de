"""hpcdia functional: Ω and its gradient at a given bath."""

from __future__ import annotations

import argparse
import json

from hpcdia.api import functional
from hpcdia.cli.layout import print_fields, print_table
from hpcdia.cli.physics import add_model, lattice_of, number, use_cores


def _numbers(text: str) -> list[float]:
    return [number(word) for word in text.split(",")]


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    add = parser.add_argument
    add("--eps", type=_numbers, required=True, help="bath levels from mu, as --eps=-1,0,1")
    add("--V", type=_numbers, required=True, help="their couplings, as --V=1,0.5,1")
    add("--eps-c", type=number, default=0.0, help="shift of the impurity level (default: 0)")
    add("--mu", type=number, help="chemical potential (default: the band's centre + U/2)")


def execute(arguments: argparse.Namespace) -> int:
    names = ("U", "T", "eps", "V", "eps_c", "mu", "method")
    asked = {name: getattr(arguments, name) for name in names}
    use_cores(len(arguments.eps) + 1)
    result = functional(lattice=lattice_of(arguments), **asked)
    by_eps, by_V, by_level = result.gradient
    if arguments.json:
        gradient = {"eps": by_eps.tolist(), "V": by_V.tolist(), "eps_c": by_level}
        print(json.dumps({"omega": result.omega, "gradient": gradient}, allow_nan=False))
        return 0
    print_fields({"omega": f"{result.omega:.12g}", "dOmega/deps_c": by_level})
    columns = (arguments.eps, arguments.V, by_eps.tolist(), by_V.tolist())
    print_table(("eps", "V", "dOmega/deps", "dOmega/dV"), zip(*columns))
    return 0
