"""Every phase of one order at one point. `candidates` alone decides what is tried, and when."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from hpcdia.errors import NotConverged
from hpcdia.numerics.newton import Point
from hpcdia.numerics.tolerances import FINE
from hpcdia.phases.anchors import along_U, seeds_of, toward_weak_coupling
from hpcdia.phases.criticality import is_hot, metal_below
from hpcdia.phases.distinct import distinct
from hpcdia.phases.labels import (
    Found,
    active_orbitals,
    densities_of,
    density_of,
    gapped_orbitals,
    holds,
    model_of,
    nearest_whole,
)
from hpcdia.phases.state import SearchState
from hpcdia.phases.transition import at_its_size
from hpcdia.stationary.bath_problem import BathProblem
from hpcdia.stationary.dmft import iterate
from hpcdia.stationary.seeds import Seed
from hpcdia.stationary.start import (
    DEAR,
    answer,
    at_its_density,
    residual_of,
    settle,
    smallest,
    transfer,
)
from hpcdia.stationary.tolerances import DMFT_TOLERANCE

# DMFT that is further than this from a fixed point has found no phase, unless it is all there is.
# A polarised paramagnet must come closer, since a cold moment can saturate by overshooting alone.
ADRIFT = 1e-2
# With such an error, F cannot be compared with that of another phase.
MEANINGLESS = 10.0
# This far from a whole filling, for each orbital, only the metal exists.
_DOPED = 0.12
# A localised phase at T = 0 is looked for at this temperature. In a field or among unequal orbitals
# the search is ill-conditioned as 1/T, and stops at the higher of the two.
_COLDEST, _COLDEST_BIASED = 5e-4, 2e-3
# A small bath has ruled a phase out if that lies higher than another by so many times their R.
_RULED_OUT = 3.0
# A lost order is looked for so many steps of this ratio lower in T: usually, and at two sites.
# There it is not beyond this U, since one stationary level then keeps a false moment at any T.
_STEPS, _COOLER, _ITINERANT = (2, 10), 0.965, 2.5
# The end of a metal moves by less than this share of U from the smallest size to any other.
_END_MOVES = {1: 0.03, 2: 0.12, 3: 0.12}


def candidates(
    problem: BathProblem, *, ceiling: float = np.inf, only_lowest: bool = False
) -> list[Found]:
    """Return each phase once, without labels. Those surely above F = `ceiling` may be left out.

    1. At the smallest size, DMFT runs from each seed that is not ruled out.
    2. Close to its end, DMFT with a small bath and the functional differ on whether a phase exists.
       So one that is in doubt is solved where it is certain, and followed from there.
    3. What has been found is solved again at the size that was asked for.
    """
    small = smallest(problem)
    flows = {seed: settle(_suited(small, seed), seed) for seed in _first_seeds(problem)}
    metal = flows.get(Seed())
    for seed in _further_seeds(problem, metal.point) if metal else ():
        flows[seed] = settle(_suited(small, seed), seed)
    rest = {seed: ADRIFT / (10 if metal and seed.polarised else 1) for seed in flows}
    at_rest = {seed: flow for seed, flow in flows.items() if flow.distance < rest[seed]}
    found = _distinct_in_order([Found("", f.point, seed=s) for s, f in (at_rest or flows).items()])
    found = [one._replace(point=answer(flows[one.seed])) for one in found]
    for seed in flows if metal and not is_alone(metal.point) else ():
        own = next((one for one in found if one.seed == seed and holds(one.point, seed)), None)
        if _is_in_doubt(seed, own, found[0].point):
            # With no stationary bath to follow, DMFT's word stands if it has come to rest.
            settled = not seed.localised or flows[seed].distance < DMFT_TOLERANCE
            point = own.point if own and settled else None
            with suppress(NotConverged):
                point = _followed(small, seed, found[0].point, reach=problem.sites != small.sites)
            others = [one for one in found if one is not own]
            found = [*others, Found("", point, seed=seed)] if point else others or found
    if not metal and not any(f.point.stationary and holds(f.point, f.seed) for f in found):
        found = [Found("", p, seed=seed) for seed in flows if (p := _warmed(small, seed))] or found
    found = _distinct_in_order(found)
    if problem.is_bare and found and not (found := [f for f in found if f.point.stationary]):
        raise NotConverged("found no stationary point of the cluster: give it a bath, with sites 2")
    if problem.sites != small.sites:
        here = [f for f in found if abs(model_of(f.point).U - small.model.U) < 1e-9 * small.unit]
        ceiling = min([ceiling, *(one.value + _margin(one.point) for one in here if only_lowest)])
        out = [one for one in here if one.value - _margin(one.point) > ceiling]
        found = _distinct_in_order([_enlarged(problem, one) for one in found if one not in out])
    found = [_at_zero(one) if one.point.problem.T != problem.T else one for one in found]
    return [one for one in found if one.point.error < MEANINGLESS] or found


def keeps_order(problem: BathProblem) -> bool:
    """Tell whether DMFT at the smallest size keeps the problem's order, from any of its seeds."""
    small = smallest(problem)
    return any(holds(settle(_suited(small, s), s).point, s) for s in _first_seeds(problem))


