"""From a good guess to the stationary point beside it, be it a minimum or a saddle."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hpcdia.arrays import Real
from hpcdia.errors import NotConverged
from hpcdia.stationary.chart import Chart
from hpcdia.stationary.hessian import Hessian, measure
from hpcdia.stationary.problem import Problem, Sample
from hpcdia.stationary.step import Constraint, Step
from hpcdia.stationary.tolerances import CHART_RADIUS, NEGLIGIBLE_FORCES, NORMAL, Precision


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
    """A solution. Its x and control lie one last, unevaluated Newton step beyond `sample`."""

    problem: Any  # a Problem, of whichever kind the caller gave
    sample: Sample
    error: float  # of F
    unique: bool  # every parameter is determined
    stationary: bool = True  # false if a force was left along soft modes; `error` covers it

    @classmethod
    def after(cls, step: Step, hessian: Hessian) -> Point:
        chart, sample = step.chart, step.sample
        if not chart.problem.accepts(sample):
            raise NotConverged("Newton's method ended on a false stationary point")
        return cls(
            x=step.next_x(),
            control=sample.control + float(step.newton[-1]),
            order=step.next_order,
            slope=sample.slope,
            hessian=hessian,
            problem=chart.problem,
            sample=sample,
            error=float(step.error + 3 * chart.leftover(sample)),
            unique=chart.dimension == len(sample.x) and step.determined and step.stationary,
            stationary=step.stationary,
        )

    @classmethod
    def as_given(cls, problem: Problem, sample: Sample, error: float) -> Point:
        """Return a sample as a point, where nothing is left to vary."""
        nothing = Hessian(np.zeros(0), np.zeros(0))
        place = (sample.x, sample.control, 0.0, sample.slope, nothing)
        return cls(*place, problem, sample, error, unique=False)


def converge(
    problem: Problem,
    x: Real,
    control: float,
    hessian: Hessian | None = None,
    *,
    constraint: Constraint | None = None,
    downhill: bool = False,
    patience: int = 14,
    precision: Precision = NORMAL,
) -> Point:
    """Solve ∂F/∂x = 0 from x, at a fixed control unless there is another constraint.

    Where F is concave, Newton's method runs from a poor guess toward a maximum. `downhill` leaves
    such a region the other way, and so finds no saddle.
    """
    constraint = constraint or Constraint.on_control(control)
    sample = problem.sample(x, control)
    if len(x) == 0:
        return replace(Point.as_given(problem, sample, 0.0), unique=True)
    chart = Chart(problem, x, control)
    hessian = hessian.carried_to(chart) if hessian else measure(chart, sample)
    lengths: list[float] = []
    for iteration in range(patience):
        negligible = NEGLIGIBLE_FORCES[min(iteration // 4, 3)]
        step = Step(chart, sample, hessian, constraint, negligible)
        if len(lengths) >= 2 and step.length > max(0.3 * lengths[-2], precision.length):
            chart = Chart(problem, sample.x, sample.control)
            hessian, lengths = measure(chart, sample), []
            step = Step(chart, sample, hessian, constraint, negligible)
        if step.meets(precision):
            return Point.after(step, hessian)
        lengths.append(step.length)
        if (guess := step.take(downhill=downhill)) is None:
            break
        sample = problem.sample(*guess)
        chart, hessian = recentred(
            chart, hessian.updated(*chart.secant(step.sample, sample)), sample
        )
    raise NotConverged("Newton's method found no stationary point")


def recentred(chart: Chart, hessian: Hessian, sample: Sample) -> tuple[Chart, Hessian]:
    """Return a chart that holds a sample, and the Hessian in it."""
    if np.abs((sample.x - chart.origin) / chart.sizes).max() <= CHART_RADIUS:
        return chart, hessian
    chart = Chart(chart.problem, sample.x, sample.control)
    return chart, hessian.carried_to(chart)
