"""Densities for a given self-energy or bath, and the levels that make them the ones asked for."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Callable

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.errors import NotConverged
from hpcdia.impurity.bath import Bath
from hpcdia.model.model import ANTIFERROMAGNET, PARAMAGNET, Model
from hpcdia.potential.frequencies import frequency_rule
from hpcdia.stationary.ansatz import Part
from hpcdia.stationary.functional import Functional
from hpcdia.stationary.newton import Point

# A smaller error of the density is rounding, so that in a gap μ stays where it is.
_EXACT = 1e-12
# With fewer carriers than this, Hartree's energy is below 1e-3 of the interaction.
_DILUTE = 0.03


def density_rule(model: Model) -> tuple[Real, Real]:
    """Return frequencies and weights that sum the model's G."""
    band = max(map(abs, model.lattice.edges))
    interaction = 2 * model.orbitals * max(map(abs, model.couplings[:4]))
    return frequency_rule(model.T, 3 * band + interaction + abs(model.field) + 30 * model.T)


def lattice_densities(model: Model, zeta: Complex, weights: Real) -> Real:
    """Return n = ½ + 2T Σ_n Re G_loc(iω_n) of each flavour."""
    field = model.lattice.local(zeta, model.order == ANTIFERROMAGNET)[0]
    return 0.5 + 2 * (1 / (zeta - field)).real @ weights


def rising_root(
    function: Callable[[float], float], step: float, tolerance: float, steps: int = 20
) -> float:
    """Return the root of a rising function, looking for it in growing steps from zero."""
    from scipy.optimize import brentq

    known = cache(function)
    if abs(known(0.0)) < _EXACT:
        return 0.0
    near, far = 0.0, step if known(0.0) < 0 else -step
    for _ in range(steps):
        if known(near) * known(far) <= 0:
            return float(brentq(known, near, far, xtol=tolerance))
        near, far = far, 3 * far
    raise NotConverged("no chemical potential gives this density")


def matched(problem: Functional, x: Real, densities: Real) -> Real:
    """Return x with the impurity's levels moved until it has about these densities.

    A new bath shifts the impurity's ground states a little. Where two are nearly degenerate that
    fills one and empties the other, and Newton's method would find no slope to lead it back.
    """
    if problem.seeks_minima:
        return x
    for part in problem.parts:
        with suppress(NotConverged):
            x = _with_density(problem, x, part, densities[part.members.first])
    return x


def _with_density(problem: Functional, x: Real, part: Part, goal: float) -> Real:
    level, slack = np.arange(len(x)) == part.span.stop - 1, 0.1 * min(goal, 1 - goal) + 1e-5

    def lack(change: float) -> float:
        potential = problem.probe(x + change * level, problem.control, np.zeros(0))
        miss = goal - potential.impurity_density[part.members.first]
        return 0.0 if abs(miss) < (slack / 10 if change else slack) else miss

    return x + rising_root(lack, 0.01 + problem.T, 1e-6, steps=5) * level


def nearly_empty(problem: Functional, x: Real) -> Point | None:
    """Return free carriers, if there are next to none: the impurity is then all empty or all full.

    The Fermi energy can be too small for any Newton step. But repulsion costs the carriers less
    than Hartree's energy, and attraction gains less than binding them all. That is the error.
    """
    model, control = problem.model, problem.control

    def density_at(x: Real) -> float:
        return model.filling or -float(problem.sample(x, control).details.by_shift.sum())

    density = density_at(x)
    carriers, strength = min(density, 2 * model.orbitals - density), problem.strength(control)
    if carriers > _DILUTE or model.order != PARAMAGNET:
        return None
    far = np.sign(model.orbitals - density) * (model.orbitals * strength + 40 * problem.T + 4)
    counts = [part.ansatz.levels for part in problem.parts]
    baths = [(Bath(far + np.linspace(-1, 1, n), np.full(n, n**-0.5)), far) for n in counts]
    x = problem.parameters(baths, problem.offset(x, model))
    if problem.finds_mu:
        along_mu = np.arange(len(x)) == len(x) - 1
        x[-1] += rising_root(
            lambda change: -problem.sample(x + change * along_mu, control).gradient[-1], 1e-4, 1e-12
        )
    if abs(density_at(x) - density) > _DILUTE:
        return None
    error = strength * carriers * (carriers if model.U > 0 else 1) / 2
    return replace(Point.as_given(problem, problem.sample(x, control), error), stationary=False)


def at_its_density(point: Point) -> Point:
    """Return a point whose soft modes were left, with μ moved until the density is exact."""
    problem, sample = point.problem, point.sample
    if point.stationary or not problem.finds_mu:
        return point
    along_mu, step = np.arange(len(sample.x)) == len(sample.x) - 1, 1e-5
    for _ in range(4):
        if abs(miss := sample.gradient[-1]) < 1e-9:
            break
        moved = problem.sample(sample.x + step * along_mu, sample.control)
        if (slope := (moved.gradient[-1] - miss) / step) > -1e-3:
            break  # μ lies in a gap
        sample = min(sample, moved, key=lambda one: abs(one.gradient[-1]))
        step = -sample.gradient[-1] / slope
    return replace(point, x=sample.x, sample=sample)
