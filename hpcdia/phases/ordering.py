"""The temperature at which an order ends, continuously or at first order.

A zero of the Hessian need not mark a continuous transition, since soft modes change sign too. So
the order is solved ever closer to its end, and ln T is extrapolated in the square of its amplitude.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hpcdia.model.model import PARAMAGNET
from hpcdia.model.order import orders_in
from hpcdia.numerics.continuation.crossing import find_crossing
from hpcdia.numerics.continuation.predictor import lagrange
from hpcdia.numerics.newton import Point
from hpcdia.numerics.tolerances import Precision
from hpcdia.phases.candidates import MEANINGLESS, candidates, in_each_pattern, keeps_order
from hpcdia.phases.criticality import is_hot
from hpcdia.phases.labels import amplitude_of
from hpcdia.phases.paramagnet import Paramagnet
from hpcdia.phases.state import SearchState
from hpcdia.stationary.bath_problem import BathProblem
from hpcdia.stationary.start import smallest
from hpcdia.stationary.tolerances import LUKEWARM

# Order is looked for down to this temperature, in spreads, by steps of this ratio.
_COLDEST, _COOLING = 1e-3, 0.65
# Each step leaves this share of the distance to the end, until only this much of ln T remains.
_APPROACH, _CLOSE = 0.35, 0.015
# An order that exists at one T and not this much higher in ln T has ended in a fold.
_FOLD = 2e-3
# A weak order changes the double occupancy of its paramagnet by less than this.
_SAME_PARAMAGNET = 3e-3
# An order lost at a smaller amplitude has faded below the bath's resolution, and has not jumped.
_FADED = 0.1
# With one bath level, DMFT underestimates an ordering temperature by at most the fraction
# min(_LOSS_FACTOR × R^_LOSS_POWER, _LARGEST_LOSS). On the square lattice, that bound is twice the
# true error.
_LOSS_FACTOR, _LOSS_POWER, _LARGEST_LOSS = 8.0, 0.65, 0.3


class Ordering(NamedTuple):
    """T and its error in spreads, with the ordered solution there. T is 0 if there is no order."""

    T: float
    error: float
    continuous: bool
    point: Point | None = None


def hottest(problem: BathProblem) -> float:
    """Return a T above that of any order, which for local moments is at most about t²/U."""
    model, strength = problem.model, problem.strength(problem.control)
    of_charge = any(order.of_charge for order in orders_in(model.order))
    hartree = of_charge * 1.2 * model.orbitals**2 * model.U_neighbour / problem.unit
    return 0.3 * model.orbitals * min(1, 6 / (strength + 1e-9)) + hartree


def is_within_reach(problem: BathProblem, residual: float) -> bool:
    """Tell whether an order that was not found ends so little below T that it may exist after all.

    `residual` is the paramagnet's R. Only a search with one bath level is so uncertain.
    """
    if smallest(problem).sites != 2 or not problem.T:
        return False
    loss = _LOSS_FACTOR * residual**_LOSS_POWER if problem.sites == 2 else _LARGEST_LOSS / 2
    cooler = problem.at(problem.T * (1 - min(loss, _LARGEST_LOSS)))
    return cooler.T < hottest(problem) and keeps_order(cooler)


def is_ordered_when_warmer(problem: BathProblem) -> bool:
    """Tell whether a doped magnet that was not found below T = `LUKEWARM` exists at that T.

    Its moments respond as 1/T, so a cold iteration overshoots and can end on the paramagnet.
    """
    model = problem.model
    commensurate = model.filling is not None and model.filling == round(model.filling)
    has_free_moments = model.phase_order.polarised and not problem.system.binds_singlets
    if problem.T >= LUKEWARM or commensurate or not has_free_moments:
        return False
    return LUKEWARM < hottest(problem) and keeps_order(problem.at(LUKEWARM))


def ordering_point(problem: BathProblem, below: float = np.inf) -> Ordering:
    """Return the T above which the stable paramagnet lies lower than the problem's order."""
    ends = (_end_of_pattern(pattern, below) for pattern in in_each_pattern(problem))
    return max(ends, key=lambda end: end.T, default=Ordering(0.0, _COLDEST, continuous=True))


