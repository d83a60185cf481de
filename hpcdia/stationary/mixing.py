"""A stable fixed point of an iteration y → y + r(y), by Broyden's mixing."""

from __future__ import annotations

from typing import Callable

import numpy as np

from hpcdia.arrays import Real
from hpcdia.stationary.tolerances import DMFT_TRUST_RADIUS

# No mode is taken to relax more slowly than this, per plain step.
_SLOWEST = 0.01


class Mixer:
    """Learns −∂r/∂y from its steps, starting with plain ones.

    Mixing converges on unstable fixed points too. Here a growing mode is made to look slow
    instead, so that each step leads the way that plain iteration would.
    """

    def __init__(self, size: int) -> None:
        self._decay = np.eye(size)
        self._trust = DMFT_TRUST_RADIUS

    def solve(
        self, residual: Callable[[Real], Real], y: Real, tolerance: float, steps: int
    ) -> tuple[Real, bool]:
        """Return the last y, and whether it has converged."""
        here = residual(y)
        for _ in range(steps):
            step = self._step(here)
            if max(np.abs(step).max(), np.abs(here).max() / 10) < tolerance:
                return y, True
            step *= min(1, self._trust / np.abs(step).max())
            there = residual(y + step)
            self._decay += np.outer(here - there - self._decay @ step, step / (step @ step))
            if there @ here < -(here @ here):  # it has overshot by more than it had to go
                self._trust = np.abs(step).max() / 2
            else:
                y, here = y + step, there
                self._trust = min(1.5 * self._trust, DMFT_TRUST_RADIUS)
        return y, False

    def _step(self, residual: Real) -> Real:
        slowest = np.linalg.eigvals(self._decay).real.min()
        lift = max(0, _SLOWEST - slowest, -2 * slowest)
        return np.linalg.solve(self._decay + lift * np.eye(len(residual)), residual)
