"""From a target to its solutions, and to the reason why one that is asked for is missing."""

from __future__ import annotations

from contextlib import suppress

from hpcdia.errors import InputError, NoSolution, NoSuchBranch, NotConverged
from hpcdia.model.model import PARAMAGNET
from hpcdia.model.order import Order, orders_in
from hpcdia.numerics.continuation.unstable import unstable_at
from hpcdia.phases.labels import CROSSOVER, INSULATOR, METAL, SELECTIVE, UNSTABLE, Found
from hpcdia.phases.ordering import is_ordered_when_warmer, ordering_point
from hpcdia.phases.state import SearchState
from hpcdia.phases.survey import Survey, first_of_lowest
from hpcdia.potential.requests import Evaluator, Route, cut
from hpcdia.scans.effort import tolerance_of
from hpcdia.scans.tables import NO_ORDER
from hpcdia.scans.task import Setup, Target
from hpcdia.stationary.axis import Axis
from hpcdia.stationary.bath_problem import BathProblem
from hpcdia.stationary.start import smallest
from hpcdia.stationary.tolerances import LUKEWARM
from hpcdia.systems.crystal import mean_atom

STABLE = "stable"
BRANCHES = (STABLE, METAL, SELECTIVE, INSULATOR, UNSTABLE)


def problem_of(target: Target, setup: Setup, evaluate: Evaluator, axis: str = "U") -> BathProblem:
    evaluate = cut(evaluate, tolerance_of(target, setup))
    model = mean_atom(target.model(setup))
    sign = -1.0 if axis == "U" and model.U < 0 else 1.0
    levels = model.levels(target.sites)
    results_by = Route[setup.method.upper()]
    return BathProblem(model, evaluate, levels, Axis(axis, sign), results_by=results_by)


def solutions_of(
    problem: BathProblem, state: SearchState, *, metastable: bool = True
) -> tuple[Survey, list[Found]]:
    """Return every solution. If the warm start from `state` fails, retry from scratch."""
    if not state.is_empty:
        with suppress(NotConverged):
            return (survey := Survey(problem, state)), survey.solutions(metastable=metastable)
        state.clear()
    return (survey := Survey(problem, state)), survey.solutions(metastable=metastable)


def choose(survey: Survey, found: list[Found], branch: str) -> Found:
    """Return one of `BRANCHES`, or raise NoSuchBranch and say where that branch ends."""
    if not found:
        raise no_order(survey)
    if branch == UNSTABLE and found[0].branch != CROSSOVER:
        return _unstable(survey, found)
    by_value = sorted(found, key=lambda solution: solution.value)
    if branch == STABLE:
        return first_of_lowest(found)
    # If the branch is missing, an orbital-selective phase stands in for metal or insulator.
    for labels in ((branch, CROSSOVER), (SELECTIVE,)):
        for solution in by_value:
            if solution.branch in labels:
                return solution
    raise _missing(survey, found[0], branch, branch)


def no_order(survey: Survey) -> NoSuchBranch:
    """Return an error that says where each order ends below this T, from a small bath."""
    small, ends = smallest(survey.problem), []
    if small.is_selected:  # to find the end would take many times longer than the point
        cause = "DMFT leads from the ordered state back to the paramagnet"
        return NoSuchBranch(f"{NO_ORDER} at {_place(survey)}: {cause}")
    size = f", with {small.sites} sites" if small.sites != survey.problem.sites else ""
    for order in orders_in(survey.model.order):
        ordered = small.with_model(order=order.name)
        if is_ordered_when_warmer(ordered):
            ends.append(
                f"but {noun_of(order)} exists at T = {LUKEWARM * small.unit:.3g}{size}, so the "
                "search may only have lost it"
            )
            continue
        T = ordering_point(ordered, small.T).T * small.unit
        ends.append(
            f"{noun_of(order)} ends at {order.temperature} = {T:.5g}{size}"
            if T
            else f"{order.temperature} = 0{size}, or too low for this size to resolve"
        )
    return NoSuchBranch(f"{NO_ORDER} at {_place(survey)}: {'; '.join(ends)}")


def noun_of(order: Order) -> str:
    return f"{order.name} order" if order.moves_electrons or order.joined else f"the {order.name}"


def _unstable(survey: Survey, found: list[Found]) -> Found:
    model, paramagnet = survey.model, survey.paramagnet
    if not (model.T and model.filling == 1 and paramagnet.is_plain and model.order == PARAMAGNET):
        raise InputError(
            "the unstable branch needs T > 0 and half filling, in one paramagnetic band without "
            "field; or trace an isotherm"
        )
    if len(found) == 1:
        raise _missing(
            survey, found[0], UNSTABLE, METAL if found[0].branch == INSULATOR else INSULATOR
        )
    mott = paramagnet.mott(paramagnet.problem)
    mott.end(METAL), mott.end(INSULATOR)
    U = abs(model.U) / survey.problem.unit
    return Found(UNSTABLE, unstable_at(mott.branch(METAL), mott.branch(INSULATOR), U))


def _place(survey: Survey) -> str:
    values = {name: getattr(survey.model, name) for name in ("U", "T", "mu", "density")}
    return ", ".join(f"{name} = {value:g}" for name, value in values.items() if value is not None)


def _missing(survey: Survey, existing: Found, asked: str, ended: str) -> NoSuchBranch:
    message = f"there is no {asked} solution at {_place(survey)}"
    if ended != SELECTIVE and survey.model.order == PARAMAGNET:
        with suppress(NoSolution):
            name, value = survey.paramagnet.end(ended, existing)
            return NoSuchBranch(f"{message}: that branch ends at {name} = {value:.7g}")
    return NoSuchBranch(message)
