"""A stable fixed point of an iteration y → y + r(y), by Broyden's mixing."""

from __future__ import annotations

from typing import Callable

import numpy as np

from hpcdia.arrays import Real
from hpcdia.stationary.tolerances import DMFT_TRUST_RADIUS

Residual = Callable[[Real], Real]

# No mode is taken to relax more slowly than this, per plain step.
_SLOWEST = 0.02
_DIFFERENCE = 1e-5


class Mixer:
    """Learns the rates of decay, −∂r/∂y, from its steps, starting with plain ones.

    Mixing converges on unstable fixed points too. Here a growing mode is made to look slow
    instead, so that each step leads the way that plain iteration would.
    """

    def __init__(self, size: int) -> None:
        self._decay = np.eye(size)
        self._trust = DMFT_TRUST_RADIUS
        self._age = 0  # steps since the rates were measured

    def solve(
        self, residual: Residual, y: Real, tolerance: float, steps: int
    ) -> tuple[Real, float]:
        """Return the last y, and its residual, which is zero if it has converged."""
        here, setbacks = residual(y), 0
        for _ in range(steps):
            # What was learnt on the way is often wrong when it shows a growing mode.
            if self._age >= 3 and (setbacks >= 2 or self._slowest() < 0):
                self._measure(residual, y, here)
                setbacks = 0
            slowest = self._slowest()
            lift = max(0, _SLOWEST - slowest, -2 * slowest)
            step = np.linalg.solve(self._decay + lift * np.eye(len(y)), here)
            if max(np.abs(step).max(), np.abs(here).max() / 10) < tolerance:
                return y, 0.0
            step *= min(1, self._trust / np.abs(step).max())
            there, self._age = residual(y + step), self._age + 1
            self._decay += np.outer(here - there - self._decay @ step, step / (step @ step))
            growth = np.linalg.norm(there) / np.linalg.norm(here)
            setbacks += bool(growth > 1)
            if growth > 3 or there @ here < -(here @ here):
                self._trust = np.abs(step).max() / 3
            else:
                y, here = y + step, there
                self._trust = min(2 * self._trust, DMFT_TRUST_RADIUS)
        return y, float(np.abs(here).max())

    def _slowest(self) -> float:
        return float(np.linalg.eigvals(self._decay).real.min())

    def _measure(self, residual: Residual, y: Real, here: Real) -> None:
        changes = [here - residual(y + _DIFFERENCE * axis) for axis in np.eye(len(y))]
        self._decay, self._age = np.transpose(changes) / _DIFFERENCE, 0
