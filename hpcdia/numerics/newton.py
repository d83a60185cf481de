"""The corrector: from a guess to the stationary point beside it, be it a minimum or a saddle."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from hpcdia.arrays import Real
from hpcdia.numerics.activity import note_step
from hpcdia.numerics.chart import Chart
from hpcdia.numerics.hessian import NO_HESSIAN, Hessian, measure
from hpcdia.numerics.problem import Problem, Sample
from hpcdia.numerics.step import Constraint, Step
from hpcdia.numerics.tolerances import (
    CHART_RADIUS,
    LEAST_CURVATURE,
    NEGLIGIBLE_FORCES,
    NORMAL,
    TRUST_RADIUS,
    VALUE_NOISE,
    Precision,
)

# So many steps may fail to halve the force, as happens on a ridge or in a curved valley.
_GRACE = 8
_STEPS = 14  # for each Hessian
# The force also vanishes as a level diverges. So an unconverged result must lie within so many
# sizes of the start.
_NEARBY = 1.5


@dataclass(frozen=True, eq=False)
class CurvePoint:
    """What continuation keeps of a stationary point."""

    x: Real
    control: float
    order: float
    slope: float  # ∂F/∂c
    hessian: Hessian


@dataclass(frozen=True, eq=False)
class Point(CurvePoint):
    """What a search gave. If `stationary`, x lies one last, unevaluated step beyond `sample`."""

    problem: Any  # a Problem, of whichever kind the caller gave
    sample: Sample
    error: float  # of F
    stationary: bool
    unique: bool  # every parameter is determined

    @classmethod
    def after(cls, step: Step, hessian: Hessian) -> Point:
        chart, sample = step.chart, step.sample
        place = step.next_x(), sample.control + float(step.newton[-1]), step.next_order
        error = float(step.error + 3 * chart.leftover(sample))
        unique = chart.dimension == len(sample.x) and step.determined
        return cls(*place, sample.slope, hessian, chart.problem, sample, error, True, unique)

    @classmethod
    def short_of(cls, problem: Problem, sample: Sample, hessian: Hessian = NO_HESSIAN) -> Point:
        """Return a point that is not stationary. F errs by about its squared force in a chart."""
        x, control, empty = sample.x, sample.control, len(sample.x) == 0
        force = x if empty else Chart(problem, x, control).force(sample)
        place = x, control, 0.0 if empty else problem.order(x)[0], sample.slope
        return cls(*place, hessian, problem, sample, float(force @ force), empty, empty)


def correct(
    problem: Problem,
    x: Real,
    control: float,
    hessian: Hessian = NO_HESSIAN,
    *,
    constraint: Constraint | None = None,
    precision: Precision = NORMAL,
    patience: int = 2,
    downhill: bool = False,
) -> Point:
    """Solve ∂F/∂x = 0 from x, at a fixed control unless there is another constraint.

    This is Newton's method in a trust region, with a Hessian that is updated at each step. When it
    stalls, it returns to its best point and measures the Hessian again, up to `patience` times. If
    that finds no stationary point, the best one is returned as it is.

    The best point has the least force. If the search is `downhill` it has the least F instead, and
    the Hessian is kept convex, so that no saddle is found.
    """
    constraint = constraint or Constraint.on_control(control)
    sample = problem.sample(x, control)
    if len(x) == 0:
        return Point.short_of(problem, sample)
    chart, trust = Chart(problem, x, control), TRUST_RADIUS
    hessian = hessian.carried_to(chart) if hessian else measure(chart, sample)
    noise = VALUE_NOISE * problem.magnitude(control)
    best, mark, waited = sample, np.inf, 0
    least, nearby = np.inf, (np.inf, sample)
    for iteration in range(_STEPS * (patience + 1)):
        if downhill:
            hessian = hessian.convex(LEAST_CURVATURE if iteration == 0 else 1e-5)
        negligible = NEGLIGIBLE_FORCES[min(iteration // (8 if downhill else 4), 3)]
        step = Step(chart, sample, hessian, constraint, negligible)
        note_step(problem, "Newton", iteration, step.force)
        if step.meets(precision):
            return Point.after(step, hessian)
        if downhill or step.force < least:
            best, least = sample, step.force
        if downhill or (step.force < nearby[0] and _apart(problem, sample.x, x) < _NEARBY):
            nearby = step.force, sample
        mark, waited = (step.force, 0) if step.force < mark / 2 else (mark, waited + 1)
        guess = step.take(trust, downhill) if waited <= _GRACE or downhill else None
        if guess is None:
            if (patience := patience - 1) < 0:
                break
            sample, chart = best, Chart(problem, best.x, best.control)
            trust /= 2 if least > mark * 0.99 else 1
            hessian, mark = measure(chart, sample), np.inf
            continue
        trial = problem.sample(*guess)
        secant = chart.secant(sample, trial)
        hessian = hessian.updated_convex(*secant) if downhill else hessian.updated(*secant)
        if downhill and trial.value > sample.value + noise:
            trust = min(trust, step.reach) / 2
            continue
        sample, trust = trial, min(1.5 * trust, TRUST_RADIUS) if downhill else trust
        chart, hessian = recentred(chart, hessian, sample)
    return Point.short_of(problem, nearby[1], hessian)


def _apart(problem: Problem, x: Real, start: Real) -> float:
    return float(np.abs((x - start) / np.minimum(problem.sizes(x), problem.sizes(start))).max())


def recentred(chart: Chart, hessian: Hessian, sample: Sample) -> tuple[Chart, Hessian]:
    """Return a chart that holds a sample, and the Hessian in it."""
    if np.abs((sample.x - chart.origin) / chart.sizes).max() <= CHART_RADIUS:
        return chart, hessian
    chart = Chart(chart.problem, sample.x, sample.control)
    return chart, hessian.carried_to(chart)