def _distinct_in_order(found: list[Found]) -> list[Found]:
    """Return each phase once, but none that has lost the order that is asked for."""
    ordered = any(one.point.problem.model.phase_order.parameter for one in found)
    return distinct([one for one in found if not ordered or holds(one.point, one.seed)])


def is_alone(metal: Point) -> bool:
    """Tell whether a point shows that no localised phase can exist beside it."""
    problem, model = metal.problem, metal.problem.model
    if is_hot(problem) or not model.couplings.largest:
        return True
    if model.U < 0:
        return -model.U < 1.5 * problem.unit
    filling = densities_of(metal).sum(axis=1)
    doping = abs(filling.sum() - nearest_whole(model, filling.sum()))
    selective = len(set(model.lattice.classes)) > 1 and np.abs(filling - 1).min() < _DOPED
    light = metal.sample.details.Z.min() > 0.2 + 0.15 * model.orbitals
    # Short-range order opens a cluster's gap while its metal is still light.
    near = model.cluster and 0 < metal_below(problem) < model.U / problem.unit
    light = light and not near and not gapped_orbitals(metal)
    return light or (doping > _DOPED * min(model.orbitals, 2) and not selective)


def _first_seeds(problem: BathProblem) -> list[Seed]:
    """An order has a gapped seed and a metallic one, as far as the density allows each."""
    model = problem.model
    if not model.phase_order.parameter:
        return [Seed()]
    whole = nearest_whole(model, model.filling or model.orbitals)
    gapped = [Seed(polarised=True, electrons=whole)] * (model.filling in (None, whole))
    return gapped + [Seed(polarised=True)] * (model.filling != whole or model.phase_order.itinerant)


def _further_seeds(problem: BathProblem, metal: Point) -> list[Seed]:
    """Return the paramagnet's other seeds, but for those that the first solution rules out."""
    model = problem.model
    whole = nearest_whole(model, model.filling or density_of(metal))
    commensurate = model.filling in (None, whole)
    # An insulator holds next to no carriers, unless attraction has bound them in pairs.
    localised = seeds_of(model, whole)[1 : None if commensurate or model.U < 0 else -1]
    # A field can make the moment jump, and attraction the density.
    can_jump = (model.field or (model.U < 0 and model.mu is not None)) and not is_hot(problem)
    polarised = Seed(polarised=True, electrons=whole if commensurate else None)
    return localised * (not is_alone(metal)) + [polarised] * bool(can_jump)


def _suited(problem: BathProblem, seed: Seed) -> BathProblem:
    """Return the problem in which a seed's phase is solved."""
    if seed.localised and problem.T == 0:
        if problem.model.orbitals > 1 and problem.model.orbitals * problem.sites >= DEAR:
            problem = at_its_size(problem, seed)  # each level at μ would quadruple the states
        return problem.at(_COLDEST_BIASED if problem.is_biased else _COLDEST)
    if seed.polarised:
        return problem.but(pinned=seed.is_metal)
    return at_its_size(problem, seed)


