"""The derivatives of ∂F/∂u by u and by the control, measured once and then carried along."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hpcdia.arrays import Real
from hpcdia.errors import NotConverged
from hpcdia.stationary.chart import Chart
from hpcdia.stationary.problem import Sample
from hpcdia.stationary.tolerances import CONTROL_SCALE, CONTROL_STEP


@dataclass(frozen=True)
class Hessian:
    """`matrix` has a column for each axis of `frame`, and a last one for the control."""

    frame: Real
    matrix: Real

    def carried_to(self, chart: Chart) -> Hessian:
        """Turn the matrix with the tangent plane. A direction that is new starts from unity."""
        left, _, right = np.linalg.svd(chart.frame.T @ self.frame, full_matrices=False)
        turn = left @ right
        hessian = turn @ self.matrix[:, :-1] @ turn.T + np.eye(len(turn)) - turn @ turn.T
        return Hessian(chart.frame, np.column_stack([hessian, turn @ self.matrix[:, -1]]))

    def updated(self, step: Real, change: Real) -> Hessian:
        """Broyden's update, for a step in (u, c) and the change in ∂F/∂u that it caused."""
        dual = np.append(step[:-1], step[-1] / CONTROL_SCALE**2)
        correction = np.outer(change - self.matrix @ step, dual / (dual @ step))
        return Hessian(self.frame, self.matrix + correction)


def measure(chart: Chart, sample: Sample) -> Hessian:
    """Difference the analytic gradient along each axis of a chart whose origin is `sample`."""
    x, tangents = sample.x, chart.place(sample.x)[1]
    squares = chart.problem.positive
    # A soft direction needs a long step to rise above rounding; the chart keeps that step linear.
    # So does a flat valley, along every direction.
    shortest = 2e-5 if chart.problem.drift is None else 5e-4
    steps = chart.stiffness * np.clip(3e-12 / chart.stiffness**2, shortest, 0.05)
    points = []
    for axis, direction in enumerate(np.eye(chart.dimension)):
        growth = tangents[squares, axis] / x[squares]
        if -growth.min(initial=0) > growth.max(initial=0):
            steps[axis] *= -1  # away from zero
        for _ in range(8):
            if (moved := chart.locate(steps[axis] * direction, x)) is not None:
                break
            steps[axis] /= -4
        else:
            raise NotConverged("the parameters have degenerated")
        points.append((moved, sample.control))
    others = chart.problem.samples([*points, (x, sample.control + CONTROL_STEP)])
    changes = [chart.place(o.x)[1].T @ o.gradient - tangents.T @ sample.gradient for o in others]
    return Hessian(chart.frame, np.transpose(changes) / np.append(steps, CONTROL_STEP))
