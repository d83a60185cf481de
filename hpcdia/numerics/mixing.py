"""A stable fixed point of an iteration z → z + r(z), by Anderson's mixing in a trust region.

scipy's mixing converges on unstable fixed points too. Here a growing mode is treated as a slowly
decaying one, so that each step goes in the direction that plain iteration would take.
"""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Real

# No mode is taken to relax more slowly than this, per plain step.
_SLOWEST = 0.02
_MEMORY = 4  # steps
# The longest step: in the metric, where more could jump to another phase, and in any entry of z.
_TRUST, _LARGEST_ENTRY = 0.3, 1.5


class Mixer:
    """Estimates the rates of decay, −∂r/∂z, from its last few steps."""

    def __init__(self, trust: float = _TRUST) -> None:
        self._known: list[tuple[Real, Real]] = []  # z and r; the next step starts from the last
        self._trust = trust

    def next(self, z: Real, residual: Real, metric: Real) -> tuple[Real, float]:
        """Return the next z, and the distance left to go. The length of v is |metric @ v|."""
        self._remember(z, residual, metric)
        z, residual = self._known[-1]
        decay = np.eye(len(z))
        if len(self._known) > 1:
            moves, changes = (np.array(self._known[:-1]) - self._known[-1]).transpose(1, 2, 0)
            lengths = np.linalg.norm(metric @ moves, axis=0) + 1e-300
            shares = np.linalg.pinv(metric @ moves / lengths, rcond=1e-3) @ metric
            decay -= (changes + moves) / lengths @ shares
        slowest = np.linalg.eigvals(decay).real.min()
        lift = max(0, _SLOWEST - slowest, -2 * slowest)
        step = np.linalg.solve(decay + lift * np.eye(len(z)), residual)
        length = float(np.linalg.norm(metric @ step))
        largest = max(_LARGEST_ENTRY, np.abs(residual).max())
        step /= max(1, length / self._trust, np.abs(step).max() / largest)
        return z + step, max(length, float(np.linalg.norm(metric @ residual)) / 10)

    def _remember(self, z: Real, residual: Real, metric: Real) -> None:
        """Go back if the residual has grown or turned around: the step has overshot."""
        self._known = [*self._known[-_MEMORY:], (z, residual)]
        if len(self._known) > 1:
            before, here, there = (
                metric @ v for v in (z - self._known[-2][0], self._known[-2][1], residual)
            )
            if there @ there > 9 * here @ here or there @ here < -(here @ here):
                self._known[-2:] = self._known[:-3:-1]
                self._trust = float(np.linalg.norm(before)) / 3 + 1e-12
            else:
                self._trust = min(2 * self._trust, _TRUST)