def _is_in_doubt(seed: Seed, own: Found | None, other: Point) -> bool:
    """DMFT may have lost a phase, or hold one on which the functional leaves a strong force."""
    if seed.polarised or not active_orbitals(other):
        return False
    if own:
        allowed = ADRIFT / (10 if seed.localised else 1)
        crude = own.point.problem.sites == 2 or own.point.error > allowed
        return crude and not own.point.stationary
    model = other.problem.model
    plain = model.filling == seed.electrons and model.U > 0 and not (model.field or model.cluster)
    return plain or not seed.localised


def _followed(problem: BathProblem, seed: Seed, near: Point, *, reach: bool) -> Point | None:
    """Follow a phase along U. If the metal ends just short, a larger bath may `reach` further."""
    model = problem.model
    whole = nearest_whole(model, model.filling or density_of(near))
    problem = toward_weak_coupling(_suited(problem, seed), whole)
    U, heading = problem.control, -1 if seed.localised else 1
    phase = along_U(problem, seed, heading, whole, SearchState())
    if (point := phase.at(U)) or not reach or seed.localised:
        return point
    return phase.at(U * (1 - _END_MOVES[model.orbitals]))


def _warmed(problem: BathProblem, seed: Seed) -> Point | None:
    """Follow an order up in T. DMFT loses it a little before its end, and one level long before."""
    own, crude = _suited(problem, seed), problem.sites == 2
    if not problem.T or not (own.strength(own.control) < _ITINERANT if crude else seed.electrons):
        return None
    temperatures = own.T * _COOLER ** np.arange(_STEPS[crude], -1, -1)
    start = settle(own.at(temperatures[0]), seed)
    point = answer(start) if holds(start.point, seed) else start.point
    for T in temperatures[1:].tolist():
        if point.error < ADRIFT**2 and holds(point, seed):
            point = transfer(point, own if T == own.T else own.at(T))
    arrived = point.problem is own and point.error < ADRIFT**2
    return point if arrived and holds(point, seed) else None


def _margin(point: Point) -> float:
    T = point.problem.T  # a cold one may stand in for zero
    return _RULED_OUT * residual_of(point) + point.error + T * (T < 1.5 * _COLDEST_BIASED)


def _enlarged(problem: BathProblem, small: Found) -> Found:
    seed, own = small.seed, _suited(problem, small.seed)
    point = answer(fitted := settle(own, seed, small.point))
    if own.sites < small.point.problem.sites and seed == Seed() and holds(small.point, seed):
        # The larger bath has shown the metal to exist, so only the corrector can have lost it.
        return small._replace(point=point if holds(point, seed) else at_its_density(fitted.point))
    can_follow = own.seeks_minima or own.effort < DEAR  # by the corrector
    if can_follow and seed == Seed() and holds(small.point, seed) and not holds(point, seed):
        with suppress(NotConverged):
            point = _followed(own, seed, point, reach=False) or point
    return small._replace(point=point)


def _at_zero(cold: Found) -> Found:
    """Return a localised phase at T = 0, from its solution at a low T.

    Where its degenerate states keep equal weights, T = 0 itself can be solved. Otherwise the phase
    is the limit from this T and twice it.
    """
    point, seed = cold.point, cold.seed
    problem = point.problem.moved(point.sample.control)
    if len(problem.parts) == 1 and not problem.is_biased:
        exact = answer(settle(at_its_size(problem.at(0.0), seed), seed, point), FINE)
        if holds(exact, seed) and abs(density_of(exact) - density_of(point)) < 1e-4:
            sample = exact.problem.sample(exact.x, exact.control)  # the last step makes n whole
            return cold._replace(point=replace(exact, sample=sample))
    warmer = iterate(problem.at(2 * problem.T), point.sample.x, DMFT_TOLERANCE / 10, problem.T)
    return cold._replace(warmer=answer(warmer))