def _end_of_pattern(problem: BathProblem, below: float) -> Ordering:
    known: dict[float, Point] = {}  # by ln T
    if (start := min(hottest(problem), below)) < _COLDEST:
        return Ordering(0.0, _COLDEST, continuous=True)
    above = np.log(start)
    while not _ordered(problem, control := above + np.log(_COOLING), known):
        if (above := control) < np.log(_COLDEST):
            return Ordering(0.0, _COLDEST, continuous=True)
    for steps in (1, 2, 2):
        while (end := _extrapolated(known)) > (
            last := max(known)
        ) + _CLOSE and above > last + _FOLD:
            goal = last + (1 - _APPROACH) * (end - last)
            control = goal if goal < above - _FOLD / 2 else (last + above) / 2
            above = above if _ordered(problem, control, known) else control
        # The last three points must all be close to the end.
        if sum(control > last - 3 * steps * _CLOSE for control in known) <= steps:
            _ordered(problem, last - 2 * steps * _CLOSE, known)
    end, cruder = _extrapolated(known), _extrapolated(known, 2)
    continuous = last < end < last + 2 * _CLOSE
    point = known[last]
    hot = is_hot(problem.at(np.exp(last)))
    if continuous and (hot or _joins(point, _paramagnet(problem, last))):
        T = float(np.exp(end))
        return Ordering(T, T * min(abs(end - cruder), _CLOSE), True, point)
    return _first_order(problem, known, above)


def _ordered(problem: BathProblem, control: float, known: dict[float, Point]) -> Point | None:
    if control not in known:
        found = candidates(problem.at(np.exp(control)), only_lowest=True)
        if not (found := [solution for solution in found if solution.point.error < MEANINGLESS]):
            return None
        known[control] = _along_T(min(found, key=lambda solution: solution.value).point, control)
    return known[control]


def _paramagnet(problem: BathProblem, control: float) -> Point:
    unordered = problem.at(np.exp(control)).with_model(order=PARAMAGNET)
    found = Paramagnet(unordered, SearchState()).solutions(metastable=False)
    return _along_T(min(found, key=lambda solution: solution.value).point, control)


def _along_T(point: Point, control: float) -> Point:
    """Return a point whose sample has ln T as its control, for Maxwell's construction."""
    slope = point.sample.details.by_T * np.exp(control)
    return replace(point, sample=replace(point.sample, slope=slope, control=control))


def _extrapolated(known: dict[float, Point], count: int = 3) -> float:
    controls = sorted(known)[-count:]
    squares = [amplitude_of(known[control]) ** 2 for control in controls]
    if len(controls) == 1 or np.any(np.diff(squares) >= 0):
        return np.inf
    end = float(lagrange(squares, 0) @ controls)
    return end if end > controls[-1] else np.inf


def _first_order(problem: BathProblem, known: dict[float, Point], above: float) -> Ordering:
    def pair(control: float, precision: Precision) -> tuple[Point | None, Point]:
        return _ordered(problem, control, known), _paramagnet(problem, control)

    while known[(last := max(known))].sample.value < _paramagnet(problem, last).sample.value:
        if above - last < _FOLD:
            # The order is still stable where it was lost, so it may last up to the T at which its
            # amplitude extrapolates to zero.
            T, beyond = float(np.exp(last)), min(_extrapolated(known) - last, -np.log(_COOLING))
            # With two sites a small amplitude persists, so the order counts as faded.
            faded = amplitude_of(known[last]) < _FADED or problem.sites == 2
            return Ordering(T, T * max(above - last, beyond), faded, known[last])
        above = above if _ordered(problem, middle := (last + above) / 2, known) else middle
    if not (crossing := find_crossing(pair, np.log(_COLDEST), last, last - _CLOSE)):
        lower = [c for c in known if known[c].sample.value < _paramagnet(problem, c).sample.value]
        if not lower:
            return Ordering(0.0, _COLDEST, continuous=False)
        T = float(np.exp(max(lower)))
        return Ordering(T, T * (last - max(lower)), False, known[max(lower)])
    T = float(np.exp(crossing.place.control))
    # The free energy of a faded order differs from its own paramagnet's by less than the bath's
    # error, so that crossing is no jump.
    faded = amplitude_of(crossing.below) < _FADED and _is_beside(crossing.below, crossing.above)
    return Ordering(T, T * crossing.place.error, faded, crossing.below)


def _joins(ordered: Point, paramagnet: Point) -> bool:
    """Tell whether a weakly ordered point is close to the stable paramagnet, or else below it."""
    return _is_beside(ordered, paramagnet) or bool(ordered.sample.value < paramagnet.sample.value)


def _is_beside(ordered: Point, paramagnet: Point) -> bool:
    jump = ordered.sample.details.by_interaction[0] - paramagnet.sample.details.by_interaction[0]
    return bool(abs(jump) < _SAME_PARAMAGNET)
