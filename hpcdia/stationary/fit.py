"""Fit a bath to the hybridisation that DMFT requires, by least squares."""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Real
from hpcdia.stationary.misfit import Misfit
from hpcdia.systems.layers import Form

# Regularisation: the cost of moving a parameter by its size, relative to that of missing the whole
# field. It only keeps an irrelevant parameter from drifting.
_INERTIA = 1e-6
_WEAKEST = 1e-16  # V²
# The corrector must not find the level at μ uncoupled. This V² is in units of T.
_WEAKEST_CENTRAL = 1e-3
_MOST_EVALUATIONS = 50
_SPLIT = 0.3  # the least distance of two halves of a layer from its place
_CLEARLY_BETTER = 0.7  # of the misfit


def rearranged(misfit: Misfit, x: Real, T: float) -> Real | None:
    """Return a clearly better fit than the minimum x, if its least useful layer can give one.

    A fit can lose a layer to infinity, and merge the two sides of a gap into one layer at μ. So
    that layer is tried as the second half of each other one.
    """
    ansatz, count = misfit.ansatz, misfit.ansatz.count
    if count < 2 or ansatz.form is not Form.FREE or ansatz.pinned:
        return None
    matrices, unit = ansatz.matrices(x), np.eye(ansatz.size)
    strengths, distances = np.split(np.linalg.norm(matrices[:-1], axis=(1, 2)), 2)
    idle, found = int(np.argmin(strengths / (distances + _SPLIT))), []
    for layer in (layer for layer in range(count) if layer != idle):
        split, apart = matrices.copy(), (_SPLIT + distances[layer] / 3) * unit
        split[[layer, idle]] = matrices[layer] / 2**0.5
        split[[count + layer, count + idle]] = matrices[count + layer] + [apart, -apart]
        found.append(fit(misfit, ansatz.parameters(split), T))
    misses = [np.linalg.norm(misfit(bath)[0]) for bath in found]
    is_better = min(misses) < _CLEARLY_BETTER * np.linalg.norm(misfit(x)[0])
    return found[int(np.argmin(misses))] if is_better else None


def fit(misfit: Misfit, start: Real, T: float) -> Real:
    """Return the minimum of a misfit that lies beside `start`."""
    weakest = max(_WEAKEST_CENTRAL * min(T, 0.01), _WEAKEST)
    if len(start) == 0:
        return start
    if len(start) == 1 == len(misfit.ansatz.positive):
        # The field is linear in that V², and scipy need not load.
        residuals, jacobian = misfit(start)
        return np.maximum(start - residuals @ jacobian / np.vdot(jacobian, jacobian), weakest)
    from scipy.optimize import leastsq

    sizes, squares = misfit.ansatz.sizes(start, T), misfit.ansatz.positive
    sizes[misfit.ansatz.held] = 0
    inertia = _INERTIA * np.linalg.norm(misfit(start)[1] * sizes) * np.eye(len(start))
    latest: dict[bytes, tuple[Real, Real]] = {}

    def parameters(z: Real) -> Real:
        x = start + sizes * (z - 1)
        x[squares] = np.maximum(start[squares] * np.exp(np.minimum(z[squares] - 1, 30)), _WEAKEST)
        return x

    def evaluate(z: Real) -> tuple[Real, Real]:
        if (key := z.tobytes()) not in latest:
            x, scale = parameters(z), sizes.copy()
            scale[squares] = x[squares]
            residuals, jacobian = misfit(x)
            latest.clear()
            residuals = np.append(residuals, inertia @ (z - 1))
            latest[key] = residuals, np.vstack([jacobian * scale, inertia])
        return latest[key]

    # MINPACK takes its first trust radius from the norm of the start, so z starts at all ones.
    ones = np.ones(len(start))
    options = {"xtol": 1e-6, "ftol": 1e-9, "factor": 0.3, "diag": ones, "full_output": True}
    options.update(Dfun=lambda z: evaluate(z)[1], maxfev=_MOST_EVALUATIONS)
    x = parameters(leastsq(lambda z: evaluate(z)[0], ones, **options)[0])
    if (central := misfit.ansatz.central) is not None:
        x[central] = max(x[central], weakest)
    return x
