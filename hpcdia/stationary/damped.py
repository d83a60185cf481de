"""Damped Newton: from a rough guess to the best point beside it.

The stiff modes are solved first, and the softer ones are freed in stages. A soft mode need not have
a stationary point. The last stage that converged is then the answer, and the force that is left
gives its error.
"""

from __future__ import annotations

from contextlib import suppress
from copy import copy
from dataclasses import replace

import numpy as np

from hpcdia.arrays import Real
from hpcdia.errors import NotConverged
from hpcdia.stationary.chart import Chart
from hpcdia.stationary.hessian import Hessian, measure
from hpcdia.stationary.newton import Point, converge, recentred
from hpcdia.stationary.problem import Problem
from hpcdia.stationary.step import Constraint, Step
from hpcdia.stationary.tolerances import (
    LEAST_TRUST_RADIUS,
    NEGLIGIBLE_FORCES,
    NORMAL,
    SOFT_CURVATURES,
    STALLED_LENGTH,
    STIFF_CURVATURE,
    TRUST_RADIUS,
    Precision,
)

_STEPS = 22  # in one stage
_HESSIANS = 2  # in one stage


def relax(
    problem: Problem,
    x: Real,
    control: float,
    hessian: Hessian | None = None,
    *,
    constraint: Constraint | None = None,
    precision: Precision = NORMAL,
) -> Point:
    """Return the stationary point near x, or else the point where all stiff modes are solved."""
    if len(x) == 0:
        return converge(problem, x, control)
    constraint = constraint or Constraint.on_control(control)
    search = _Search(problem, x, control, hessian, constraint)
    if point := _in_stages(copy(search), precision):
        return point
    stiff = search.solve(STIFF_CURVATURE, precision)
    # With the stiff modes at rest, a new Hessian shows the soft ones more truly.
    again = _in_stages(_Search(problem, stiff.x, stiff.control, None, constraint), precision)
    return again if again and again.error < stiff.error else stiff


def _in_stages(search: _Search, precision: Precision) -> Point | None:
    settled = None
    for frozen in SOFT_CURVATURES:
        # A stage that is only a start for the next need not be solved to the end.
        passing = precision._replace(reach=max(precision.reach, 0.05)) if frozen else precision
        try:
            point = search.solve(frozen, passing)
        except NotConverged:
            break
        if not frozen:
            return point
        settled = copy(search), frozen
    if settled:
        with suppress(NotConverged):
            return settled[0].solve(settled[1], precision)
    return None


class _Search:
    def __init__(
        self,
        problem: Problem,
        x: Real,
        control: float,
        hessian: Hessian | None,
        constraint: Constraint,
    ) -> None:
        self._problem, self._constraint = problem, constraint
        self._sample, self._chart = problem.sample(x, control), Chart(problem, x, control)
        self._fresh = not hessian
        self._hessian = (
            hessian.carried_to(self._chart) if hessian else measure(self._chart, self._sample)
        )

    def solve(self, frozen: float, precision: Precision) -> Point:
        """Solve the modes that are stiffer than `frozen`, by steps that lower the merit."""
        trust, share, setbacks, hessians = TRUST_RADIUS, 1.0, 0, 0
        for iteration in range(_STEPS):
            negligible = NEGLIGIBLE_FORCES[min(iteration // 4, 3)]
            step = Step(
                self._chart, self._sample, self._hessian, self._constraint, negligible, frozen
            )
            if step.meets(precision):
                return Point.after(step, self._hessian)
            if setbacks >= 2 and not self._fresh:
                if (hessians := hessians + 1) > _HESSIANS:
                    break
                self._chart = Chart(self._problem, self._sample.x, self._sample.control)
                self._hessian, self._fresh = measure(self._chart, self._sample), True
                setbacks, share = 0, 1.0
                continue
            gain = self._try(step, trust, share)
            if gain < 1:
                trust, share = min(2 * trust, TRUST_RADIUS), min(2 * share, 1.0)
                setbacks = setbacks + 1 if gain > 0.7 and step.reach * share < trust / 2 else 0
            else:
                setbacks, share = setbacks + 1, share / 2.5
                trust = trust / 2.5 if step.reach > trust / 2.5 else trust
                if trust < LEAST_TRUST_RADIUS or share < LEAST_TRUST_RADIUS:
                    break
        if step.length < STALLED_LENGTH:
            return replace(Point.after(step, self._hessian), stationary=False, unique=False)
        raise NotConverged("Newton's method found no stationary point")

    def _try(self, step: Step, trust: float, share: float) -> float:
        """Take a step if it lowers the merit, and return the factor by which that changed."""
        if (guess := step.take(trust=trust, share=share)) is None:
            return np.inf
        sample = self._problem.sample(*guess)
        gain = step.merit(sample) / step.merit(self._sample)
        if 1 <= gain < np.inf and step.reach * share > 0.02:
            # Where the valley bends, a step along it rouses the stiff modes. Let them settle first.
            back = Step(self._chart, sample, self._hessian, self._constraint, 0.0, STIFF_CURVATURE)
            if (guess := back.take(trust=trust)) is not None:
                sample = self._problem.sample(*guess)
                gain = step.merit(sample) / step.merit(self._sample)
        if gain < 1:
            # An update turns the frozen modes, whose force would leak into the rest for ever.
            keep = not step.stationary and step.reach < 0.02 and gain < 0.5
            secant = self._chart.secant(self._sample, sample)
            learnt = self._hessian if keep else self._hessian.updated(*secant)
            self._chart, self._hessian = recentred(self._chart, learnt, sample)
            self._sample, self._fresh = sample, False
        return gain
