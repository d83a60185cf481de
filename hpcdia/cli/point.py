"""hpcdia point: solve one point."""

from __future__ import annotations

import argparse
import json
import logging
from contextlib import closing
from functools import partial
from typing import Any

from hpcdia.api.calls import solution_of
from hpcdia.api.question import Question
from hpcdia.cli.layout import print_fields
from hpcdia.cli.physics import add_model, number, question_of, use_cores
from hpcdia.errors import InputError, PhaseSeparation
from hpcdia.model.limits import DEFAULT_TOLERANCE
from hpcdia.model.memory import MOST_SITES
from hpcdia.model.model import ORDERS
from hpcdia.model.order import orders_in
from hpcdia.numerics.threads import limited_threads
from hpcdia.parallel.communicator import Communicator
from hpcdia.parallel.point import progress_display, search_together
from hpcdia.potential.requests import Evaluator
from hpcdia.results.display import in_full
from hpcdia.results.solution import columns, notable
from hpcdia.scans.doubt import doubt_notice
from hpcdia.scans.single import every_row
from hpcdia.scans.solving import BRANCHES, STABLE
from hpcdia.scans.task import Row, Target

_ALL = "all"

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the solution").add_argument
    sizes = f"one orbital with its bath levels: from 2, up to {MOST_SITES} over all orbitals"
    add("--sites", type=_sites, required=True, metavar="N|auto", help=sizes)
    add("--tolerance", type=number, help=f"of --sites auto (default: {DEFAULT_TOLERANCE:g})")
    default = f"default: {STABLE}, but {_ALL} with several orders unless --json is given"
    add("--branch", type=str.lower, choices=(*BRANCHES, _ALL), help=default)
    add("--responses", action="store_true", help="add specific heat and susceptibilities")
    filling = add_model(parser, ORDERS)
    filling.add_argument("--density", help="electrons per site, or fermi for a band file's own")


def execute(arguments: argparse.Namespace) -> int:
    with closing(Communicator.join()) as communicator:
        if len(set(communicator.allgather(repr({**vars(arguments), "execute": None})))) > 1:
            raise InputError(
                "the ranks share one point, but have different arguments: "
                "give all of them the same, or list the points in a job"
            )
        return communicator.lead(partial(_lead, communicator, arguments))


def _lead(communicator: Communicator, arguments: argparse.Namespace) -> int:
    question = question_of(arguments)
    target = question.target(arguments.sites, arguments.tolerance, arguments.responses)
    for caveat in question.caveats:
        log.warning("%s", caveat)
    use_cores(size := question.model.correlated * target.sites)
    several = len(orders_in(target.order)) > 1
    # Scripts count on one object from --json.
    branch = arguments.branch or (_ALL if several and not arguments.json else STABLE)
    with progress_display() as tally:
        search = partial(_rows, question, target, branch)
        found = search_together(communicator, question.setup, size, search, tally)
    rows = [{name: row.get(name) for name in columns()} for row in found]
    if notice := doubt_notice(rows, question.model.cluster):
        log.warning("%s", notice)
    if arguments.json:
        print(json.dumps(rows if branch == _ALL else rows[0], allow_nan=False))
        return 0
    for index, row in enumerate(rows):
        if index:
            print()
        heading = {"order": row["order"]} if several and row["order"] else {}
        names = (name for name in notable(row) if not name.endswith("_uncertainty"))
        print_fields({**heading, **{name: _shown(name, row[name], row) for name in names}})
    return 0


def _rows(question: Question, target: Target, branch: str, evaluate: Evaluator) -> list[Row]:
    if branch == _ALL:
        with limited_threads(question.model.correlated * target.sites):
            return every_row(target, question.setup, evaluate)
    try:
        return [solution_of(question, target, branch, evaluate).as_dict()]
    except PhaseSeparation as mixture:
        return [mixture.row]


def _sites(text: str) -> int | str:
    """Anything but a whole number is left for the check of the model to judge."""
    try:
        return int(text)
    except ValueError:
        return text


def _shown(name: str, value: Any, row: dict[str, Any]) -> object:
    if name in ("eps", "V") and value:
        levels = row["sites"] - 1
        baths = (value[start : start + levels] for start in range(0, len(value), levels))
        return "; ".join(" ".join(f"{level:.6g}" for level in bath) for bath in baths)
    if name in ("dmft_residual", "bath_residual", "omega_error"):
        return f"{value:.1e}"
    # Scripts read the second word of a line. Phases are compared by small differences of these two.
    return in_full(row, name, 12) if name in ("omega", "free_energy") else in_full(row, name)
