"""The scans that visit given points: `grid`, and `spectrum` and `landscape`, which add to it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from hpcdia.errors import NoSolution
from hpcdia.phases.state import SearchState
from hpcdia.phases.survey import Separated
from hpcdia.potential.requests import Evaluator
from hpcdia.scans.landscape import landscape_rows
from hpcdia.scans.rows import failed_row, mixture_row, point_row
from hpcdia.scans.solving import choose, no_order, problem_of, solutions_of
from hpcdia.scans.spectrum import spectrum_rows
from hpcdia.scans.task import Outcome, Rows, Scan, Setup, Target, Task, pieces, places
from hpcdia.stationary.bath_problem import BathProblem

# Each chain pays for one cold start, so it is cut only to this length.
_CHAIN = 128
# A line of this many targets along another axis is a better chain than one along U.
_LONG_LINE = 8
_OTHER_AXES = ("mu", "density", "field", "J", "t_prime")
_EXTRAS = {"spectrum": spectrum_rows, "landscape": landscape_rows}


def targets(scan: Scan) -> Iterator[Target]:
    options: tuple[float | str, ...] = ()
    if scan.kind == "spectrum":
        options = (scan.branch, scan.broadening, *scan.omega)
    elif scan.kind == "landscape":
        options = (scan.branch, scan.span, scan.points)
    return (target._replace(options=options) for target in places(scan))


def chains(wanted: Sequence[Target], setup: Setup) -> Iterator[tuple[Target, ...]]:
    """Follow U, or another number of the model where that has a long axis."""
    left = list(wanted)
    for axis in (*_OTHER_AXES, "U"):
        if axis != "U" and len({getattr(target, axis) for target in left}) < _LONG_LINE:
            continue
        lines: dict[tuple[object, ...], list[Target]] = {}
        for target in left:
            others = target._replace(kind="", options=(), **{axis: None})  # type: ignore[arg-type]
            lines.setdefault((others, (target.U or 0) < 0), []).append(target)
        left = []
        for line in lines.values():
            if axis != "U" and len(line) < _LONG_LINE:
                left += line
                continue
            line.sort(
                key=lambda target: abs(target.U or 0) if axis == "U" else getattr(target, axis) or 0
            )
            yield from pieces(line, _CHAIN)


def evaluations(task: Task) -> float:
    return (0 if task.state else 100) + 8 * len(task.targets)


def advance(task: Task, setup: Setup, evaluate: Evaluator) -> Outcome:
    target, rest = task.targets[0], task.targets[1:]
    axis = task.state.get("axis") or _axis_of(task.targets)
    state = SearchState(task.state.get("search"))
    try:
        rows = _rows(target, problem_of(target, setup, evaluate, axis), state)
    except NoSolution as error:
        return failure(task, str(error))
    following = (Task(rest, {"axis": axis, "search": state.saved()}),) if rest else ()
    return Outcome({target: rows}, following)


def failure(task: Task, reason: str) -> Outcome:
    """The chain goes on, from a cold start."""
    target, rest = task.targets[0], task.targets[1:]
    return Outcome(
        {target: {"points": [failed_row(target, reason)]}}, (Task(rest),) if rest else ()
    )


def _axis_of(chain: Sequence[Target]) -> str:
    first, last = chain[0], chain[-1]
    return next((a for a in _OTHER_AXES if getattr(first, a) != getattr(last, a)), "U")


def _rows(target: Target, problem: BathProblem, state: SearchState) -> Rows:
    branch = str(target.options[0]) if target.options else "all"
    try:
        survey, found = solutions_of(problem, state)
    except Separated as separated:
        return {"points": [mixture_row(target, separated.phases)]}
    if not found:
        raise no_order(survey)
    rivals, found = found, found if branch == "all" else [choose(survey, found, branch)]
    rows: Rows = {"points": [point_row(target, one, rivals) for one in found]}
    if survey.mixture and branch == "all":
        rows["points"].append(mixture_row(target, survey.mixture))
    if target.kind in _EXTRAS:
        for one in found:
            for table, more in _EXTRAS[target.kind](target, one).items():
                rows.setdefault(table, []).extend(more)
    return rows
