"""One solution at one target, outside of any job."""

from __future__ import annotations

from hpcdia.errors import PhaseSeparation
from hpcdia.model.model import PARAMAGNET
from hpcdia.phases.labels import INSULATOR, SELECTIVE, UNSTABLE
from hpcdia.phases.state import SearchState
from hpcdia.phases.survey import Separated
from hpcdia.potential.reference import Reference
from hpcdia.potential.requests import Evaluator
from hpcdia.scans.auto import grown
from hpcdia.scans.rows import mixture_row, point_row, reference_from_row
from hpcdia.scans.solving import STABLE, choose, problem_of, solutions_of
from hpcdia.scans.task import AUTO, Row, Rows, Setup, Target


def solve_point(
    target: Target, setup: Setup, branch: str, evaluate: Evaluator
) -> tuple[Row, Reference]:
    """Return the row of a branch, or raise NoSuchBranch, PhaseSeparation or NotConverged."""

    def at(sites: int) -> dict[Target, Rows]:
        return {target: {"points": [_row(target._replace(sites=sites), setup, branch, evaluate)]}}

    finished = grown(target, setup, at) if target.sites == AUTO else at(target.sites)
    (row,) = finished[target]["points"]
    return row, reference_from_row(row, target.model(setup))


def _row(target: Target, setup: Setup, branch: str, evaluate: Evaluator) -> Row:
    problem, metastable = (
        problem_of(target, setup, evaluate),
        branch in (INSULATOR, SELECTIVE, UNSTABLE),
    )
    try:
        survey, found = solutions_of(problem, SearchState(), metastable=metastable)
        # With order, the uniform solution is often not even metastable.
        if survey.mixture and branch == STABLE and target.order != PARAMAGNET:
            raise Separated(survey.mixture)
    except Separated as separated:
        row = mixture_row(target, separated.phases)
        raise PhaseSeparation(f"no uniform phase has this density: {row['status']}", row) from None
    return point_row(target, choose(survey, found, branch))
