"""The one way from nothing to a point.

1. DMFT at a small size settles in the phase that a seed leads to.
2. The bath grows size by size: each is fitted to what DMFT asks for at the size before.
3. Damped Newton finishes each size, or a descent where the solution is a minimum.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice, tee

import numpy as np

from hpcdia.arrays import Real
from hpcdia.errors import NotConverged
from hpcdia.stationary.damped import relax
from hpcdia.stationary.density import matched, nearly_empty
from hpcdia.stationary.descent import descend
from hpcdia.stationary.dmft import Dmft
from hpcdia.stationary.functional import Functional
from hpcdia.stationary.interpolation import padded
from hpcdia.stationary.newton import Point, converge
from hpcdia.stationary.seeds import Seed
from hpcdia.stationary.tolerances import (
    FADED_WEIGHT,
    GOOD_ERROR,
    NORMAL,
    POOR_ERROR,
    ROUGH,
    SAME_PHASE,
    WARM,
    Precision,
)

_MOST_GUESSES = 4
_STRETCHES = (1.0, 2.0)  # of the frequencies at which DMFT interpolates


def smallest_size(problem: Functional) -> int:
    """Return the size at which phases are looked for: an evaluation there takes milliseconds."""
    if problem.model.orbitals > 1:
        return min(problem.sites, 2)
    return min(problem.sites, 4 - problem.sites % 2)


def cold_start(
    problem: Functional, seed: Seed, precision: Precision = NORMAL, *, intact: bool = False
) -> Point:
    """Return the solution of the problem's own model in the phase that a seed leads to.

    If the seed must stay `intact`, give up once DMFT melts its order or its localised orbitals.
    """
    if problem.sites == 1:
        return relax(problem, Dmft(problem, seed).first_bath(), problem.control)
    if problem.sites > smallest_size(problem):
        smaller = cold_start(problem.shrunk(2), seed, ROUGH, intact=intact)
        return grow(smaller, problem, seed, precision)
    if 0 < problem.T < 0.9 * WARM and seed.localised and is_biased(problem):
        with suppress(NotConverged):
            warm = cold_start(problem.at(WARM), seed, ROUGH, intact=intact)
            return cooled(warm, problem, precision)
    try:
        return _best(problem, _from_dmft(problem, seed, intact), precision)
    except NotConverged:
        if seed.is_metal and (dilute := nearly_empty(problem, Dmft(problem, seed).first_bath())):
            return dilute
        raise


def grow(point: Point, problem: Functional, seed: Seed, precision: Precision = NORMAL) -> Point:
    """Return the same solution with a larger bath."""
    guesses, again = tee(_from_smaller(point, problem, seed))
    try:
        grown = _best(problem, guesses, precision, like=point)
    except NotConverged:
        if dilute := nearly_empty(problem, Dmft(problem, seed).first_bath()):
            return dilute
        if problem.seeks_minima or not point.hessian:
            raise
        return _unchanged(point, problem, next(again))
    change = abs(grown.sample.value - point.sample.value)
    if grown.stationary or problem.seeks_minima or grown.error < change / 3:
        return grown
    # A search that lets its new levels run idle ends with a small force, but has gained nothing.
    unchanged = _unchanged(point, problem, next(again))
    has_gained = grown.error < unchanged.error < 6 * change
    return grown if has_gained or max(unchanged.error, grown.error) < POOR_ERROR else unchanged


def _unchanged(point: Point, problem: Functional, guess: Real) -> Point:
    """Return a solution with its new levels left idle. DMFT's guess shows what they would gain.

    This is for a size without a stationary point of its own. A cold doped metal wants a level near
    μ and others on both sides of it, and two levels cannot do both.
    """
    idle, dmft = problem.samples([(x, problem.control) for x in (recast(point, problem), guess)])
    error = point.error + 2 * abs(dmft.value - idle.value)
    return replace(Point.as_given(problem, idle, error), stationary=False)


def as_in_dmft(problem: Functional, seed: Seed) -> Point:
    """Return DMFT's own bath, where no stationary point lies beside it. Its force is its error."""
    found = []
    for stretch in _STRETCHES:
        dmft = Dmft(problem, seed, stretch)
        x = dmft.iterate(dmft.first_bath())
        if dmft.has_settled() and not dmft.has_melted() and problem.admits(x, problem.control):
            sample = problem.sample(x, problem.control)
            error = float(np.abs(sample.gradient) @ problem.sizes(x))
            found.append(replace(Point.as_given(problem, sample, error), stationary=False))
    if not found:
        raise NotConverged("DMFT does not settle in this phase")
    return min(found, key=lambda point: point.error)


def transfer(point: Point, problem: Functional, precision: Precision = NORMAL) -> Point:
    """Return a solution of a nearby model of the same size, which may have less symmetry."""
    return relax(problem, recast(point, problem), problem.control, precision=precision)


