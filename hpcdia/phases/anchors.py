"""The phases that any paramagnet can have along U or μ, and where each is certain."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from functools import partial

import numpy as np

from hpcdia.continuation.predictor import correct
from hpcdia.errors import NotConverged
from hpcdia.model.atom import atomic_gap
from hpcdia.model.model import Model
from hpcdia.phases.criticality import INSULATOR_ABOVE, kinetic_energy
from hpcdia.phases.labels import gapped_orbitals, least_weight, mu_of
from hpcdia.phases.phase import Phase, enlarged
from hpcdia.phases.state import SearchState
from hpcdia.stationary.axis import Axis
from hpcdia.stationary.functional import Functional
from hpcdia.stationary.newton import CurvePoint, Point
from hpcdia.stationary.seeds import Seed
from hpcdia.stationary.start import cold_start, transfer
from hpcdia.stationary.tolerances import ROUGH

_LARGEST_U = 1e3
# This far from a whole filling, for each orbital, only the metal exists.
DOPED = 0.12


def seeds_of(model: Model, electrons: int) -> list[Seed]:
    """Return the metal, then each orbital-selective phase, narrowest first, and the insulator."""
    lattice = model.lattice
    classes = sorted(set(lattice.classes), key=lambda m: (lattice.spreads[m], lattice.levels[m]))
    seeds, localised = [Seed()], list[int]()
    for first in classes:
        localised += [m for m, own in enumerate(lattice.classes) if own == first]
        # A selective phase half fills its localised orbitals, and leaves a metal in the others.
        if len(localised) == model.orbitals or len(
            localised
        ) < electrons < 2 * model.orbitals - len(localised):
            seeds.append(Seed(tuple(sorted(localised)), electrons=electrons))
    return seeds


def is_surely_metal(point: Point) -> bool:
    """Tell whether the quasiparticles are heavier than on no unstable piece."""
    least = 0.12 if point.problem.model.orbitals == 1 and not point.problem.polarised else 0.45
    return not gapped_orbitals(point) and least_weight(point) > least


def watching(problem: Functional, metal: Seed, insulator: Seed) -> Functional:
    """Return the problem whose q follows the orbitals in which two phases differ."""
    return problem.but(watched=tuple(m for m in insulator.localised if m not in metal.localised))


def along_U(
    problem: Functional, seed: Seed, heading: int, electrons: int, state: SearchState
) -> Phase:
    """Return a phase at a given density. Without Hund's coupling Uc1 ∝ √M and Uc2 ∝ M + 1."""
    orbitals = problem.model.orbitals
    if not seed.localised:
        scale = kinetic_energy(problem) if orbitals == 1 else (orbitals + 1) / 2
        limit = _U_of_gap(problem, electrons, INSULATOR_ABOVE * scale)
        return Phase(problem, seed, 1, _metal, limit, state)
    if len(seed.localised) == orbitals:
        certain = _U_of_gap(problem, electrons, INSULATOR_ABOVE * orbitals**0.5)
        return Phase(problem, seed, -1, partial(_insulator, seed, certain), 0.3, state)
    limit = along_U(problem, Seed(), 1, electrons, state).limit if heading > 0 else 0.3
    return Phase(problem, seed, heading, partial(_selective, seed, electrons), limit, state)


def along_mu(
    problem: Functional, insulator: Point, seed: Seed, side: int, state: SearchState
) -> tuple[Phase, Phase]:
    """Return the doped metal and an insulator of whole filling, toward holes (−1) or electrons."""
    model = problem.model.but(mu=mu_of(insulator), density=None)
    problem = problem.but(model=model, axis=Axis("mu", -side), watched=())
    assert seed.electrons
    middle, gap = (value / problem.unit for value in atomic_gap(model, seed.electrons))
    centre = problem.axis.control(model, model.middle) - side * middle
    # The metal reaches no further into the gap than the half-filled one does at Uc2.
    deepest = centre - max(gap / 2 - INSULATOR_ABOVE * (model.orbitals + 1) / 4, -1.0)
    density = seed.electrons + side * DOPED * min(model.orbitals, 2)

    def metal(own: Functional, toward: float) -> Point:
        doped = own.but(model=model.but(mu=None, density=density), axis=Axis())
        start = cold_start(doped, Seed(), ROUGH)
        return transfer(start, own.with_model(mu=mu_of(start)), ROUGH)

    def in_gap(own: Functional, toward: float) -> Point:
        if own.levels == insulator.problem.levels:
            return transfer(insulator, own.with_model(mu=model.mu), ROUGH)
        return enlarged(
            in_gap(own.but(levels=insulator.problem.levels), toward),
            own.with_model(mu=model.mu),
            seed,
            ROUGH,
        )

    outside = centre - gap / 2 - 0.5
    return Phase(problem, Seed(), 1, metal, deepest, state), Phase(
        problem, seed, -1, in_gap, outside, state
    )


def _U_of_gap(problem: Functional, electrons: int, gap: float) -> float:
    """Return the |U| at which the atom's gap is this wide. Under attraction, that is |U| itself."""
    if problem.axis.sign < 0:
        return gap
    for U in np.geomspace(0.5, _LARGEST_U, 120).tolist():
        if atomic_gap(problem.model_at(U), electrons)[1] >= gap * problem.unit:
            return U
    return np.inf


def _metal(problem: Functional, toward: float) -> Point:
    for control in min(toward, 5.0 * problem.model.orbitals) * 0.75 ** np.arange(12):
        with suppress(NotConverged):
            if is_surely_metal(point := cold_start(problem.moved(control), Seed(), ROUGH)):
                return point
    raise NotConverged("no metal was found at weak coupling")


def _insulator(seed: Seed, certain: float, problem: Functional, toward: float) -> Point | None:
    if certain == np.inf:
        return None
    return cold_start(problem.moved(max(toward, certain)), seed, ROUGH)


def _selective(seed: Seed, electrons: int, problem: Functional, toward: float) -> Point | None:
    """Such a phase lies between the gaps at which its orbitals would localise alone."""
    widths = problem.model.lattice.spreads / problem.unit
    itinerant = np.delete(widths, seed.localised).min()
    scale = 4.6 * np.sqrt(widths[list(seed.localised)].max() * itinerant)
    gaps = scale * np.array([1.0, 1.15, 0.87, 1.35, 1.6])
    return _first_stable(problem, seed, (_U_of_gap(problem, electrons, gap) for gap in gaps))


def _first_stable(problem: Functional, seed: Seed, controls: Iterable[float]) -> Point | None:
    """Return a point of the seed's kind along which F is concave, as it is in a true phase."""
    for control in filter(np.isfinite, controls):
        with suppress(NotConverged):
            point = cold_start(problem.moved(control), seed)
            if tuple(gapped_orbitals(point)) == seed.localised:
                beside = CurvePoint(point.x, control + 1e-3, 0.0, 0.0, point.hessian)
                if correct(problem, beside).slope < point.slope:
                    return point
    return None
