"""Solve one phase from scratch.

1. DMFT with a fitted bath converges from a seed to a phase. A large bath starts from the
   self-energy of a smaller one.
2. The corrector goes from that bath to the stationary point beside it.
3. Of the baths that this gives, `rank` picks one.

No step knows of any other point, so the answer is a function of the model, the size and the seed.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hpcdia.arrays import Real
from hpcdia.model.memory import prefers_selected, tolerance
from hpcdia.numerics.newton import Point, correct
from hpcdia.numerics.tolerances import NORMAL, Precision
from hpcdia.stationary.bath_problem import BathProblem
from hpcdia.stationary.demand import Demand
from hpcdia.stationary.dmft import Fitted, first_bath, iterate, refitted
from hpcdia.stationary.tolerances import (
    DMFT_TOLERANCE,
    IDLE_GROWTH,
    LUKEWARM,
    NO_FORCE,
    POOR_RESIDUAL,
    RESIDUAL_GROWTH,
    SAME_PHASE,
    WARM,
)
from hpcdia.systems.seeds import Seed

# Up to so many sites in all, an evaluation is cheap enough to try further baths of one phase.
_CHEAP = 5
# From so many on, the corrector would cost hours and gain less than the bath's own error.
# Evaluations are then cut (`memory.tolerance`), so they could not be differenced either.
COSTLY_SITES = 12
# A costly corrector runs only if the squared force exceeds this multiple of the felt residual. The
# bath's own error of F is about three times that residual.
_WORTH_CORRECTING = 1.0
# A sketch's fixed point is kept if it is this many tolerances from the true one. That is about the
# residual of the baths that are cut.
_AFTER_SKETCH, _WITH_MOMENT = 5, 0.1
# A selection of determinants changes with the bath. So a sketch ends at this distance, and any run
# after so many steps that come no closer.
_NOISY_SKETCH, _PATIENCE = 2e-3, 6
# The corrector may take an order to zero only from four times this amplitude.
_WEAK_ORDER = 0.05


def smallest(problem: BathProblem) -> BathProblem:
    """Return the problem at the size at which phases are looked for."""
    single = problem.model.correlated == 1
    small = problem.resized(4 if single and problem.sites > 2 else min(problem.sites, 2))
    if small.is_selected and problem.system.has_ligands:
        # One level cannot stand for the ligands and for the states at μ.
        return problem.resized(min(problem.sites, 4)).but(sketch=True)
    has_sketch = problem.system.has_sketch or small.but(sketch=True).is_selected
    return small.but(sketch=True) if has_sketch else small


def settle(problem: BathProblem, seed: Seed, smaller: Point | None = None) -> Fitted:
    """Return DMFT's solution. It starts from a `smaller` bath of the phase, if one is known."""
    problem = problem.but(localised=seed.localised)
    warm = WARM if problem.effort <= _CHEAP else LUKEWARM
    if problem.sites == 3 < smallest(problem).sites and not problem.seeks_minima:
        # DMFT with two levels loses a cold metal, so only fit them to the solution with three.
        smaller = smaller or solve(smallest(problem), seed)
        demand = smaller.problem.moved(smaller.sample.control).demand(smaller.sample.x)
        return Fitted(problem, first_bath(problem, demand), demand, 0.0)
    if smaller and problem.sites <= smaller.problem.sites + 2:
        demand = smaller.problem.moved(smaller.sample.control).demand(smaller.sample.x)
    elif problem.sites > smallest(problem).sites:
        below = problem.shrunk(1 if problem.sites % 2 else 2)
        demand = settle(below, seed, smaller).demand
    elif 0 < problem.T < warm and seed.localised and problem.is_biased and not problem.is_selected:
        return _cooled(problem, seed, warm)
    else:
        demand = problem.guess(seed)
    x = first_bath(problem, demand)
    size = len(problem.levels), problem.all_sites
    is_noisy = problem.is_selected or (
        prefers_selected(*size, problem.T) and not problem.seeks_minima
    )
    if not (is_noisy or (problem.T and tolerance(*size, not problem.seeks_minima))):
        return iterate(problem, x, DMFT_TOLERANCE)
    # Where evaluations are cut, the steps far from the fixed point can be cut much further.
    sketch = problem.but(sketch=True)
    patience = _PATIENCE if is_noisy else None
    if len(sketch.parts) == len(problem.parts):
        rough = iterate(sketch, x, _NOISY_SKETCH if is_noisy else DMFT_TOLERANCE, patience=patience)
        if problem.sketch:
            return rough
        x = rough.x
    # A free moment responds to a weak field as 1/T.
    factor = _WITH_MOMENT if problem.is_selected and problem.polarised else _AFTER_SKETCH
    return iterate(problem, x, factor * DMFT_TOLERANCE, patience=patience)


def _cooled(problem: BathProblem, seed: Seed, warm: float) -> Fitted:
    """Halve T step by step. The field on a free moment falls in proportion, as does a weak V²."""
    steps = int(np.ceil(np.log2(warm / problem.T)))
    known = [settle(problem.at(problem.T * 2**steps), seed)]
    for T in problem.T * 2.0 ** np.arange(steps)[::-1]:
        x = 1.5 * known[-1].x - 0.5 * known[-2:][0].x
        x[problem.positive] = known[-1].x[problem.positive]
        cooler = problem if T == problem.T else problem.at(T)
        known.append(iterate(cooler, x, DMFT_TOLERANCE * min(1, T / LUKEWARM), trust=T))
    return known[-1]


