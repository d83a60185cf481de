"""The `neel` scan: T_N along U, each point starting below the one before."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from hpcdia.errors import NoSolution
from hpcdia.model.order import ANTIFERROMAGNET
from hpcdia.phases.labels import density_of, moment_of, mu_of
from hpcdia.phases.ordering import ordering_point
from hpcdia.phases.state import SearchState
from hpcdia.phases.survey import Survey
from hpcdia.potential.requests import Evaluator
from hpcdia.scans.rows import failed_row, model_columns
from hpcdia.scans.solving import problem_of
from hpcdia.scans.tables import CONVERGED, NO_ORDER
from hpcdia.scans.task import Outcome, Row, Scan, Setup, Target, Task, pieces, places

_CHAIN = 12


def targets(scan: Scan) -> Iterator[Target]:
    return places(scan)


def chains(wanted: Sequence[Target], setup: Setup) -> Iterator[tuple[Target, ...]]:
    lines: dict[Target, list[Target]] = {}
    for target in wanted:
        lines.setdefault(target._replace(U=None), []).append(target)
    for line in lines.values():
        yield from pieces(sorted(line, key=lambda target: -(target.U or 0)), _CHAIN)


def evaluations(task: Task) -> float:
    return 200 * len(task.targets)


def advance(task: Task, setup: Setup, evaluate: Evaluator) -> Outcome:
    target, rest = task.targets[0], task.targets[1:]
    problem = problem_of(target, setup, evaluate).with_model(order=ANTIFERROMAGNET)
    survey = Survey(problem, SearchState())
    try:
        found = ordering_point(survey.problem)
    except NoSolution as error:
        return failure(task, str(error))
    model, unit = target.model(setup), survey.problem.unit
    row: Row = {
        "sites": target.sites,
        "U": target.U,
        "T": unit * found.T,
        "T_error": unit * found.error,
    }
    row.update(model_columns(model), mu=target.mu, density=model.filling)
    if found.point is None:
        row["status"] = f"{NO_ORDER} down to T = {row['T_error']:.1g}"
    else:
        row["status"] = CONVERGED
        row["transition"] = "continuous" if found.continuous else "first order"
        row["staggered_magnetisation"] = 0.0 if found.continuous else abs(moment_of(found.point))
        row.update(mu=mu_of(found.point), density=model.filling or density_of(found.point))
    return Outcome({target: {"neel": [row]}}, (Task(rest),) if rest else ())


def failure(task: Task, reason: str) -> Outcome:
    target, rest = task.targets[0], task.targets[1:]
    return Outcome({target: {"neel": [failed_row(target, reason)]}}, (Task(rest),) if rest else ())
