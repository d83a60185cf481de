"""The order parameters q that steer a continuation. Each comes with its gradient by x.

They are functions of the baths alone, so that holding one costs no evaluation.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hpcdia.arrays import Real
from hpcdia.stationary.parameters import Part


def metallicity(parts: Sequence[Part], x: Real, lowest: float) -> tuple[float, Real]:
    """Return a mean of ln(−Im Δ) at two low frequencies.

    The `lowest` is sensitive to the level at μ, whose growth ends the insulator. The second is
    sensitive to the whole quasiparticle peak, whose collapse ends the metal.
    """
    order, by_x = 0.0, np.zeros(len(x))
    for _, ansatz, span in parts:
        weights = np.array([0.0, 1.5] if ansatz.central is None else [0.5, 0.7]) / len(parts)
        values, jacobian = ansatz.damping(x[span], lowest + np.array([0, 0.1]))
        order, by_x[span] = order + float(weights @ np.log(values)), weights / values @ jacobian
    return order, by_x


def exchange_field(parts: Sequence[Part], weights: Sequence[float], x: Real) -> tuple[float, Real]:
    """Return Re(Δ↓ − Δ↑)/2 at one frequency, in which each part of one row has a weight."""
    order, by_x, omega = 0.0, np.zeros(len(x)), np.array([0.7])
    for (_, ansatz, span), weight in zip(parts, weights):
        values, jacobian = ansatz.field(x[span], omega)
        order, by_x[span] = order + weight * float(values[1]), weight * jacobian[1]
    return order, by_x
