"""hpcdia point: solve one point."""

from __future__ import annotations

import argparse
import json

from hpcdia.api import solve
from hpcdia.cli.layout import print_fields
from hpcdia.cli.physics import add_model, lattice_of, number, use_cores
from hpcdia.scans.survey import BRANCHES


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    add = parser.add_argument
    add("--sites", type=int, required=True, help="the impurity and its bath levels: 2 to 8")
    add("--branch", type=str.lower, choices=BRANCHES, default="stable", help="default: stable")
    filling = parser.add_mutually_exclusive_group()
    filling.add_argument("--mu", type=number, help="chemical potential")
    filling.add_argument("--density", type=number, help="electrons per site (default: 1)")


def execute(arguments: argparse.Namespace) -> int:
    names = ("U", "T", "sites", "branch", "mu", "density", "method")
    asked = {name: getattr(arguments, name) for name in names}
    use_cores(arguments.sites)
    row = solve(lattice=lattice_of(arguments), **asked).as_dict()
    if arguments.json:
        print(json.dumps(row, allow_nan=False))
        return 0
    lists = {name: " ".join(f"{value:.6g}" for value in row[name]) for name in ("eps", "V")}
    errors = {name: f"{row[name]:.1e}" for name in ("dmft_residual", "omega_error")}
    print_fields({**row, "omega": f"{row['omega']:.12g}", **lists, **errors})
    return 0
