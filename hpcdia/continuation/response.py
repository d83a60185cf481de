"""The second derivative of a stationary F by its control, with x relaxed."""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Real
from hpcdia.stationary.chart import Chart
from hpcdia.stationary.hessian import measure
from hpcdia.stationary.problem import Problem
from hpcdia.stationary.tolerances import FALSE_POLE, RESPONSE_STEP


def curvature(problem: Problem, x: Real, control: float, step: float = RESPONSE_STEP) -> float:
    """Return d²F/dc² = F_cc − Σ coupling²/eigenvalue, over the modes of the Hessian.

    A soft mode's eigenvalue can pass through zero by accident, which would give a false pole. Such
    a mode is damped. F is differenced along the resulting direction, so errors in it enter squared.
    """
    if len(x) == 0:
        after, before = problem.samples([(x, control + step), (x, control - step)])
        return (after.slope - before.slope) / (2 * step)
    chart = Chart(problem, x, control)
    matrix, sizes = measure(chart, problem.sample(x, control)).matrix, chart.stiffness
    hessian = sizes[:, None] * matrix[:, :-1] * sizes
    eigenvalues, modes = np.linalg.eigh((hessian + hessian.T) / 2)
    couplings = sizes * matrix[:, -1] @ modes
    amounts = -couplings * eigenvalues**3 / (eigenvalues**4 + FALSE_POLE**4)
    direction = sizes * (modes @ amounts)
    step = min(step, 0.003 / (np.abs(amounts).max() + 1e-300))
    ends = []
    for change in (step, -step):
        moved = chart.locate(change * direction, x)
        ends.append((x if moved is None else moved, control + change))
    after, before = (
        sample.slope + chart.place(sample.x)[1].T @ sample.gradient @ direction
        for sample in problem.samples(ends)
    )
    return float(after - before) / (2 * step)
