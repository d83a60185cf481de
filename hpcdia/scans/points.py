"""The scans that visit given points: `grid`, and `spectrum` and `landscape`, which add to it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product

from hpcdia.errors import NoSolution
from hpcdia.potential.requests import Evaluator
from hpcdia.scans.landscape import landscape_rows
from hpcdia.scans.rows import failed_row, point_row
from hpcdia.scans.spectrum import spectrum_rows
from hpcdia.scans.survey import Survey
from hpcdia.scans.task import Outcome, Rows, Scan, Setup, Target, Task, fillings, pieces

# Each chain pays for one cold start, so it is cut only to this length.
_CHAIN = 128
_EXTRAS = {"spectrum": spectrum_rows, "landscape": landscape_rows}


def targets(scan: Scan) -> Iterator[Target]:
    options: tuple[float | str, ...] = ()
    if scan.kind == "spectrum":
        options = (scan.branch, scan.broadening, *scan.omega)
    elif scan.kind == "landscape":
        options = (scan.branch, scan.span, scan.points)
    for sites, T, U, filling in product(scan.sites, scan.T, scan.U, fillings(scan)):
        yield Target(scan.kind, sites, T, U, *filling, options)


def chains(wanted: Sequence[Target], setup: Setup) -> Iterator[tuple[Target, ...]]:
    """Follow U at each temperature, or the filling where it has the longer axis."""
    crowd = Counter((target.sites, target.T, target.U) for target in wanted)
    lines: dict[tuple[object, ...], list[Target]] = {}
    for target in wanted:
        assert target.U is not None
        own_line = crowd[target.sites, target.T, target.U] >= 8
        key = (target.sites, target.T, target.U < 0, target.U if own_line else None)
        lines.setdefault(key, []).append(target)
    for line in lines.values():
        line.sort(key=lambda target: _outward(target, setup))
        yield from pieces(line, _CHAIN)


def _outward(target: Target, setup: Setup) -> tuple[float, bool, float]:
    """Lead away from half filling: a nearly empty band's bath is no guide for the way back."""
    U = target.U or 0.0
    if target.mu is None:
        doping = (target.density or 1.0) - 1
    else:
        doping = target.mu - setup.lattice.centre - U / 2
    return abs(U), doping > 0, abs(doping)


def evaluations(task: Task) -> float:
    return (0 if task.state else 100) + 8 * len(task.targets)


def advance(task: Task, setup: Setup, evaluate: Evaluator) -> Outcome:
    target, rest = task.targets[0], task.targets[1:]
    try:
        survey = Survey(target, setup, evaluate, task.state)
        rows = _rows(target, survey)
    except NoSolution as error:
        return failure(task, str(error))
    return Outcome({target: rows}, (Task(rest, survey.state()),) if rest else ())


def failure(task: Task, reason: str) -> Outcome:
    """The chain goes on from the last point that worked."""
    target, rest = task.targets[0], task.targets[1:]
    following = (Task(rest, task.state),) if rest else ()
    return Outcome({target: {"points": [failed_row(target, reason)]}}, following)


def _rows(target: Target, survey: Survey) -> Rows:
    branch = str(target.options[0]) if target.options else "all"
    found = survey.solutions(target) if branch == "all" else [survey.solution(target, branch)]
    rows: Rows = {"points": [point_row(target, one) for one in found]}
    if target.kind in _EXTRAS:
        for one in found:
            for table, more in _EXTRAS[target.kind](target, one).items():
                rows.setdefault(table, []).extend(more)
    return rows
