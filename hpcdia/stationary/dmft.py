"""DMFT with a fitted bath. It converges to a phase, near its stationary point if there is one."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hpcdia.arrays import Real
from hpcdia.numerics.activity import note_step
from hpcdia.numerics.mixing import Mixer
from hpcdia.numerics.newton import Point
from hpcdia.numerics.stacks import hermitian_part
from hpcdia.stationary.bath_problem import BathProblem
from hpcdia.stationary.demand import Demand
from hpcdia.stationary.fit import fit, rearranged

_MOST_STEPS = 40
_REARRANGED_UNTIL = 15  # steps
_CLOSE = 2e-3  # the distance within which noise can keep a run from settling
# The weights of a fit depend on the bath, so a new one is fitted so many times.
_REWEIGHTINGS = 3


@dataclass(frozen=True)
class Fitted:
    """A bath with its demand, and how far it still is from DMFT's fixed point."""

    problem: BathProblem
    x: Real
    demand: Demand
    distance: float

    @cached_property
    def point(self) -> Point:
        """The bath as an answer, with μ where it gives the density that is asked for."""
        x = self.problem.converted(self.problem, self.x, self.demand.offset)
        point = Point.short_of(self.problem, self.problem.sample(x, self.problem.control))
        if not self.problem.is_selected:
            return point
        # The force on a bath's idle parameters would only measure the noise of the selection.
        # The error of F is of second order in the misfit, and in the distance to the fixed point.
        left = self.distance * _gain_of_free_moments(self.problem, point.sample.details.densities)
        return replace(point, error=left**2 + point.sample.details.felt_residual)


def _gain_of_free_moments(problem: BathProblem, densities: Real) -> float:
    """Return by how much a moment that is not saturated amplifies an error of its field."""
    if not (problem.T and problem.polarised) or problem.pinned:
        return 1.0
    filling = densities.sum(axis=1)
    unpaired = np.minimum(filling, 2 - filling).sum()
    saturation = np.abs(np.diff(densities)).sum() / max(unpaired, 1e-12)
    return max(1.0, float(1 - saturation**2) / problem.T)


def first_bath(problem: BathProblem, demand: Demand, tilt: int | None = None) -> Real:
    """Return a bath for a demand. `tilt` starts it with more levels above μ, or below.

    With one level at μ, an odd number of others cannot split evenly. Keep the better-fitting side.
    """
    if tilt is None and any(p.ansatz.held and p.ansatz.count % 2 == 0 for p in problem.parts):
        baths = [first_bath(problem, demand, side) for side in (1, -1)]
        misfits = zip(problem.misfits(demand, baths[0]), problem.misfits(demand, baths[1]))
        for (first, second), (*_, span) in zip(misfits, problem.parts):
            costs = [
                sum(np.linalg.norm(m(x[span])[0]) ** 2 for m in (first, second)) for x in baths
            ]
            baths[0][span] = baths[int(np.argmin(costs))][span]
        return baths[0]
    x = _spread_out(problem, demand, tilt or 0)
    for _ in range(_REWEIGHTINGS):
        x = refitted(problem, demand, x)
        x = _rearranged(problem, demand, x)
    return x


def _rearranged(problem: BathProblem, demand: Demand, x: Real) -> Real:
    """Return x itself, unless fitted baths are the answer and one of them can be much better."""
    if not problem.is_selected:
        return x
    better = x
    for misfit, part in zip(problem.misfits(demand, x), problem.parts):
        if (bath := rearranged(misfit, x[part.span], problem.T)) is not None:
            better = better.copy()
            better[part.span] = bath
    return better


def _spread_out(problem: BathProblem, demand: Demand, tilt: int) -> Real:
    """Return baths to start a fit from. The field's tail, level + Σ V²/iω, gives their strength."""
    tails = (part.channel.mean(demand.field)[-1] for part in problem.parts)
    baths = [
        part.ansatz.spread_out(
            hermitian_part(1j * tail) * demand.omega[-1], hermitian_part(tail), tilt
        )
        for part, tail in zip(problem.parts, tails)
    ]
    return problem.joined(baths, demand.offset, problem.imbalance_in(demand))


def refitted(problem: BathProblem, demand: Demand, x: Real) -> Real:
    misfits = zip(problem.misfits(demand, x), problem.parts)
    baths = [fit(misfit, x[part.span], problem.T) for misfit, part in misfits]
    return problem.confined(problem.joined(baths, demand.offset, problem.imbalance_in(demand)))


def iterate(
    problem: BathProblem, x: Real, tolerance: float, trust: float = 0.3, patience: int | None = None
) -> Fitted:
    """Return the fixed point to which a bath converges, or else the step that came closest.

    Close to the fixed point, it gives up after `patience` steps that come no closer.
    """
    squares, mixer, steps = problem.positive, Mixer(trust), []

    def logarithms(x: Real) -> Real:
        z = x.copy()
        z[squares] = np.log(x[squares])
        return z

    for number in range(_MOST_STEPS):
        demand, z = problem.demand(x), logarithms(x)
        if len(x) == 0:
            return Fitted(problem, x, demand, 0.0)
        metric = problem.metric(x, problem.control)[:, None] * problem.features(x)[1]
        metric[:, squares] *= x[squares]
        residual = logarithms(nearest := refitted(problem, demand, x)) - z
        z, distance = mixer.next(z, residual, metric)
        distance = max(distance, float(np.linalg.norm(metric @ residual)) / 10)
        steps.append(Fitted(problem, x, demand, distance))
        note_step(problem, "DMFT", number, distance)
        if (
            number < _REARRANGED_UNTIL
            and (x := _rearranged(problem, demand, nearest)) is not nearest
        ):
            mixer = Mixer(trust)
            continue
        closest = min(range(number + 1), key=lambda step: steps[step].distance)
        is_close = steps[closest].distance < max(_CLOSE, 10 * tolerance)
        if distance < tolerance or (patience and is_close and number >= closest + patience):
            break
        z[squares] = np.exp(np.clip(z[squares], -37, 14))
        x = problem.confined(z)
    return min(steps[-_MOST_STEPS // 3 :], key=lambda step: step.distance)
