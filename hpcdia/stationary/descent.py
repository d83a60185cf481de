"""From a rough guess to a minimum, by BFGS in a trust region.

Away from the minimum a soft mode's measured curvature is mostly the bend of the chart, and Newton's
method overshoots. Here F itself judges each step, and the curvatures are learnt on the way.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from hpcdia.arrays import Real
from hpcdia.errors import NotConverged
from hpcdia.stationary.chart import Chart
from hpcdia.stationary.hessian import Hessian, measure
from hpcdia.stationary.newton import Point, converge, recentred
from hpcdia.stationary.problem import Problem, Sample
from hpcdia.stationary.step import Constraint, Step
from hpcdia.stationary.tolerances import (
    LEAST_CURVATURE,
    NEGLIGIBLE_FORCES,
    NORMAL,
    TRUST_RADIUS,
    VALUE_NOISE,
    Precision,
)

_STEPS_PER_PARAMETER = 10


def descend(problem: Problem, x: Real, control: float, precision: Precision = NORMAL) -> Point:
    """Return the minimum beside x. One on a bound counts only if Newton's method finds no other."""
    bounded = None
    with suppress(NotConverged):
        if (bounded := _bfgs(problem, x, control, precision)).stationary:
            return bounded
    try:
        return converge(problem, x, control, downhill=True, patience=30, precision=precision)
    except NotConverged:
        if bounded:
            return bounded
        raise


def _bfgs(problem: Problem, x: Real, control: float, precision: Precision) -> Point:
    sample, chart = problem.sample(x, control), Chart(problem, x, control)
    hessian, trust = measure(chart, sample).convex(LEAST_CURVATURE), TRUST_RADIUS
    noise = VALUE_NOISE * problem.magnitude(control)
    constraint = Constraint.on_control(control)
    for iteration in range(_STEPS_PER_PARAMETER * (len(x) + 1)):
        negligible = NEGLIGIBLE_FORCES[min(iteration // 8, 3)]
        support = _support(chart, sample, hessian)
        held = replace(sample, gradient=sample.gradient - support)
        step = Step(chart, held, hessian, constraint, negligible)
        if step.meets(precision):
            point = Point.after(step, hessian)
            return _on_bound(point, sample, support) if support.any() else point
        if (guess := step.take(trust=trust, share=min(1, trust / step.reach))) is None:
            break
        trial = problem.sample(*guess)
        hessian = hessian.updated_convex(*chart.secant(sample, trial)).convex(1e-5)
        if trial.value < sample.value + noise:
            sample, trust = trial, min(1.5 * trust, TRUST_RADIUS)
            chart, hessian = recentred(chart, hessian, sample)
        else:
            trust = min(trust, step.reach) / 2
    raise NotConverged("the descent found no minimum")


def _support(chart: Chart, sample: Sample, hessian: Hessian) -> Real:
    """Return the force that stops a small positive parameter short of zero in the next step.

    An orbital can leave its bath, V² → 0, and a pair of levels can merge at μ, ε² → 0. F is then
    stationary in V or ε, but not in the square.
    """
    x, tangents = sample.x, chart.place(sample.x)[1]
    inverse = tangents @ np.linalg.solve(hessian.matrix[:, :-1], tangents.T)
    support = np.zeros(len(x))
    for entry in chart.problem.positive:
        excess = inverse[entry] @ (sample.gradient - support) - 0.75 * x[entry]
        if excess > 0 and x[entry] < 0.3 * chart.sizes[entry]:
            support[entry] = excess / inverse[entry, entry]
    return support


def _on_bound(point: Point, sample: Sample, support: Real) -> Point:
    """The force against the bound shows how poorly the small bath suits the model."""
    error = point.error + float(support @ support)
    return replace(point, sample=sample, error=error, unique=False, stationary=False)
