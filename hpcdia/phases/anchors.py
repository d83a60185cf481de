"""The phases that a model can have, and where along U or μ each is found."""

from __future__ import annotations

import numpy as np

from hpcdia.model.atom import atomic_gap
from hpcdia.model.model import Model
from hpcdia.phases.criticality import INSULATOR_ABOVE, kinetic_energy
from hpcdia.phases.phase import Phase
from hpcdia.phases.state import SearchState
from hpcdia.stationary.axis import Axis
from hpcdia.stationary.bath_problem import BathProblem
from hpcdia.systems.seeds import Seed

_LARGEST_U = 1e3
# Where a phase is looked for: multiples of a U, and for the doped metal offsets away from the gap.
_WEAKER = np.array([0.9, 0.75, 0.55, 0.35, 0.2])
# A stationary metal ends at most 10% beyond DMFT's, in one to three orbitals. A costly one is
# therefore followed only if DMFT has it this close by.
_NEAR = np.array([0.85])
_AROUND = np.array([1.0, 1.15, 0.87, 1.35, 1.6])
_OUTWARD = 0.2 * np.arange(8)


def seeds_of(model: Model, electrons: int) -> list[Seed]:
    """Return the metal, then each orbital-selective phase, narrowest first, and the insulator."""
    lattice = model.lattice
    classes = sorted(set(lattice.classes), key=lambda m: (lattice.spreads[m], lattice.levels[m]))
    seeds, localised = [Seed()], list[int]()
    for first in classes:
        localised += [
            m for m, orbital_class in enumerate(lattice.classes) if orbital_class == first
        ]
        # A selective phase half fills its localised orbitals, and leaves a metal in the others.
        count = len(localised)
        if count == model.orbitals or count < electrons < 2 * model.orbitals - count:
            seeds.append(Seed(tuple(sorted(localised)), electrons=electrons))
    return seeds


def watching(problem: BathProblem, metal: Seed, insulator: Seed) -> BathProblem:
    """Return the problem whose q follows the orbitals in which two phases differ."""
    return problem.but(watched=tuple(m for m in insulator.localised if m not in metal.localised))


def toward_weak_coupling(problem: BathProblem, electrons: int) -> BathProblem:
    """Return the problem along U, with J in proportion, and μ moving with the atom's gap."""
    model = problem.model
    if model.J and model.U:
        model = model.but(J=0.0, J_over_U=model.J / model.U)
    ends = (model.but(U=model.U + step * problem.unit) for step in (0.5, -0.5))
    after, before = (end.middle + atomic_gap(end, electrons)[0] for end in ends)
    rate = 0.0 if model.mu is None else (after - before) / problem.unit
    return problem.but(model=model, axis=Axis("U", -1.0 if model.U < 0 else 1.0, rate))


def along_U(
    problem: BathProblem, seed: Seed, heading: int, electrons: int, state: SearchState
) -> Phase:
    """Return a phase along U. Without Hund's coupling Uc1 ∝ √M and Uc2 ∝ M + 1."""
    model, orbitals = problem.model, problem.model.orbitals
    # If μ is off the middle of the gap, the gap must be wider by twice that offset.
    middle = atomic_gap(model, electrons)[0] + model.U_neighbour * (electrons - orbitals)
    aside = 0.0 if model.mu is None else model.mu - model.middle - middle
    wider = max(abs(aside) / problem.unit, 2 * abs(aside) / problem.unit - 1.5)
    scale = kinetic_energy(problem) if orbitals == 1 else (orbitals + 1) / 2
    last_metal = _U_of_gap(
        problem, electrons, INSULATOR_ABOVE * scale * problem.system.mott_scale + wider
    )
    if not seed.localised:
        highest, weaker = min(last_metal, _LARGEST_U), _NEAR if problem.sketch else _WEAKER
        return Phase(problem, seed, 1, lambda U: min(U, highest) * weaker, last_metal, state)
    if len(seed.localised) == orbitals:
        gaps = np.array([INSULATOR_ABOVE * orbitals**0.5 * problem.system.mott_scale])
    else:  # between the gaps at which its orbitals would localise alone
        widths = model.lattice.spreads / problem.unit
        mean = np.sqrt(widths[list(seed.localised)].max() * np.delete(widths, seed.localised).min())
        gaps = 4.6 * mean * _AROUND
    starts = [U for gap in gaps if (U := _U_of_gap(problem, electrons, gap + wider)) < np.inf]
    limit = last_metal if heading > 0 else 0.3
    return Phase(problem, seed, heading, lambda U: starts, limit, state)


def along_mu(
    problem: BathProblem, seed: Seed, side: int, state: SearchState
) -> tuple[Phase, Phase]:
    """Return the doped metal and a seed's insulator, toward holes (−1) or electrons (1)."""
    assert seed.electrons
    model, axis = problem.model.but(mu=0.0, density=None), Axis("mu", -side)
    problem = problem.but(model=model, axis=axis, watched=())
    middle, gap = (value / problem.unit for value in atomic_gap(model, seed.electrons))
    middle += model.U_neighbour * (seed.electrons - model.orbitals) / problem.unit
    centre = axis.control(model, model.middle) - side * middle
    # The metal reaches no further into the gap than the half-filled one does at Uc2.
    deepest = centre - max(gap / 2 - INSULATOR_ABOVE * (model.orbitals + 1) / 4, -1.0)
    # A Hubbard band is about as wide as the free ones together.
    edge = centre - max(gap / 2 - 1.7 * model.orbitals**0.5, 0.3)
    return (
        Phase(problem, Seed(), 1, lambda mu: edge - _OUTWARD, deepest, state),
        Phase(problem, seed, -1, lambda mu: [centre], centre - gap / 2 - 0.5, state),
    )


def _U_of_gap(problem: BathProblem, electrons: int, gap: float) -> float:
    """Return the |U| at which the atom's gap is this wide. Under attraction, that is |U| itself."""
    if problem.axis.sign < 0:
        return gap
    for U in np.geomspace(0.5, _LARGEST_U, 120).tolist():
        if atomic_gap(problem.model_at(U), electrons)[1] >= gap * problem.unit:
            return U
    return np.inf
