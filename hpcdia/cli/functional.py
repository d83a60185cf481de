"""hpcdia functional: Ω and its gradient at a given bath."""

from __future__ import annotations

import argparse
import json
from typing import Any

import numpy as np

from hpcdia.api.calls import functional_of
from hpcdia.api.cluster import cluster_functional_of
from hpcdia.api.question import Question
from hpcdia.cli.flags import add_flags
from hpcdia.cli.layout import print_fields, print_table
from hpcdia.cli.physics import add_model, question_of, use_cores
from hpcdia.errors import InputError
from hpcdia.options import BATH
from hpcdia.results.local import SPINS


def configure(parser: argparse.ArgumentParser) -> None:
    # A cluster may have no bath, so `execute` checks for --eps and --V.
    bath = (option._replace(required=False) for option in BATH)
    add_flags(parser, "the bath (for several lists, --eps and --V may also be repeated)", bath)
    add_model(parser, "functional")


def execute(arguments: argparse.Namespace) -> int:
    question = question_of(arguments)
    if arguments.cluster is not None or arguments.pairing:
        return _cluster(question, arguments)
    if arguments.eps is None or arguments.V is None:
        raise InputError("--eps and --V are required, unless there is a --cluster")
    eps, V = _one_or_all(arguments.eps) or [], _one_or_all(arguments.V) or []
    eps_c = _one_or_all(arguments.eps_c)
    use_cores(question.model.orbitals * (max(map(len, arguments.eps), default=0) + 1))
    result = functional_of(question, eps, V, eps_c)
    gradient = {name: np.array(slope).tolist() for name, slope in result.gradient._asdict().items()}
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


def _cluster(question: Question, arguments: argparse.Namespace) -> int:
    eps, V = _one_or_all(arguments.eps) or [], arguments.V or []
    use_cores(len(eps) + max(map(len, V), default=0))
    eps_c = _one_or_all(arguments.eps_c)
    result = cluster_functional_of(question, arguments.pairing, eps, V, eps_c)
    gradient = {name: np.array(slope).tolist() for name, slope in result.gradient._asdict().items()}
    if arguments.json:
        values = {"omega": result.omega, "omega_error": result.omega_error, "gradient": gradient}
        print(json.dumps(values, allow_nan=False))
        return 0
    slopes = {f"dOmega/d{name}": gradient[name] for name in ("eps_c", "pairing")}
    print_fields({"omega": f"{result.omega:.12g}", "omega_error": result.omega_error, **slopes})
    lines = [
        (level, site, coupling, by_level, by_coupling)
        for level, row, by_level, by_row in zip(eps, V, gradient["eps"], gradient["V"])
        for site, (coupling, by_coupling) in enumerate(zip(row, by_row))
    ]
    if lines:
        print_table(("eps", "site", "V", "dOmega/deps", "dOmega/dV"), lines)
    return 0


def _one_or_all(values: list[Any] | None) -> Any:
    return values[0] if values and len(values) == 1 else values
