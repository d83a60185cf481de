"""The one way from nothing to a point.

1. DMFT at a small size settles in the phase that a seed leads to.
2. The bath grows size by size: each interpolates what DMFT asks for at the size before.
3. Damped Newton finishes each size.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from hpcdia.arrays import Real
from hpcdia.errors import NotConverged
from hpcdia.stationary.damped import relax
from hpcdia.stationary.dmft import Dmft
from hpcdia.stationary.functional import Functional
from hpcdia.stationary.newton import Point, converge
from hpcdia.stationary.seeds import Seed
from hpcdia.stationary.tolerances import GOOD_ERROR, NORMAL, ROUGH, Precision


def smallest_size(problem: Functional) -> int:
    """Return the size at which phases are looked for: an evaluation there takes milliseconds."""
    if problem.model.orbitals > 1:
        return min(problem.sites, 2)
    return min(problem.sites, 4 - problem.sites % 2)


def cold_start(problem: Functional, seed: Seed, precision: Precision = NORMAL) -> Point:
    """Return the solution of the problem's own model in the phase that a seed leads to."""
    if problem.sites == 1:
        return relax(problem, Dmft(problem, seed).first_bath(), problem.control)
    if problem.sites == smallest_size(problem):
        return _best(problem, _from_dmft(problem, seed), precision)
    smaller = problem.shrunk(2)
    return grow(cold_start(smaller, seed, ROUGH), problem, seed, precision)


def grow(point: Point, problem: Functional, seed: Seed, precision: Precision = NORMAL) -> Point:
    """Return the same solution with a larger bath."""
    return _best(problem, _from_smaller(point, problem, seed), precision)


def transfer(point: Point, problem: Functional, precision: Precision = NORMAL) -> Point:
    """Return a solution of a nearby model of the same size, which may have less symmetry."""
    return relax(problem, recast(point, problem), problem.control, precision=precision)


def recast(point: Point, problem: Functional) -> Real:
    """Return a point's baths and μ as the parameters of another problem."""
    source, x = point.problem, point.sample.x
    baths, levels = source.baths(x)
    own = [(baths[part.members.first], levels[part.members.first]) for part in problem.parts]
    return problem.parameters(own, source.offset(x, source.model_at(point.sample.control)))


def _from_dmft(problem: Functional, seed: Seed) -> Iterator[Real]:
    for stretch in (1.0, 2.0):
        dmft = Dmft(problem, seed, stretch)
        x = dmft.iterate(dmft.first_bath())
        if _can_fit(problem, seed) and stretch == 1:
            yield dmft.fitted(problem, dmft.fitted(problem, x))
        yield x


def _from_smaller(point: Point, problem: Functional, seed: Seed) -> Iterator[Real]:
    smaller = point.problem.moved(point.sample.control)
    dmft = Dmft(problem, seed)
    if _can_fit(problem, seed):
        yield dmft.fitted(problem, dmft.fitted(smaller, point.sample.x))
    yield (x := dmft.interpolated(smaller, point.sample.x))
    yield dmft.iterate(x)


def _can_fit(problem: Functional, seed: Seed) -> bool:
    return not problem.seeks_minima and len(seed.localised) < problem.model.orbitals


def _best(problem: Functional, guesses: Iterator[Real], precision: Precision) -> Point:
    """Return the first guess that leads to a stationary point, or else the most accurate."""
    found = []
    for x in filter(lambda x: problem.admits(x, problem.control), guesses):
        with suppress(NotConverged):
            if problem.seeks_minima:
                return converge(
                    problem, x, problem.control, downhill=True, patience=30, precision=precision
                )
            found.append(relax(problem, x, problem.control, precision=precision))
            if found[-1].error < GOOD_ERROR:
                break
    if not found:
        raise NotConverged("no stationary point was found beside the solution of DMFT")
    best = min(found, key=lambda point: point.error)
    if not best.stationary and precision is not ROUGH and problem.sites == smallest_size(problem):
        # Where evaluations are cheap, undamped steps may try to cross a ridge of the merit.
        with suppress(NotConverged):
            point = converge(problem, best.x, best.control, patience=20)
            if abs(point.sample.value - best.sample.value) < best.error:
                return point
    return best
