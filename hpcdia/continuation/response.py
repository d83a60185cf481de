"""The second derivative of a stationary F by its control, with x relaxed."""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Real
from hpcdia.stationary.chart import Chart
from hpcdia.stationary.hessian import measure
from hpcdia.stationary.problem import Problem
from hpcdia.stationary.tolerances import FALSE_POLE, RESPONSE_STEP, WEAK_COUPLING


def tangent(matrix: Real) -> Real:
    """Return du/dc from a Hessian's matrix: −coupling/eigenvalue, for each mode.

    Among saddles an eigenvalue can pass through zero by accident. The control then couples to its
    mode only by the bath's error, whereas it drives the mode of a true divergence most of all. So
    a mode that is both flat and weakly coupled is held still.
    """
    eigenvalues, modes = np.linalg.eigh((matrix[:, :-1] + matrix[:, :-1].T) / 2)
    couplings = matrix[:, -1] @ modes
    usual = np.linalg.norm(couplings / np.maximum(np.abs(eigenvalues), 1)) + 1e-300
    damping = FALSE_POLE * np.maximum(1 - np.abs(couplings) / (WEAK_COUPLING * usual), 1e-6)
    return -modes @ (couplings * eigenvalues**3 / (eigenvalues**4 + damping**4))


def curvature(problem: Problem, x: Real, control: float, step: float = RESPONSE_STEP) -> float:
    """Return d²F/dc². F is differenced along the `tangent`, so errors in that enter squared."""
    if len(x) == 0:
        above, below = problem.samples([(x, control + step), (x, control - step)])
        return (above.slope - below.slope) / (2 * step)
    chart = Chart(problem, x, control)
    direction = tangent(measure(chart, problem.sample(x, control)).matrix)
    step = min(step, 0.01 / (np.abs(direction / chart.stiffness).max() + 1e-300))
    ends = []
    for change in (step, -step):
        moved = chart.locate(change * direction, x)
        ends.append((x if moved is None else moved, control + change))
    after, before = (
        sample.slope + chart.place(sample.x)[1].T @ sample.gradient @ direction
        for sample in problem.samples(ends)
    )
    return float(after - before) / (2 * step)
