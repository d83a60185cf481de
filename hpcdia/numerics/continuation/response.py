"""The second derivative of a stationary F by its control, with x relaxed."""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Real
from hpcdia.numerics.chart import Chart
from hpcdia.numerics.hessian import derivatives, measure
from hpcdia.numerics.problem import Problem, Sample
from hpcdia.numerics.tolerances import FALSE_POLE, RESPONSE_STEP, WEAK_COUPLING


def tangent(matrix: Real, estimate: Real | None = None) -> Real:
    """Return du/dc from a Hessian's matrix: −coupling/eigenvalue, for each mode.

    Among saddles an eigenvalue can pass through zero by accident, which would give a false pole.
    So a mode that is flat, and on which the `estimate` of du/dc leaves only a weak force, keeps
    its estimate. The mode of a true divergence is driven strongly, and is solved for.
    """
    hessian, couplings = (matrix[:, :-1] + matrix[:, :-1].T) / 2, matrix[:, -1]
    estimate = np.zeros(len(hessian)) if estimate is None else estimate
    eigenvalues, modes = np.linalg.eigh(hessian)
    usual = np.linalg.norm(couplings @ modes / np.maximum(np.abs(eigenvalues), 1)) + 1e-300
    forces = (couplings + hessian @ estimate) @ modes
    damping = FALSE_POLE * np.maximum(1 - np.abs(forces) / (WEAK_COUPLING * usual), 1e-6)
    return estimate - modes @ (forces * eigenvalues**3 / (eigenvalues**4 + damping**4))


def curvature(problem: Problem, x: Real, control: float, step: float = RESPONSE_STEP) -> float:
    """Return d²F/dc². F is differenced along the `tangent`, so errors in that enter squared."""
    if len(x) == 0:
        above, below = problem.samples([(x, control + step), (x, control - step)])
        return (above.slope - below.slope) / (2 * step)
    chart = Chart(problem, x, control)
    direction = _direction(chart, problem.sample(x, control))
    step = min(step, 0.01 / (np.abs(direction / chart.stiffness).max() + 1e-300))
    ends = []
    for change in (step, -step):
        moved = chart.locate(change * direction, x)
        ends.append((x if moved is None else moved, control + change))
    after, before = (end.slope + chart.force(end) @ direction for end in problem.samples(ends))
    return float(after - before) / (2 * step)


def _direction(chart: Chart, origin: Sample) -> Real:
    """Return du/dc. Its estimate is the move that keeps the problem's `mismatch` constant."""
    problem = chart.problem
    if problem.mismatch(origin) is None:
        return tangent(measure(chart, origin).matrix)

    def force_and_mismatch(sample: Sample) -> Real:
        return np.append(chart.force(sample), chart.project(np.asarray(problem.mismatch(sample))))

    hessian, jacobian = np.split(derivatives(chart, origin, force_and_mismatch), 2)
    estimate = -np.linalg.lstsq(jacobian[:, :-1], jacobian[:, -1], rcond=1e-10)[0]
    return tangent(hessian, estimate)