def answer(fitted: Fitted, precision: Precision = NORMAL) -> Point:
    """Return the best bath of the phase to which DMFT has converged."""
    problem, control = fitted.problem, fitted.problem.control
    if problem.is_selected:
        return at_its_density(fitted.point)
    if problem.seeks_minima:
        return correct(problem, fitted.x, control, precision=precision, patience=6, downhill=True)
    dmft_point, found = fitted.point, list[Point]()
    gains_little = dmft_point.error < _WORTH_CORRECTING * dmft_point.sample.details.felt_residual
    # Any other precision is asked for by a continuation, which needs a stationary point.
    if gains_little and problem.has_costly_corrector and precision is NORMAL:
        return at_its_density(dmft_point)
    patience = 6 if problem.system.needs_corrector else 2
    for tried, start in enumerate(_starts(problem, dmft_point.x, fitted.demand)):
        point = correct(problem, start, control, precision=precision, patience=patience)
        if _is_beside(point, dmft_point):
            found.append(point)
        settled = any(result.stationary or result.error < NO_FORCE for result in found)
        unconverged = fitted.distance > 10 * DMFT_TOLERANCE  # further starts would be no better
        is_poor = min(map(residual_of, found), default=0) > POOR_RESIDUAL * problem.model.orbitals
        single = problem.localised or problem.system.needs_corrector
        single = single or (problem.sites == 2 and not is_poor)
        if unconverged or (settled and (tried or single)):
            break
    return at_its_density(min([dmft_point, *found], key=rank))


def solve(problem: BathProblem, seed: Seed, precision: Precision = NORMAL) -> Point:
    return answer(settle(problem, seed), precision)


def rank(point: Point) -> tuple[bool, float]:
    """The best bath of a phase is the stationary one of least residual, or else of least force.

    A lower Ω means nothing here, as the solutions are saddles.
    """
    force = 0.0 if point.stationary else point.error**0.5
    return not point.stationary, residual_of(point) + 2 * force


def residual_of(point: Point) -> float:
    return float(point.sample.details.bath_residual)


def recast(point: Point, problem: BathProblem) -> Real:
    """Return a point's baths and μ as the parameters of another problem of its size."""
    source, x = point.problem, point.sample.x
    return problem.converted(source, x, source.offset(x, source.model_at(point.sample.control)))


def transfer(point: Point, problem: BathProblem) -> Point:
    """Return the same bath in a nearby problem, which may have another axis or less symmetry."""
    return at_its_density(correct(problem, recast(point, problem), problem.control))


def with_density(point: Point, density: float) -> Point:
    """Return the answer at a density, from one at a μ that nearly gives it."""
    problem = point.problem.moved(point.sample.control).with_model(mu=None, density=density)
    x = recast(point, problem)
    return answer(Fitted(problem, x, problem.demand(x), 0.0))


def _starts(problem: BathProblem, x: Real, demand: Demand) -> Iterator[Real]:
    """Yield fitted baths: DMFT's own, one with free levels further out, and tilted ones."""
    sites, free = problem.effort, problem.but(pinned=False)
    if sites >= COSTLY_SITES:
        return
    if sites <= _CHEAP or problem.localised or problem.sites <= 2:
        yield x
    outward = demand._replace(emphasis=0.5)
    wider = refitted(free, outward, free.converted(problem, x, demand.offset))
    yield problem.converted(free, refitted(free, outward, wider), demand.offset)
    for tilt in (1, -1) if 2 < problem.sites and sites <= _CHEAP else ():
        yield problem.converted(free, first_bath(free, outward, tilt), demand.offset)


def _is_beside(point: Point, fitted: Point) -> bool:
    """Tell whether a point is in the same phase as the fitted bath.

    Ω has spurious stationary points, whose R is large or whose impurity is too empty to scatter.
    """
    if not point.problem.admits(point.x, point.control):
        return False
    if point.problem.system.needs_corrector:
        return point.stationary  # with no bath, the fit is only a start
    new, old = point.sample.details, fitted.sample.details
    double, entropy = (new.by_interaction - old.by_interaction)[0], new.by_T - old.by_T
    moved = np.append(new.densities - old.densities, [4 * double, 0.6 * entropy])
    near = SAME_PHASE * point.problem.model.orbitals + min(np.sqrt(fitted.error), 0.1)
    growth, floor = RESIDUAL_GROWTH if point.unique or not point.stationary else IDLE_GROWTH
    allowed = growth * old.bath_residual + floor
    scatters = new.felt_residual * old.bath_residual >= 1e-3 * old.felt_residual * new.bath_residual
    ordered = new.amplitude > old.amplitude / 4 - _WEAK_ORDER
    alike = np.abs(moved).max() < 4 * near and scatters and ordered
    return bool(alike and new.bath_residual < allowed)


def at_its_density(point: Point) -> Point:
    """If the bath is not stationary, move μ at fixed Σ until the density is exact."""
    problem = point.problem
    if point.stationary or not problem.finds_mu or abs(point.sample.gradient[-1]) < 1e-10:
        return point
    x = np.append(point.x[:-1], problem.demand(point.x, at_fixed_sigma=True).offset)
    return replace(point, x=x, sample=problem.sample(x, point.control))
