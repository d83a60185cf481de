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
from hpcdia.cli.flags import add_flags
from hpcdia.cli.layout import print_fields
from hpcdia.cli.physics import add_model, question_of, use_cores
from hpcdia.errors import InputError, PhaseSeparation
from hpcdia.model.order import orders_in
from hpcdia.numerics.threads import limited_threads
from hpcdia.options import BRANCH, SOLUTION
from hpcdia.parallel.communicator import Communicator
from hpcdia.parallel.point import progress_display, search_together
from hpcdia.potential.requests import Evaluator
from hpcdia.results.display import in_full
from hpcdia.results.solution import columns, notable
from hpcdia.scans.doubt import doubt_notice
from hpcdia.scans.single import every_row
from hpcdia.scans.solving import STABLE
from hpcdia.scans.task import Row, Target

_ALL = "all"

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    default = f"The default is {STABLE}, but {_ALL} with several orders unless --json is given."
    branch = BRANCH._replace(
        meaning=f"{BRANCH.meaning} {default}", default=None, choices=(*BRANCH.choices, _ALL)
    )
    add_flags(parser, "the solution", (*SOLUTION, branch))
    add_model(parser, "solve")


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
    target = question.target(vars(arguments))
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
    model = question.model
    if notice := doubt_notice(rows, model.cluster, model.lattice.spread, model.has_spin_orbit):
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


def _shown(name: str, value: Any, row: dict[str, Any]) -> object:
    if name in ("eps", "V") and value:
        levels = row["sites"] - 1
        baths = (value[start : start + levels] for start in range(0, len(value), levels))
        return "; ".join(" ".join(f"{level:.6g}" for level in bath) for bath in baths)
    if name in ("dmft_residual", "bath_residual", "omega_error"):
        return f"{value:.1e}"
    # These two get more digits, since phases are compared by small differences between them.
    return in_full(row, name, 12) if name in ("omega", "free_energy") else in_full(row, name)
