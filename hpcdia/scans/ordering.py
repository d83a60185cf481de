"""The scans `ordering` and `neel`: the temperature at which an order ends, at each point."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from hpcdia.errors import NoSolution
from hpcdia.model.order import KNOWN, orders_in
from hpcdia.phases.labels import density_of, mu_of
from hpcdia.phases.ordering import ordering_point
from hpcdia.phases.state import SearchState
from hpcdia.phases.survey import Survey
from hpcdia.potential.requests import Evaluator
from hpcdia.scans.quality import line_row
from hpcdia.scans.rows import failed_row, model_columns, observables
from hpcdia.scans.solving import problem_of
from hpcdia.scans.tables import CONVERGED, NO_ORDER
from hpcdia.scans.task import Outcome, Row, Scan, Setup, Target, Task, places
from hpcdia.systems.per_cell import per_cell


def targets(scan: Scan, setup: Setup) -> Iterator[Target]:
    """Each order of a list has targets of its own."""
    names = [order.name for order in orders_in(scan.order) if order.parameter]
    for name in names:
        for target in places(scan):
            if KNOWN[name] in orders_in(target.model(setup).order):
                yield target._replace(order=name)


def chains(wanted: Sequence[Target], setup: Setup) -> Iterator[tuple[Target, ...]]:
    return ((target,) for target in wanted)


def evaluations(task: Task) -> float:
    return 200 * len(task.targets)


def advance(task: Task, setup: Setup, evaluate: Evaluator) -> Outcome:
    target, rest = task.targets[0], task.targets[1:]
    problem = problem_of(target, setup, evaluate)
    survey = Survey(problem, SearchState())
    try:
        found = ordering_point(survey.problem)
    except NoSolution as error:
        return failure(task, str(error))
    model, unit = problem.model, survey.problem.unit
    row: Row = {
        "sites": target.sites,
        "U": target.U,
        "T": unit * found.T,
        "T_error": unit * found.error,
    }
    row.update(model_columns(model), mu=target.mu, density=model.filling, order=model.order)
    if found.point is None:
        row["status"] = f"{NO_ORDER} down to T = {row['T_error']:.1g}"
    else:
        row["status"] = CONVERGED
        row["transition"] = "continuous" if found.continuous else "first order"
        # Its sample has ln T as the control, and the rows need the problem's own.
        point = replace(
            found.point, sample=replace(found.point.sample, control=found.point.control)
        )
        values = observables(point)
        weakest = min(point.sample.details.amplitudes.items(), key=lambda item: item[1])[0]
        for part in model.phase_order.parts:
            row[part.parameter] = (
                0.0 if found.continuous and part == weakest else values[part.parameter]
            )
        row.update(mu=mu_of(point), density=model.filling or density_of(point))
        row = line_row(target.kind, row, point)
    return Outcome({target: {target.kind: [per_cell(model, row)]}}, (Task(rest),) if rest else ())


def failure(task: Task, reason: str) -> Outcome:
    target, rest = task.targets[0], task.targets[1:]
    return Outcome(
        {target: {target.kind: [failed_row(target, reason)]}}, (Task(rest),) if rest else ()
    )
