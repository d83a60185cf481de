"""hpcdia functional: Ω and its gradient at a given bath."""

from __future__ import annotations

import argparse
import json
from typing import Any

import numpy as np

from hpcdia.api.calls import functional_of
from hpcdia.api.one_particle import SPINS
from hpcdia.cli.layout import print_fields, print_table
from hpcdia.cli.physics import add_model, numbers, question_of, use_cores
from hpcdia.model.model import ANTIFERROMAGNET, PARAMAGNET


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "the bath",
        "One list serves all flavours. For one each (orbital 0 up, orbital 0 down, orbital 1 up,\n"
        "...), repeat the flag, or part the lists by semicolons: --eps='-1,1;-0.8,1.2'",
    ).add_argument
    rows: dict[str, Any] = {"type": _rows, "action": "extend", "required": True, "metavar": "LIST"}
    add("--eps", help="bath levels from mu, as --eps=-1,0,1", **rows)
    add("--V", help="their couplings, as --V=1,0.5,1", **rows)
    add("--eps-c", type=numbers, metavar="LIST", help="shift of the impurity level (default: 0)")
    add_model(parser, (PARAMAGNET, ANTIFERROMAGNET))


def execute(arguments: argparse.Namespace) -> int:
    question = question_of(arguments)
    eps, V, eps_c = (_one_or_all(getattr(arguments, name)) for name in ("eps", "V", "eps_c"))
    use_cores(question.model.orbitals * (len(arguments.eps[0]) + 1))
    result = functional_of(question, eps, V, eps_c)
    gradient = {name: np.array(own).tolist() for name, own in result.gradient._asdict().items()}
    if arguments.json:
        print(json.dumps({"omega": result.omega, "gradient": gradient}, allow_nan=False))
        return 0
    print_fields({"omega": f"{result.omega:.12g}", "dOmega/deps_c": gradient["eps_c"]})
    header = ("eps", "V", "dOmega/deps", "dOmega/dV")
    table = np.stack(np.broadcast_arrays(eps, V, gradient["eps"], gradient["V"]), axis=-1)
    if table.ndim == 2:
        print_table(header, table.tolist())
        return 0
    lines = (
        (f // 2, SPINS[f % 2], *level) for f, bath in enumerate(table.tolist()) for level in bath
    )
    print_table(("orbital", "spin", *header), lines)
    return 0


def _rows(text: str) -> list[list[float]]:
    return [numbers(row) for row in text.split(";")]


def _one_or_all(values: list[Any] | None) -> Any:
    return values[0] if values and len(values) == 1 else values
