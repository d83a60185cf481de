"""The derivatives of ∂F/∂u by u and by the control, measured once and then carried along."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hpcdia.arrays import Real
from hpcdia.errors import NotConverged
from hpcdia.search.chart import Chart
from hpcdia.search.model import Sample

# A change in the control that matters as much as a unit of u.
CONTROL_SCALE = 10.0
_CONTROL_STEP = 1e-4


@dataclass(frozen=True)
class Curvature:
    """`matrix` has a column for each axis of `frame`, and a last one for the control."""

    frame: Real
    matrix: Real

    def carried_to(self, chart: Chart) -> Curvature:
        """Turn the matrix with the tangent plane. A direction that is new starts from unity."""
        left, _, right = np.linalg.svd(chart.frame.T @ self.frame, full_matrices=False)
        turn = left @ right
        hessian = turn @ self.matrix[:, :-1] @ turn.T + np.eye(len(turn)) - turn @ turn.T
        return Curvature(chart.frame, np.column_stack([hessian, turn @ self.matrix[:, -1]]))

    def updated(self, step: Real, change: Real) -> Curvature:
        """Broyden's update, for a step in (u, c) and the change in ∂F/∂u that it caused."""
        dual = np.append(step[:-1], step[-1] / CONTROL_SCALE**2)
        correction = np.outer(change - self.matrix @ step, dual / (dual @ step))
        return Curvature(self.frame, self.matrix + correction)


def measure(chart: Chart, sample: Sample) -> Curvature:
    """Difference the analytic gradient along each axis of a chart whose origin is `sample`."""
    x, tangents = sample.x, chart.place(sample.x)[1]
    squares = chart.model.ansatz.positive
    # A soft direction needs a long step to rise above rounding; the chart keeps that step linear.
    # So does the density in a gap, along every direction.
    shortest = 5e-4 if chart.model.finds_mu else 2e-5
    steps = chart.stiffness * np.clip(3e-12 / chart.stiffness**2, shortest, 0.05)
    points = []
    for axis, direction in enumerate(np.eye(chart.dimension)):
        growth = tangents[squares, axis] / x[squares]
        if -growth.min(initial=0) > growth.max(initial=0):
            steps[axis] *= -1  # away from V² = 0
        for _ in range(8):
            if (moved := chart.locate(steps[axis] * direction, x)) is not None:
                break
            steps[axis] /= -4
        else:
            raise NotConverged("the bath has degenerated")
        points.append((moved, sample.control))
    others = chart.model.samples([*points, (x, sample.control + _CONTROL_STEP)])
    changes = [chart.place(o.x)[1].T @ o.gradient - tangents.T @ sample.gradient for o in others]
    return Curvature(chart.frame, np.transpose(changes) / np.append(steps, _CONTROL_STEP))
