"""The scans that visit given points: `grid`, and the kinds that add to its rows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from hpcdia.errors import NoSolution
from hpcdia.phases.state import SearchState
from hpcdia.phases.survey import Separated
from hpcdia.potential.requests import Evaluator
from hpcdia.scans.effort import SYMMETRIC, effort_of, tolerance_of
from hpcdia.scans.landscape import landscape_rows
from hpcdia.scans.rows import failed_row, mixture_row, point_row
from hpcdia.scans.solving import choose, no_order, problem_of, solutions_of
from hpcdia.scans.spectrum import spectrum_rows
from hpcdia.scans.task import Outcome, Rows, Scan, Setup, Target, Task, pieces, places
from hpcdia.stationary.bath_problem import BathProblem

# Chain lengths. A symmetric band is followed along U, in long chains, since each needs one cold
# start. Other points are solved from scratch, and their chain shares only the critical point.
_FOLLOWED, _APART = 128, 6
_EXTRAS = {"spectrum": spectrum_rows, "landscape": landscape_rows}


def targets(scan: Scan, setup: Setup) -> Iterator[Target]:
    options: tuple[float | str, ...] = ()
    if scan.kind == "spectrum":
        options = (scan.branch, scan.broadening, *scan.omega)
    elif scan.kind == "optics":
        options = (scan.branch, *scan.omega)
    elif scan.kind == "landscape":
        options = (scan.branch, scan.span, scan.points)
    return (target._replace(options=options) for target in places(scan))


def chains(wanted: Sequence[Target], setup: Setup) -> Iterator[tuple[Target, ...]]:
    lines: dict[tuple[Target, bool], list[Target]] = {}
    for target in wanted:
        others = target._replace(kind="", options=(), U=None)
        lines.setdefault((others, (target.U or 0) < 0), []).append(target)
    apart: dict[Target, list[Target]] = {}
    for (others, _), line in lines.items():
        line.sort(key=lambda target: abs(target.U or 0))
        if effort_of(line[0], setup) is SYMMETRIC:
            yield from pieces(line, _APART if line[0].transport else _FOLLOWED)
        else:
            apart.setdefault(others._replace(mu=None, density=None), []).extend(line)
    for group in apart.values():
        is_long = tolerance_of(group[0], setup) or group[0].transport
        yield from pieces(group, 1 if is_long else _APART)


def evaluations(task: Task) -> float:
    return (0 if task.state else 100) + 8 * len(task.targets)


def advance(task: Task, setup: Setup, evaluate: Evaluator) -> Outcome:
    target, rest = task.targets[0], task.targets[1:]
    state = SearchState(task.state.get("search"))
    try:
        rows = _rows(target, problem_of(target, setup, evaluate), state)
    except NoSolution as error:
        return failure(task, str(error))
    following = (Task(rest, {"search": state.saved()}),) if rest else ()
    return Outcome({target: rows}, following)


def failure(task: Task, reason: str) -> Outcome:
    """Record the failure, and continue the chain from a cold start."""
    target, rest = task.targets[0], task.targets[1:]
    return Outcome(
        {target: {"points": [failed_row(target, reason)]}}, (Task(rest),) if rest else ()
    )


def _rows(target: Target, problem: BathProblem, state: SearchState) -> Rows:
    branch = str(target.options[0]) if target.options else "all"
    try:
        survey, found = solutions_of(problem, state)
    except Separated as separated:
        return {"points": [mixture_row(target, separated.phases)]}
    if not found:
        raise no_order(survey)
    rivals, found = found, found if branch == "all" else [choose(survey, found, branch)]
    rows: Rows = {"points": [point_row(target, solution, rivals) for solution in found]}
    if survey.mixture and branch == "all":
        rows["points"].append(mixture_row(target, survey.mixture))
    if target.kind in _EXTRAS and not target.smooth:
        for solution in found:
            for table, more in _EXTRAS[target.kind](target, solution).items():
                rows.setdefault(table, []).extend(more)
    return rows
