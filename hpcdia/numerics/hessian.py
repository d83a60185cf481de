"""The derivatives of ∂F/∂u by u and by the control: measured once, and then updated."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from hpcdia.arrays import Real
from hpcdia.numerics.chart import Chart
from hpcdia.numerics.problem import Sample
from hpcdia.numerics.tolerances import CONTROL_SCALE, CONTROL_STEP, RIGID


@dataclass(frozen=True)
class Hessian:
    """`matrix` has a column for each axis of `frame`, and a last one for the control."""

    frame: Real
    matrix: Real

    def __bool__(self) -> bool:
        """False for the empty Hessian of a point that no Newton step produced."""
        return bool(self.matrix.size)

    def carried_to(self, chart: Chart) -> Hessian:
        """Rotate the matrix into a new tangent plane. New directions get a curvature of one."""
        left, _, right = np.linalg.svd(chart.frame.T @ self.frame, full_matrices=False)
        turn = left @ right
        hessian = turn @ self.matrix[:, :-1] @ turn.T + np.eye(len(turn)) - turn @ turn.T
        return Hessian(chart.frame, np.column_stack([hessian, turn @ self.matrix[:, -1]]))

    def updated(self, step: Real, change: Real) -> Hessian:
        """Broyden's update, for a step in (u, c) and the change in ∂F/∂u that it caused."""
        dual = np.append(step[:-1], step[-1] / CONTROL_SCALE**2)
        if not dual.any():
            return self
        correction = np.outer(change - self.matrix @ step, dual / (dual @ step))
        return Hessian(self.frame, self.matrix + correction)

    def convex(self, least: float) -> Hessian:
        """Return the symmetric matrix with the same axes, and no curvature below `least`."""
        square = self.matrix[:, :-1]
        curvatures, axes = np.linalg.eigh((square + square.T) / 2)
        return self._with(axes * np.maximum(np.abs(curvatures), least) @ axes.T)

    def updated_convex(self, step: Real, change: Real) -> Hessian:
        """The BFGS update at a fixed control, with Powell's damping to keep it convex."""
        square, step = self.matrix[:, :-1], step[:-1]
        expected = square @ step
        if (bend := step @ expected) <= 0:
            return self
        if step @ change < 0.2 * bend:
            change = expected + (change - expected) * 0.8 * bend / (bend - step @ change)
        gained = np.outer(change, change) / (step @ change)
        return self._with(square + gained - np.outer(expected, expected) / bend)

    def _with(self, square: Real) -> Hessian:
        return Hessian(self.frame, np.column_stack([square, self.matrix[:, -1]]))


NO_HESSIAN = Hessian(np.zeros(0), np.zeros(0))


def measure(chart: Chart, sample: Sample) -> Hessian:
    """Difference the analytic gradient along each axis of a chart whose origin is `sample`."""
    return Hessian(chart.frame, derivatives(chart, sample, chart.force))


def derivatives(chart: Chart, sample: Sample, quantity: Callable[[Sample], Real]) -> Real:
    """Return the derivatives of a vector by u and by the control. It must start with ∂F/∂u."""
    x, tangents = sample.x, chart.place(sample.x)[1]
    positive, sizes = chart.problem.positive, chart.stiffness
    # A soft direction needs a long step to rise above rounding; the chart keeps that step linear.
    steps = np.clip(3e-12 / sizes**2, chart.problem.difference_step, 0.05)
    growth = tangents[positive] / x[positive, None]
    steps[-growth.min(axis=0, initial=0) > growth.max(axis=0, initial=0)] *= -1  # away from zero
    moves, changes = _differences(chart, sample, quantity, np.diag(sizes * steps), CONTROL_STEP)
    matrix = changes / np.append(moves.diagonal(), CONTROL_STEP)
    left, curvatures, _ = np.linalg.svd(sizes[:, None] * matrix[: len(sizes), :-1] * sizes)
    if curvatures[0] < RIGID:
        return matrix

    # A rigid mode is far from linear over those steps, and spoils every column. Its direction is
    # still accurate, so give it a short step of its own, and project it out of the other steps.
    rigid = left[:, curvatures >= RIGID]
    others = np.eye(len(sizes)) - rigid @ rigid.T
    scaled = np.hstack([others * steps, rigid * 1e-3 / curvatures[0]])
    control_step = CONTROL_STEP * RIGID / curvatures[0]
    moves, changes = _differences(chart, sample, quantity, sizes[:, None] * scaled, control_step)
    lengths = np.linalg.norm(moves / sizes[:, None], axis=0) + 1e-12
    inverse = np.linalg.pinv(moves / sizes[:, None] / lengths) / sizes
    columns = [changes[:, :-1] / lengths @ inverse, changes[:, -1] / control_step]
    return np.column_stack(columns)


def _differences(
    chart: Chart,
    sample: Sample,
    quantity: Callable[[Sample], Real],
    moves: Real,
    control_step: float,
) -> tuple[Real, Real]:
    """Return the moves in u that x could follow, and the quantity's change by each and by c."""
    points = []
    for move in moves.T:
        for _ in range(8):
            if (moved := chart.locate(move, sample.x)) is not None:
                break
            move /= -4
        points.append((sample.x if moved is None else moved, sample.control))
    shifted = chart.problem.samples([*points, (sample.x, sample.control + control_step)])
    here, *there = map(quantity, (sample, *shifted))
    return moves, (np.array(there) - here).T
