"""Predictor and corrector: guess a point by a polynomial through its neighbours, then solve."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hpcdia.arrays import Real
from hpcdia.errors import NotConverged
from hpcdia.numerics.newton import CurvePoint, Point, correct
from hpcdia.numerics.problem import Problem
from hpcdia.numerics.step import Constraint
from hpcdia.numerics.tolerances import AIMED_CORRECTION, NEIGHBOURS, NORMAL, Precision


def lagrange(nodes: Sequence[float], at: float) -> Real:
    """Return the weights that evaluate the polynomial through `nodes`."""
    weights = [1.0] * len(nodes)
    for i, node in enumerate(nodes):
        for other_node in (*nodes[:i], *nodes[i + 1 :]):
            weights[i] *= (at - other_node) / (node - other_node)
    return np.array(weights)


def predict(
    problem: Problem, points: Sequence[CurvePoint], nodes: Sequence[float], at: float
) -> CurvePoint:
    """Return the point at a value of any parameter that has the value `nodes[i]` at `points[i]`."""
    chosen: list[int] = []
    for index in sorted(range(len(nodes)), key=lambda index: abs(nodes[index] - at)):
        # Two points close together and far from `at` would only amplify their own errors.
        apart = 0.03 * abs(nodes[index] - at)
        if len(chosen) < NEIGHBOURS and all(abs(nodes[index] - nodes[i]) > apart for i in chosen):
            chosen.append(index)
    near = [points[index] for index in chosen]
    weights = lagrange([nodes[index] for index in chosen], at)
    xs, positive = np.array([point.x for point in near]), problem.positive
    x = weights @ xs
    growth = weights @ np.log(xs[:, positive] / xs[0, positive])
    x[positive] = xs[0, positive] * np.exp(np.clip(growth, -3, 3))
    control, order, slope = (weights @ [(p.control, p.order, p.slope) for p in near]).tolist()
    return CurvePoint(x, control, order, slope, near[0].hessian)


def surprise(guess: CurvePoint, point: Point) -> float:
    """Return how far x moved from its guess, in units of what a good step is allowed.

    At a minimum, or if x is not unique, only soft parameters move far, which is harmless.
    """
    if point.problem.seeks_minima or not point.unique:
        return 0.0
    moved = np.abs((point.x - guess.x) / point.problem.sizes(point.x)).max()
    return float(moved) / AIMED_CORRECTION


def stretch(error: float) -> float:
    """Return the factor on the next step, from the last one's error over what is allowed."""
    return float(np.clip((error + 1e-9) ** (-1 / 3), 0.5, 2))


def corrected(
    problem: Problem,
    guess: CurvePoint,
    constraint: Constraint | None = None,
    precision: Precision = NORMAL,
    patience: int = 1,
) -> Point | None:
    """Return the stationary point at a guess, if there is one."""
    start = problem, guess.x, guess.control, guess.hessian
    point = correct(*start, constraint=constraint, precision=precision, patience=patience)
    return point if point.stationary else None


def on_curve(
    problem: Problem,
    guess: CurvePoint,
    constraint: Constraint | None = None,
    precision: Precision = NORMAL,
) -> Point:
    """Return the stationary point at a guess, where no shorter step could be tried instead."""
    if (point := corrected(problem, guess, constraint, precision, patience=5)) is None:
        raise NotConverged("the continuation lost its curve")
    return point


def at_order(
    problem: Problem, points: Sequence[CurvePoint], order: float, precision: Precision = NORMAL
) -> Point:
    """Return the point of a curve that has this order parameter."""
    guess = predict(problem, points, [point.order for point in points], order)
    return on_curve(problem, guess, Constraint.on_order(order), precision)


def finish(point: Point, *, keep_order: bool = False, precision: Precision = NORMAL) -> Point:
    """Converge a point on the problem that its results are to come from."""
    problem = point.problem.final()
    if problem is not point.problem:
        precision = NORMAL
    elif precision is NORMAL:
        return point
    if not (point.hessian and point.stationary):
        return replace(point, problem=problem, sample=problem.sample(point.x, point.control))
    constraint = Constraint.on_order(point.order) if keep_order else None
    return on_curve(problem, point, constraint, precision)
