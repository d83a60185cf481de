"""A first stationary point from physics alone: a rough bath, a few DMFT iterations, then Newton."""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Real
from hpcdia.errors import NotConverged
from hpcdia.impurity.bath import Bath
from hpcdia.search.model import Model
from hpcdia.search.newton import NORMAL, Point, Precision, converge


def seed(model: Model, control: float, *, insulating: bool, precision: Precision = NORMAL) -> Point:
    """Return the stationary point at a control where only the one phase exists, at half filling."""
    x = _guess(model, control, insulating)
    if model.sites == 1:
        return converge(model, x, control)
    # The functional weighs high frequencies more than DMFT does, and the more so the hotter it is.
    tilt = min(0.5 + 10 * model.T, 2)
    iterations = 3 if model.symmetric else 8
    for extra, downhill in ((0, True), (0.5, False), (-0.3, True), (1, True)):
        for _ in range(iterations):
            x = _dmft_iteration(model, x, control, tilt + extra, insulating)
        try:
            return converge(model, x, control, downhill=downhill, patience=30, precision=precision)
        except NotConverged:
            continue
    phase = "an insulating" if insulating else "a metallic"
    raise NotConverged(f"no stationary point was found from {phase} start")


def _guess(model: Model, control: float, insulating: bool) -> Real:
    """Share the band's second moment among two Hubbard bands, or among levels that close in on μ."""
    pairs, central = divmod(model.sites - 1, 2)
    if insulating:
        half = abs(model.interaction(control)) / 2
        eps = half + 2 * np.linspace(-1, 1, pairs + 2)[1:-1]
        weights, middle = np.full(pairs, 0.5 / max(pairs, 1)), 1e-2 * model.T
    else:
        eps = 0.7 * 2.2 ** (pairs - 1) / 3.5 ** np.arange(pairs)[::-1]
        weights, middle = 0.42 * eps / max(eps.sum(), 1e-9), 0.3 / (1 + 2 * pairs)
    levels = np.concatenate([-eps[::-1], [0] * central, eps])
    V = np.sqrt(np.concatenate([weights[::-1], [middle] * central, weights]))
    x = model.ansatz.parameters(Bath(levels, V), level=0.0)
    return np.append(x, 0.0) if model.finds_mu else x


def _dmft_iteration(model: Model, x: Real, control: float, tilt: float, insulating: bool) -> Real:
    field, density = model.dmft_field(x, control)
    shift = model.shift(x, control)
    if model.finds_mu and not insulating:
        # Aim at the density with the compressibility of a band of width U + 4.
        shift += (model.density - density) * (abs(model.interaction(control)) + 4) / 3
    target = model.ansatz.flatten(field - shift)
    target = np.append(target, shift) if model.finds_mu else target
    tilted = np.resize(model.omega**tilt, len(target))
    if model.finds_mu:
        tilted[-1] = 1
    return _fit(model, x, target, tilted * model.metric(x, control))


def _fit(model: Model, x: Real, target: Real, weights: Real) -> Real:
    """Return the bath near x whose features come closest to `target`, by Levenberg–Marquardt."""
    squares = model.ansatz.positive

    def misfit(x: Real) -> tuple[Real, Real]:
        values, jacobian = model.features(x)
        return weights * (values - target), weights[:, None] * jacobian

    residual, jacobian = misfit(x)
    damping = 0.1 * np.linalg.norm(residual)
    for _ in range(40):
        sizes = model.sizes(x)
        sizes[squares] = x[squares]
        left, values, right = np.linalg.svd(jacobian * sizes, full_matrices=False)
        step = -(residual @ left * values / (values**2 + damping**2 + 1e-15)) @ right
        step /= max(1, np.abs(step).max())
        trial = x + step * sizes
        trial[squares] = x[squares] * np.exp(step[squares])
        tried = misfit(trial)
        if tried[0] @ tried[0] < residual @ residual:
            x, (residual, jacobian), damping = trial, tried, damping / 3
        else:
            damping = 4 * damping + 1e-8
        if np.abs(step).max() < 3e-3:
            break
    return x
