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
    is_in_phase,
    model_of,
    nearest_whole,
)
from hpcdia.phases.state import SearchState
from hpcdia.phases.transition import at_its_size
from hpcdia.stationary.bath_problem import BathProblem
from hpcdia.stationary.dmft import iterate
from hpcdia.stationary.no_bath import hubbard_one
from hpcdia.stationary.start import (
    COSTLY_SITES,
    answer,
    at_its_density,
    residual_of,
    settle,
    smallest,
    transfer,
)
from hpcdia.stationary.tolerances import DMFT_TOLERANCE
from hpcdia.systems.catalogue import patterns_of
from hpcdia.systems.seeds import Seed

# A DMFT run that ends further than this from a fixed point is dropped, unless all runs do. The
# limit is tighter for a polarised paramagnet, whose moment at low T can saturate merely because the
# iteration overshoots.
UNCONVERGED = 1e-2
# With such an error, F cannot be compared with that of another phase.
MEANINGLESS = 10.0
# This far from a whole filling, for each orbital, only the metal exists.
_DOPED = 0.12
# A localised phase at T = 0 is looked for at this temperature. In a field or among unequal orbitals
# the search is ill-conditioned as 1/T, and stops at the higher of the two.
_COLDEST, _COLDEST_BIASED = 5e-4, 2e-3
# A phase is ruled out if, with a small bath, its F exceeds another's by this multiple of their R.
_RULED_OUT = 3.0
# An order that was not found is sought this many steps of this ratio lower in T: (usually, at two
# sites). At two sites only below this U, since beyond it one stationary bath level keeps a spurious
# moment at any T.
_STEPS, _COOLER, _ITINERANT = (2, 10), 0.965, 2.5
# The end of a metal moves by less than this share of U from the smallest size to any other.
_END_MOVES, _END_MOVES_WITH_ORBITALS = 0.03, 0.12


def candidates(
    problem: BathProblem, *, ceiling: float = np.inf, only_lowest: bool = False
) -> list[Found]:
    """Return each phase once, without labels. Those surely above F = `ceiling` may be left out.

    1. At the smallest size, or in a costly crystal's sketch, DMFT runs from each seed that is not
       ruled out.
    2. Close to its end, DMFT with a small bath and the functional differ on whether a phase exists.
       So one that is in doubt is solved where it is certain, and followed from there.
    3. What has been found is solved again at the size that was asked for.
    """
    if problem.is_hubbard_one:
        return [Found("", hubbard_one(problem))]
    small = smallest(problem)
    flows = {seed: settle(_suited(small, seed), seed) for seed in _first_seeds(problem)}
    metal = flows.get(Seed())
    for seed in _further_seeds(problem, metal.point) if metal else ():
        flows[seed] = settle(_suited(small, seed), seed)
    rest = {seed: UNCONVERGED / (10 if metal and seed.polarised else 1) for seed in flows}
    at_rest = {seed: flow for seed, flow in flows.items() if flow.distance < rest[seed]}
    found = _distinct_in_order([Found("", f.point, seed=s) for s, f in (at_rest or flows).items()])
    if small.is_selected:
        found = _without_poor_copies(found)
    if not small.sketch:  # a sketch only provides starts, so it needs no corrector
        found = [phase._replace(point=answer(flows[phase.seed])) for phase in found]
    for seed in flows if metal and not (is_alone(metal.point) or small.is_selected) else ():
        from_seed = next(
            (phase for phase in found if phase.seed == seed and is_in_phase(phase.point, seed)),
            None,
        )
        if _is_in_doubt(seed, from_seed, found[0].point):
            # If there is no stationary bath to follow, keep the DMFT solution if it converged.
            settled = not seed.localised or flows[seed].distance < DMFT_TOLERANCE
            point = from_seed.point if from_seed and settled else None
            with suppress(NotConverged):
                point = _followed(small, seed, found[0].point, reach=problem.sites != small.sites)
            others = [phase for phase in found if phase is not from_seed]
            found = [*others, Found("", point, seed=seed)] if point else others or found
    if not metal and not any(f.point.stationary and is_in_phase(f.point, f.seed) for f in found):
        found = [Found("", p, seed=seed) for seed in flows if (p := _warmed(small, seed))] or found
    found = _distinct_in_order(found)
    if (
        problem.system.needs_corrector
        and found
        and not (found := [f for f in found if f.point.stationary])
    ):
        raise NotConverged("found no stationary point of the cluster: give it a bath, with sites 2")
    if problem.sites != small.sites or small.sketch:
        here = [f for f in found if abs(model_of(f.point).U - small.model.U) < 1e-9 * small.unit]
        ceiling = min(
            [ceiling, *(phase.value + _margin(phase.point) for phase in here if only_lowest)]
        )
        out = [phase for phase in here if phase.value - _margin(phase.point) > ceiling]
        found = [_enlarged(problem, phase) for phase in found if phase not in out]
        found = _distinct_in_order(_without_poor_copies(found) if small.is_selected else found)
    found = [_at_zero(phase) if phase.point.problem.T != problem.T else phase for phase in found]
    return [phase for phase in found if phase.point.error < MEANINGLESS] or found


