"""One target, outside of any job."""

from __future__ import annotations

from hpcdia.errors import NoSolution, PhaseSeparation
from hpcdia.model.model import PARAMAGNET
from hpcdia.phases.labels import INSULATOR, SELECTIVE, UNSTABLE
from hpcdia.phases.state import SearchState
from hpcdia.phases.survey import Separated
from hpcdia.potential.reference import Reference
from hpcdia.potential.requests import Evaluator
from hpcdia.scans import advance
from hpcdia.scans.auto import grown
from hpcdia.scans.requested import requested_columns
from hpcdia.scans.rows import mixture_row, point_row, reference_from_row
from hpcdia.scans.solving import STABLE, choose, problem_of, solutions_of
from hpcdia.scans.tables import CONVERGED, SEPARATED
from hpcdia.scans.task import AUTO, Row, Rows, Setup, Target, Task


def solve_point(
    target: Target, setup: Setup, branch: str, evaluate: Evaluator
) -> tuple[Row, Reference]:
    """Return the row of a branch, or raise NoSuchBranch, PhaseSeparation or NotConverged."""

    def at(sizes: tuple[int, ...]) -> dict[Target, Rows]:
        return {target: {"points": [_row(target.with_sizes(sizes), setup, branch, evaluate)]}}

    sizes = target.orbital_sites or (target.sites,)
    finished = grown(target, setup, at) if target.sites == AUTO else at(sizes)
    (row,) = finished[target]["points"]
    return row, reference_from_row(row, target.model(setup))


def every_row(target: Target, setup: Setup, evaluate: Evaluator) -> list[Row]:
    """Return the rows that a grid gives, with the stable one first, or raise NoSolution."""
    (finished,) = advance(Task((target._replace(kind="grid"),)), setup, evaluate).finished.values()
    rows = finished["points"]
    if not rows[0]["status"].startswith((CONVERGED, SEPARATED)):
        raise NoSolution(rows[0]["status"])
    return sorted(rows, key=lambda row: not row["stable"])


def _row(target: Target, setup: Setup, branch: str, evaluate: Evaluator) -> Row:
    problem, metastable = (
        problem_of(target, setup, evaluate),
        branch in (INSULATOR, SELECTIVE, UNSTABLE),
    )
    requested = requested_columns(target, setup.lattice.functions)
    try:
        survey, found = solutions_of(problem, SearchState(), metastable=metastable)
        # With order, the uniform solution is often not even metastable.
        if survey.mixture and branch == STABLE and target.order != PARAMAGNET:
            raise Separated(survey.mixture)
    except Separated as separated:
        row = {**mixture_row(target, separated.phases), **requested}
        raise PhaseSeparation(f"no uniform phase has this density: {row['status']}", row) from None
    return {**point_row(target, choose(survey, found, branch), found), **requested}