def cooled(point: Point, problem: Functional, precision: Precision = NORMAL) -> Point:
    """Return a localised solution at another T. Its moments, and all but its weak levels, stay."""
    while True:
        ratio = float(np.clip(problem.T / point.problem.T, 1 / 8, 8))
        last = abs(np.log(ratio)) < np.log(7.9)
        own = problem if last else problem.at(ratio * point.problem.T)
        x = recast(point, own)
        for members, ansatz, span in own.parts:
            if ansatz.central is not None and point.sample.details.Z[members.first] < 0.01:
                x[span.start + ansatz.central] *= ratio
        x = matched(own, x, point.sample.details.impurity_density)
        point = relax(own, x, own.control, precision=precision if last else ROUGH)
        if last:
            return point


def recast(point: Point, problem: Functional) -> Real:
    """Return a point's baths and μ as the parameters of another problem."""
    source, x = point.problem, point.sample.x
    baths, levels = source.baths(x)
    own = [
        (padded(baths[members.first], ansatz.levels), levels[members.first])
        for members, ansatz, _ in problem.parts
    ]
    return problem.parameters(own, source.offset(x, source.model_at(point.sample.control)))


def is_biased(problem: Functional) -> bool:
    """Tell whether a free moment feels a field. It responds as 1/T, and DMFT overshoots."""
    model = problem.model
    unequal = len(problem.parts) > 1 and not problem.symmetric
    return problem.polarised or unequal or (model.U < 0 and not problem.symmetric)


def _from_dmft(problem: Functional, seed: Seed, intact: bool) -> Iterator[Real]:
    for stretch in _STRETCHES:
        dmft = Dmft(problem, seed, stretch)
        x = dmft.iterate(dmft.first_bath())
        if intact and dmft.has_melted():
            return
        whole = problem.model.U < 0 or problem.model.filling == problem.model.orbitals
        if (
            seed.is_metal
            and whole
            and problem.T < 0.9 * WARM
            and is_biased(problem)
            and dmft.least_weight() < 0.01
        ):
            return  # the metal has become a free moment, which its own seed finds by cooling
        if dmft.has_settled():
            yield from dmft.baths_beside(problem, x)


def _from_smaller(point: Point, problem: Functional, seed: Seed) -> Iterator[Real]:
    smaller, dmft = point.problem.moved(point.sample.control), Dmft(problem, seed)
    yield from dmft.baths_beside(smaller, point.sample.x)
    yield dmft.iterate(dmft.interpolated(smaller, point.sample.x))


def _best(
    problem: Functional, guesses: Iterator[Real], precision: Precision, like: Point | None = None
) -> Point:
    """Return the point of the first guess that leads to an accurate one, or else the best."""
    found, control = [], problem.control
    cheap = precision is not ROUGH and problem.sites == smallest_size(problem)
    for x in islice(filter(lambda x: problem.admits(x, control), guesses), _MOST_GUESSES):
        with suppress(NotConverged):
            search = descend if problem.seeks_minima else relax
            if has_faded(point := search(problem, x, control, precision=precision)):
                break
            if problem.seeks_minima:
                return point
            if like and _has_strayed(point, like):
                continue
            found.append(point)
            # Each further guess is less likely to do better.
            if min(one.error for one in found) < GOOD_ERROR * (3 if cheap else 15) ** (
                len(found) - 1
            ):
                break
    if not found:
        raise NotConverged("no stationary point was found beside the solution of DMFT")
    best = min(found, key=lambda point: point.error)
    if cheap and not best.stationary and best.error < 30 * GOOD_ERROR:
        return _across_a_ridge(best)
    return best


def has_faded(point: Point) -> bool:
    """At T = 0 a search for the metal can end with a level at μ all but uncoupled.

    The moment is then screened by rounding alone, which spoils Z and the entropy. The localised
    phase has its own seed. An empty or full orbital has no moment, and may leave its bath.
    """
    filling = -point.sample.details.by_shift.reshape(-1, 2).sum(axis=1)
    moments = tuple(np.flatnonzero(np.abs(filling - 1) < 0.5).tolist())
    if point.problem.polarised or not moments:
        return False
    return point.problem.but(watched=moments).vanishing(point.sample.x) < FADED_WEIGHT


def _has_strayed(point: Point, smaller: Point) -> bool:
    """A new bath can tip the impurity into another ground state, and the search after it."""
    jump = point.sample.details.by_interaction[0] - smaller.sample.details.by_interaction[0]
    return bool(abs(jump) > SAME_PHASE * point.problem.model.orbitals)


def _across_a_ridge(stalled: Point) -> Point:
    """Where evaluations are cheap, a new Hessian or undamped steps may still reach a root."""
    for search in (relax, partial(converge, patience=40)):
        with suppress(NotConverged):
            point = search(stalled.problem, stalled.x, stalled.control)
            if point.stationary and abs(point.sample.value - stalled.sample.value) < stalled.error:
                return point
    return stalled