def keeps_order(problem: BathProblem) -> bool:
    """Tell whether DMFT at the smallest size keeps the problem's order, from any of its seeds."""
    return any(
        is_in_phase(settle(_suited(smallest(pattern), seed), seed).point, seed)
        for pattern in in_each_pattern(problem)
        for seed in _first_seeds(problem)
    )


def in_each_pattern(problem: BathProblem) -> list[BathProblem]:
    """Return the problem for each pattern of its order."""
    model = problem.model
    # Repulsion on a site only hinders charge order.
    if model.phase_order.of_charge and model.orbitals == 1 and model.U >= 0 == model.U_neighbour:
        return []
    return [problem.but(model=variant) for variant in patterns_of(model)]


def _distinct_in_order(found: list[Found]) -> list[Found]:
    """Return each phase once, but none that has lost the order that is asked for."""
    ordered = any(phase.point.problem.model.phase_order.parameter for phase in found)
    return distinct(
        [phase for phase in found if not ordered or is_in_phase(phase.point, phase.seed)]
    )


def _without_poor_copies(found: list[Found]) -> list[Found]:
    """Leave out a metal that has turned into the insulator of another seed, with a worse bath."""
    kept = [gapped_orbitals(f.point) for f in found if is_in_phase(f.point, f.seed)]
    return [
        f for f in found if is_in_phase(f.point, f.seed) or gapped_orbitals(f.point) not in kept
    ]


def is_alone(metal: Point) -> bool:
    """Tell whether a point shows that no localised phase can exist beside it."""
    problem, model = metal.problem, metal.problem.model
    if problem.is_hubbard_one or is_hot(problem) or not model.couplings.largest:
        return True
    if model.U < 0:
        return -model.U < 1.5 * problem.unit
    filling = densities_of(metal).sum(axis=1)
    doping = abs(density_of(metal) - nearest_whole(model, density_of(metal)))
    selective = len(set(model.lattice.classes)) > 1 and np.abs(filling - 1).min() < _DOPED
    light = metal.sample.details.Z.min() > 0.2 + 0.15 * min(model.orbitals, 3)
    # Short-range order opens a gap while the metal's Z is still large.
    near = problem.system.binds_singlets and 0 < metal_below(problem) < model.U / problem.unit
    light = light and not near and not gapped_orbitals(metal)
    return light or (doping > _DOPED * min(model.orbitals, 2) and not selective)


def _first_seeds(problem: BathProblem) -> list[Seed]:
    """Return the first seeds: for an order a gapped and a metallic one, if the density allows."""
    model = problem.model
    if not model.phase_order.parameter:
        return [Seed()]
    whole = nearest_whole(model, model.filling or model.orbitals)
    gapped = [Seed(polarised=True, electrons=whole)] if model.filling in (None, whole) else []
    metallic = model.filling != whole or model.phase_order.itinerant
    return gapped + ([Seed(polarised=True)] if metallic else [])


def _further_seeds(problem: BathProblem, metal: Point) -> list[Seed]:
    """Return the paramagnet's other seeds, but for those that the first solution rules out."""
    model = problem.model
    whole = nearest_whole(model, model.filling or density_of(metal))
    commensurate = model.filling in (None, whole)
    # An insulator has almost no carriers, unless attraction binds them in pairs.
    localised = seeds_of(model, whole)[1 : None if commensurate or model.U < 0 else -1]
    # A field can make the moment jump, and attraction the density.
    can_jump = (model.field or (model.U < 0 and model.mu is not None)) and not is_hot(problem)
    polarised = Seed(polarised=True, electrons=whole if commensurate else None)
    seeds = [] if is_alone(metal) else localised
    return [*seeds, polarised] if can_jump else seeds


def _suited(problem: BathProblem, seed: Seed) -> BathProblem:
    """Return the problem in which a seed's phase is solved."""
    if problem.seeks_minima and problem.but(sketch=True).is_selected:
        # A gapped orbital's level at μ hardly couples, and would quadruple the occupied states.
        levels = (n - n % 2 * (m in seed.localised) for m, n in enumerate(problem.levels))
        problem = problem.but(levels=tuple(levels))
    if seed.localised and problem.T == 0:
        if (
            problem.model.orbitals > 1
            and problem.all_sites >= COSTLY_SITES
            and not problem.is_selected
        ):
            problem = at_its_size(problem, seed)  # each level at μ would quadruple the states
        return problem.at(_COLDEST_BIASED if problem.is_biased else _COLDEST)
    if seed.polarised:
        return problem.but(pinned=seed.is_metal)
    return at_its_size(problem, seed)


