"""The Hubbard-I approximation: each atom keeps the lattice's own levels, and has no bath."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hpcdia.arrays import Real
from hpcdia.errors import NotConverged
from hpcdia.model.atom import atomic_gap
from hpcdia.numerics.newton import Point
from hpcdia.numerics.roots import rising_root
from hpcdia.stationary.bath_problem import BathProblem

_MU_STEP = 0.3  # in spreads
_MISSED_DENSITY = 1e-6


def hubbard_one(problem: BathProblem) -> Point:
    """Return the one solution, or raise NotConverged if no μ gives the density."""
    model, control = problem.model, problem.control

    def parameters(offset: float) -> Real:
        bare = problem.system.without_baths(model, problem.unit * offset)
        levels = {i: bare.at_places(bare.local, i)[0] for i in range(len(bare.impurities))}
        pieces = [
            ansatz.parameters(channel.embeddings[0].cut(levels)[None] / problem.unit)
            for channel, ansatz, _ in problem.parts
        ]
        return problem.joined(pieces, offset)

    def excess(offset: float) -> float:
        return -float(problem.sample(parameters(offset), control).gradient[-1])

    if not problem.finds_mu:
        return _as_answer(problem, parameters(problem.offset(np.zeros(0), model)))
    # Several μ can give the density. The nearest to the atom's own gap has the right atom.
    whole = int(np.clip(round(model.filling or 0), 1, 2 * model.orbitals - 1))
    start = atomic_gap(model, whole)[0] / problem.unit
    offset = start + rising_root(lambda step: excess(start + step), _MU_STEP)
    if abs(excess(offset)) > _MISSED_DENSITY:
        raise NotConverged(
            "without a bath the density jumps over the one that was asked for, where the atom "
            "changes its ground state: give a higher T, or mu, or sites = 2"
        )
    return _as_answer(problem, parameters(offset))


def _as_answer(problem: BathProblem, x: Real) -> Point:
    """Nothing is varied, so no force counts as an error."""
    return replace(Point.short_of(problem, problem.sample(x, problem.control)), error=0.0)
