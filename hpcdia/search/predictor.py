"""Guess a stationary point from its neighbours, by a polynomial through the nearest few."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from hpcdia.arrays import Real
from hpcdia.errors import NotConverged
from hpcdia.search.model import Model
from hpcdia.search.newton import NORMAL, ROUGH, Knot, Point, Precision, converge
from hpcdia.search.step import Hold

NEIGHBOURS = 4
# Forces that may be left along a soft direction that has no stationary point. The point's error
# shows them. Below _WARM such weak forces decide the insulator; above _HOT the case is common.
_LENIENT = [2e-8, 3e-7]
_WARM, _HOT = 0.03, 0.12


def lagrange(nodes: Sequence[float], at: float) -> Real:
    """Return the weights that evaluate the polynomial through `nodes`."""
    weights = [1.0] * len(nodes)
    for i, node in enumerate(nodes):
        for other in (*nodes[:i], *nodes[i + 1 :]):
            weights[i] *= (at - other) / (node - other)
    return np.array(weights)


def predict(model: Model, knots: Sequence[Knot], nodes: Sequence[float], at: float) -> Knot:
    """Return the knot at a value of any parameter that has the value `nodes[i]` at `knots[i]`."""
    chosen: list[int] = []
    for index in sorted(range(len(nodes)), key=lambda index: abs(nodes[index] - at)):
        # Two knots close together and far from `at` would only amplify their own errors.
        apart = 0.03 * abs(nodes[index] - at)
        if len(chosen) < NEIGHBOURS and all(abs(nodes[index] - nodes[i]) > apart for i in chosen):
            chosen.append(index)
    near = [knots[index] for index in chosen]
    weights = lagrange([nodes[index] for index in chosen], at)
    xs, squares = np.array([knot.x for knot in near]), model.ansatz.positive
    x = weights @ xs
    growth = weights @ np.log(xs[:, squares] / xs[0, squares])
    x[squares] = xs[0, squares] * np.exp(np.clip(growth, -3, 3))
    control, order, slope = (weights @ [(k.control, k.order, k.slope) for k in near]).tolist()
    return Knot(x, control, order, slope, near[0].curvature)


def surprise(guess: Knot, point: Point) -> float:
    """Return how far the bath moved from its guess, in units of what a good step is allowed.

    Without particle-hole symmetry a poor guess can lead to another family of solutions. With it,
    only soft parameters move far, and they may.
    """
    if point.model.symmetric or point.model.T > _HOT:
        return 0.0
    return float(np.abs((point.x - guess.x) / point.model.sizes(point.x)).max()) / 0.05


def stretch(error: float) -> float:
    """Return the factor on the next step, from the last one's error over what is allowed."""
    return float(np.clip((error + 1e-9) ** (-1 / 3), 0.5, 2))


def correct(
    model: Model,
    guess: Knot,
    hold: Hold | None = None,
    *,
    precision: Precision = NORMAL,
    stubborn: bool = False,
) -> Point:
    """Converge on a guess. A `stubborn` search also crosses the folds of a soft direction."""
    attempt = partial(converge, model, guess.x, guess.control, hold=hold)
    # Without symmetry there is no downhill. If warm, soft directions are left alone instead.
    lenient = [] if model.symmetric or hold or model.T < _WARM else _LENIENT
    if lenient and precision is ROUGH and model.T > _HOT:
        precision = ROUGH._replace(negligible=lenient[0])
    try:
        return attempt(guess.curvature, precision=precision)
    except NotConverged:
        if not (stubborn or (lenient and model.T > _HOT)):
            raise
    for force in lenient[:-1]:
        with suppress(NotConverged):
            return attempt(precision=precision._replace(negligible=force))
    precision = precision._replace(negligible=lenient[-1]) if lenient else precision
    return attempt(precision=precision, downhill=True, patience=30)


def at_order(model: Model, knots: Sequence[Knot], order: float) -> Point:
    """Return the point of the knots' curve that has this order parameter."""
    guess = predict(model, knots, [knot.order for knot in knots], order)
    return correct(model, guess, Hold(np.array([0.0, 1.0]), order), stubborn=True)


def finish(point: Point, *, hold_order: bool = False, precision: Precision = NORMAL) -> Point:
    """Converge a point by the route that its results are to come from.

    The search itself always runs on the Matsubara route, which is much the faster.
    """
    model = point.model
    if model.results_by is not model.route:
        model, precision = replace(model, route=model.results_by), NORMAL
    elif precision is NORMAL:
        return point
    if point.curvature.frame.size == 0:
        return replace(point, model=model, sample=model.sample(point.x, point.control))
    hold = Hold(np.array([0.0, 1.0]), point.order) if hold_order else None
    return correct(model, point, hold, precision=precision)