def _is_in_doubt(seed: Seed, from_seed: Found | None, reference: Point) -> bool:
    """Tell whether DMFT may have missed a phase, or found one that is far from stationary."""
    if seed.polarised or not active_orbitals(reference):
        return False
    if from_seed:
        allowed = UNCONVERGED / (10 if seed.localised else 1)
        point = from_seed.point
        crude = point.problem.sites == 2 or point.error > allowed
        return crude and not (point.stationary or point.problem.sketch)
    model = reference.problem.model
    has_free_moments = not (model.field or reference.problem.system.binds_singlets)
    plain = model.filling == seed.electrons and model.U > 0 and has_free_moments
    return plain or not seed.localised


def _followed(problem: BathProblem, seed: Seed, near: Point, *, reach: bool) -> Point | None:
    """Follow a phase along U. With `reach`, accept a metal that ends slightly below this U.

    A larger bath may extend the metal that far.
    """
    model = problem.model
    whole = nearest_whole(model, model.filling or density_of(near))
    problem = toward_weak_coupling(_suited(problem, seed), whole)
    U, heading = problem.control, -1 if seed.localised else 1
    phase = along_U(problem, seed, heading, whole, SearchState())
    if (point := phase.at(U)) or not reach or seed.localised:
        return point
    return phase.at(U * (1 - (_END_MOVES if model.orbitals == 1 else _END_MOVES_WITH_ORBITALS)))


def _warmed(problem: BathProblem, seed: Seed) -> Point | None:
    """Follow an order up in T, since DMFT loses it early: slightly, or by far with one level."""
    suited, crude = _suited(problem, seed), problem.sites == 2
    if (
        problem.is_selected
        or not problem.T
        or not (suited.strength(suited.control) < _ITINERANT if crude else seed.electrons)
    ):
        return None
    temperatures = suited.T * _COOLER ** np.arange(_STEPS[crude], -1, -1)
    start = settle(suited.at(temperatures[0]), seed)
    point = answer(start) if is_in_phase(start.point, seed) else start.point
    for T in temperatures[1:].tolist():
        if point.error < UNCONVERGED**2 and is_in_phase(point, seed):
            point = transfer(point, suited if T == suited.T else suited.at(T))
    arrived = point.problem is suited and point.error < UNCONVERGED**2
    return point if arrived and is_in_phase(point, seed) else None


def _margin(point: Point) -> float:
    T = point.problem.T  # a low T may stand in for T = 0
    return _RULED_OUT * residual_of(point) + point.error + (T if T < 1.5 * _COLDEST_BIASED else 0.0)


def _enlarged(problem: BathProblem, small: Found) -> Found:
    seed, suited = small.seed, _suited(problem, small.seed)
    fitted = settle(suited, seed, small.point)
    if small.point.problem.is_selected and not is_in_phase(fitted.point, seed):
        # The bath has decoupled, and the corrector fails on its many nearly degenerate states.
        return small._replace(point=at_its_density(fitted.point))
    point = answer(fitted)
    if (
        suited.sites < small.point.problem.sites
        and seed == Seed()
        and is_in_phase(small.point, seed)
    ):
        # The larger bath has shown the metal to exist, so only the corrector can have lost it.
        return small._replace(
            point=point if is_in_phase(point, seed) else at_its_density(fitted.point)
        )
    if small.point.problem.sketch and is_in_phase(small.point, seed) > is_in_phase(point, seed):
        # To follow the phase would take many minutes. The sketch has done that already.
        if suited.levels == small.point.problem.levels and not suited.is_selected:
            point = transfer(small.point, suited.but(localised=seed.localised))
        return small._replace(point=at_its_density(point))
    can_follow = (suited.seeks_minima or suited.effort < COSTLY_SITES) and not suited.is_selected
    if (
        can_follow
        and seed == Seed()
        and is_in_phase(small.point, seed)
        and not is_in_phase(point, seed)
    ):
        with suppress(NotConverged):
            point = _followed(suited, seed, point, reach=False) or point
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
        if is_in_phase(exact, seed) and abs(density_of(exact) - density_of(point)) < 1e-4:
            sample = exact.problem.sample(exact.x, exact.control)  # the last step makes n whole
            return cold._replace(point=replace(exact, sample=sample))
    enough = DMFT_TOLERANCE * (5 if problem.is_selected else 0.1)
    warmer = iterate(problem.at(2 * problem.T), point.sample.x, enough, problem.T)
    return cold._replace(warmer=answer(warmer))
