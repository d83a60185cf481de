"""A first stationary point from physics alone: a rough bath, a few DMFT iterations, then Newton."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from hpcdia.arrays import Real
from hpcdia.errors import NotConverged
from hpcdia.search.model import Model
from hpcdia.search.newton import NORMAL, ROUGH, Knot, Point, Precision, converge, transfer
from hpcdia.search.predictor import correct, predict, stretch, surprise


def seed(model: Model, control: float, *, insulating: bool, precision: Precision = NORMAL) -> Point:
    """Return the stationary point at a control where only the one phase exists, at half filling."""
    if not model.symmetric:
        symmetric = seed(replace(model, skew=0.0), control, insulating=insulating)
        return _skewed(symmetric, precision)
    x = _guess(model, control, insulating)
    if model.sites == 1:
        return converge(model, x, control)
    # The functional weighs high frequencies more than DMFT does, and the more so the hotter it is.
    tilt = min(0.5 + 10 * model.T, 2)
    for extra, downhill in ((0, True), (0.5, False), (-0.3, True), (1, True)):
        for _ in range(3):
            weights = model.omega ** (tilt + extra) * model.metric(x, control)
            x = _fit(model, x, -model.dmft_field(x, control, model.omega).imag, weights)
        with suppress(NotConverged):
            return converge(model, x, control, downhill=downhill, patience=30, precision=precision)
    phase = "an insulating" if insulating else "a metallic"
    raise NotConverged(f"no stationary point was found from {phase} start")


def _skewed(symmetric: Point, precision: Precision) -> Point:
    """Switch on the band's asymmetry by steps, at density 1.

    A direct fit would do for the metal, but it pulls the insulator's weak level at μ into a band.
    """
    model, control = symmetric.model, symmetric.control
    skews, step = [1e-9], 0.05
    knots: list[Knot] = [transfer(symmetric, replace(model, skew=skews[0]), control, ROUGH)]
    while step > 2e-3:
        skew = 1.0 if skews[-1] + 1.3 * step > 1 else skews[-1] + step
        skewed = replace(model, skew=skew)
        guess = replace(predict(skewed, knots, skews, skew), control=control)
        try:
            point = correct(
                skewed, guess, precision=precision if skew == 1 else ROUGH, stubborn=step < 0.1
            )
        except NotConverged:
            step = (skew - skews[-1]) / 3
            continue
        if skew == 1:
            return point
        knots.append(point)
        skews.append(skew)
        step = min(step * stretch(surprise(guess, point)), 0.35)
    raise NotConverged("the solution was lost on the way from the symmetrised band to the real one")


def _guess(model: Model, control: float, insulating: bool) -> Real:
    """Share the band's second moment among two Hubbard bands, or among levels closing in on μ."""
    pairs, central = divmod(model.sites - 1, 2)
    if insulating:
        eps = control / 2 + 2 * np.linspace(-1, 1, pairs + 2)[1:-1]
        weights, middle = np.full(pairs, 0.5 / max(pairs, 1)), 1e-2 * model.T
    else:
        eps = 0.7 * 2.2 ** (pairs - 1) / 3.5 ** np.arange(pairs)[::-1]
        weights, middle = 0.42 * eps / max(eps.sum(), 1e-9), 0.3 / (1 + 2 * pairs)
    return np.concatenate([weights, eps**2, [middle] * central])


def _fit(model: Model, x: Real, target: Real, weights: Real) -> Real:
    """Return the bath near x whose features come closest to `target`, by Levenberg–Marquardt."""

    def misfit(x: Real) -> tuple[Real, Real]:
        values, jacobian = model.features(x)
        return weights * (values - target), weights[:, None] * jacobian

    residual, jacobian = misfit(x)
    damping = 0.1 * np.linalg.norm(residual)
    for _ in range(40):
        left, values, right = np.linalg.svd(jacobian * x, full_matrices=False)
        step = -(residual @ left * values / (values**2 + damping**2 + 1e-15)) @ right
        step /= max(1, np.abs(step).max())
        trial = x * np.exp(step)
        tried = misfit(trial)
        if tried[0] @ tried[0] < residual @ residual:
            x, (residual, jacobian), damping = trial, tried, damping / 3
        else:
            damping = 4 * damping + 1e-8
        if np.abs(step).max() < 3e-3:
            break
    return x
