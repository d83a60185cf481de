"""A minimum at which one orbital has left its bath.

Beside a wider band, a small bath can ask for V² < 0. V = 0 is then stationary in V though not in
V², so Newton's method, which works in V², approaches it for ever.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hpcdia.arrays import Real
from hpcdia.stationary.functional import Functional
from hpcdia.stationary.newton import Point

# A weight that acts as zero, and keeps its level in the model.
_UNCOUPLED = 1e-10
# The force that may be left on the other parameters.
_SETTLED = 1e-7


def with_uncoupled_orbital(problem: Functional, x: Real) -> Point | None:
    """Return the minimum beside x if it lies on a bound. The force against that gives its error."""
    from scipy.optimize import minimize

    if not (problem.seeks_minima and problem.T and len(problem.parts) > 1):
        return None

    def value_and_gradient(x: Real) -> tuple[float, Real]:
        sample = problem.sample(x, problem.control)
        return sample.value, sample.gradient

    bounds, options = [(_UNCOUPLED, 10)] * len(x), {"ftol": 0, "gtol": _SETTLED / 10, "maxfun": 80}
    x = minimize(
        value_and_gradient, x, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    ).x
    sample, bound = problem.sample(x, problem.control), x <= _UNCOUPLED
    if not bound.any() or bound.all() or np.abs(sample.gradient[~bound]).max() > _SETTLED:
        return None
    error = float(sample.gradient @ sample.gradient)
    return replace(Point.as_given(problem, sample, error), stationary=False)
