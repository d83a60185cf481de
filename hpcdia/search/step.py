"""One Newton step in a chart, and how far to trust it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Real
from hpcdia.errors import NotConverged
from hpcdia.search.chart import Chart
from hpcdia.search.curvature import CONTROL_SCALE, Curvature
from hpcdia.search.model import Sample

# The longest step along any one mode, in sizes of the parameters.
_TRUST = 0.6
# A mode of lower curvature is flat.
_FLAT = 3e-8


class Hold(NamedTuple):
    """The equation that picks one point of a curve: normal · (c, q, ln of the squares) = value.

    A short normal leaves the last entries out.
    """

    normal: Real
    value: float


class Step:
    """The linearised equations at one sample, split into independent modes of (u, c).

    One unit of a mode changes the bath by its size. A flat mode is left alone if the force along it
    is `negligible`: the force bounds what that costs in F and, within a factor, in an observable.
    """

    def __init__(
        self, chart: Chart, sample: Sample, curvature: Curvature, hold: Hold, negligible: float
    ) -> None:
        self.chart, self.sample = chart, sample
        self._control_moves = bool(hold.normal[1:].any())
        self.u, self._tangents = chart.place(sample.x)
        self.residual = self._tangents.T @ sample.gradient
        order, by_x = chart.model.order(sample.x)
        order_by_u = by_x @ self._tangents

        noise = np.abs(self._tangents.T) @ chart.noise(sample)
        signal = np.where(np.abs(self.residual) > noise, self.residual, 0)
        squares = chart.model.ansatz.positive[: len(hold.normal) - 2]
        place = np.concatenate([[sample.control, order], np.log(sample.x[squares])])
        logs_by_u = (hold.normal[2:] / sample.x[squares]) @ self._tangents[squares]
        held = np.append(hold.normal[1] * order_by_u + logs_by_u, hold.normal[0])
        miss = hold.value - hold.normal @ place
        units = np.append(chart.stiffness, 1.0)
        matrix = units[:, None] * np.vstack([curvature.matrix, held]) * units
        if not np.isfinite(matrix).all():
            raise NotConverged("the functional is not finite")
        left, self._curvatures, right = np.linalg.svd(matrix)
        forces = (units * np.append(-signal, miss)) @ left
        flat = (self._curvatures < max(_FLAT, 100 * negligible)) & (np.abs(forces) < negligible)
        flat &= np.abs(right[:, -1]) < 0.1  # the control is a result, however weak its force
        self._modes = right * units
        self._amounts = np.where(flat, 0, forces) / np.maximum(self._curvatures, 1e-20)
        self._concave = np.einsum("ik,ki->k", left[:-1], right[:, :-1]) < -0.9

        self.newton: Real = self._amounts @ self._modes
        self.newton[-1] *= self._control_moves
        self.length = max(np.abs(self.newton[:-1]).max(), abs(self.newton[-1]) / CONTROL_SCALE)
        self.reach = float(np.abs(self._amounts).max())
        self.next_order = order + float(order_by_u @ self.newton[:-1])
        self.error = abs(self.newton[:-1] @ self.residual) + 3 * np.abs(forces[flat]).sum()
        self.determined = bool(np.all(self._curvatures[flat] > 1e3 * negligible))

    def next_x(self) -> Real:
        """Return the bath after a short step."""
        if self.reach > 0.05:
            return self.sample.x
        return self.sample.x + self._tangents @ self._keep_positive(self.newton.copy())[:-1]

    def take(self, downhill: bool) -> tuple[Real, float] | None:
        """Return the next guess: the Newton step, as far as a bath can follow it."""
        amounts = self._amounts.copy()
        if downhill:
            away = -np.sign(amounts) * np.maximum(2 * np.abs(amounts), 0.1)
            amounts[self._concave] = away[self._concave]
        # While stiffer modes move by far more than a soft one's whole range, its force is moot.
        ranges = np.sqrt(self._curvatures)
        ranges[0] = 0  # the held equation
        moved = np.maximum.accumulate(np.minimum(np.abs(amounts), _TRUST) * ranges)
        amounts[(moved > 10 * ranges) & (self._curvatures < 1e-6) & (ranges > 0)] = 0
        trust = _TRUST
        while trust > 1e-3:
            change = self._keep_positive(np.clip(amounts, -trust, trust) @ self._modes)
            x = self.chart.locate(self.u + change[:-1], self.sample.x)
            if x is not None:
                return x, self.sample.control + float(change[-1]) * self._control_moves
            trust = min(trust, np.abs(amounts).max()) / 3
        return None

    def _keep_positive(self, change: Real) -> Real:
        """Stop a nearly uncoupled level short of V² = 0, which its size would allow it to pass."""
        x = self.sample.x
        for entry in self.chart.model.ansatz.positive:
            row = self._tangents[entry]
            excess = row @ change[:-1] + 0.8 * x[entry]
            if excess < 0 and x[entry] < 0.7 * self.chart.sizes[entry]:
                along = row * self.chart.stiffness**2
                change[:-1] -= along * excess / (along @ row)
        return change
