"""One Newton step in a chart, and how far to trust it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Real
from hpcdia.errors import NotConverged
from hpcdia.stationary.chart import Chart
from hpcdia.stationary.hessian import Hessian
from hpcdia.stationary.problem import Sample
from hpcdia.stationary.tolerances import (
    CONTROL_SCALE,
    FLAT,
    NEGLIGIBLE_FORCES,
    TRUST_RADIUS,
    Precision,
)


class Constraint(NamedTuple):
    """The equation that picks one point of a curve: normal · (c, q, ln x[positive]) = value.

    A short normal leaves the last entries out.
    """

    normal: Real
    value: float

    @classmethod
    def on_control(cls, control: float) -> Constraint:
        return cls(np.array([1.0, 0.0]), control)

    @classmethod
    def on_order(cls, order: float) -> Constraint:
        return cls(np.array([0.0, 1.0]), order)


class Step:
    """The linearised equations at one sample, split into independent modes of (u, c).

    One unit of a mode changes x by its size. A flat mode is left alone if the force along it is
    `negligible`, and a mode of curvature below `frozen` in any case. The force bounds what that
    costs in F and, within a factor, in F's derivatives.
    """

    def __init__(
        self,
        chart: Chart,
        sample: Sample,
        hessian: Hessian,
        constraint: Constraint,
        negligible: float,
        frozen: float = 0.0,
    ) -> None:
        self.chart, self.sample, self._constraint = chart, sample, constraint
        normal = constraint.normal
        self._control_moves = bool(normal[1:].any())
        self.u, self._tangents = chart.place(sample.x)
        self.residual = self._tangents.T @ sample.gradient
        order, by_x = chart.problem.order(sample.x)
        order_by_u = by_x @ self._tangents

        noise = np.abs(self._tangents.T) @ chart.noise(sample)
        signal = np.where(np.abs(self.residual) > noise, self.residual, 0)
        self._logged = logged = chart.problem.positive[: len(normal) - 2]
        logs_by_u = (normal[2:] / sample.x[logged]) @ self._tangents[logged]
        last_row = np.append(normal[1] * order_by_u + logs_by_u, normal[0])
        self._units = units = np.append(chart.stiffness, 1.0)
        matrix = units[:, None] * np.vstack([hessian.matrix, last_row]) * units
        if not np.isfinite(matrix).all():
            raise NotConverged("the functional is not finite")
        self._left, self.curvatures, right = np.linalg.svd(matrix)
        forces = self._forces(signal, sample, order)
        flat = (self.curvatures < max(FLAT, 100 * negligible)) & (np.abs(forces) < negligible)
        self._idle = idle = flat | (self.curvatures < frozen)
        idle &= np.abs(right[:, -1]) < 0.1  # the control is a result, however weak its force
        self._modes = right * units
        self._amounts = np.where(idle, 0, forces) / np.maximum(self.curvatures, 1e-20)
        self._concave = np.einsum("ik,ki->k", self._left[:-1], right[:, :-1]) < -0.9

        self.newton: Real = self._amounts @ self._modes
        self.newton[-1] *= self._control_moves
        self.length = max(np.abs(self.newton[:-1]).max(), abs(self.newton[-1]) / CONTROL_SCALE)
        self.reach = float(np.abs(self._amounts).max())
        self.next_order = order + float(order_by_u @ self.newton[:-1])
        left_over = np.abs(forces[idle])
        self.error = abs(self.newton[:-1] @ self.residual) + 3 * left_over.sum()
        self.stationary = bool(np.all(left_over <= NEGLIGIBLE_FORCES[-1]))
        self.determined = bool(np.all(self.curvatures[idle] > 1e3 * negligible))

    def meets(self, precision: Precision) -> bool:
        reach = precision.reach * self.chart.problem.roughness
        return bool(self.length < precision.length or self.reach < reach)

    def merit(self, sample: Sample) -> float:
        """Return √Σ force²/curvature over the free modes, at this sample or one nearby."""
        residual = self.chart.place(sample.x)[1].T @ sample.gradient
        forces = self._forces(residual, sample, self.chart.problem.order(sample.x)[0])
        free = ~self._idle
        return float(np.sqrt(forces[free] ** 2 @ (1 / np.maximum(self.curvatures[free], 1e-20))))

    def next_x(self) -> Real:
        """Return x after a short step."""
        if self.reach > 0.05:
            return self.sample.x
        return self.sample.x + self._tangents @ self._keep_positive(self.newton.copy())[:-1]

    def take(
        self, *, downhill: bool = False, trust: float = TRUST_RADIUS, share: float = 1.0
    ) -> tuple[Real, float] | None:
        """Return the next guess: a `share` of the Newton step, as far as x can follow it."""
        amounts = share * self._amounts
        if downhill:
            away = -np.sign(amounts) * np.maximum(2 * np.abs(amounts), 0.1)
            amounts[self._concave] = away[self._concave]
        least = min(1e-3, trust / 4)
        # While stiffer modes move by far more than a soft one's whole range, its force is moot.
        ranges = np.sqrt(self.curvatures)
        ranges[0] = 0  # the constraint
        moved = np.maximum.accumulate(np.minimum(np.abs(amounts), trust) * ranges)
        amounts[(moved > 10 * ranges) & (self.curvatures < 1e-6) & (ranges > 0)] = 0
        while trust > least:
            change = self._keep_positive(np.clip(amounts, -trust, trust) @ self._modes)
            x = self.chart.locate(self.u + change[:-1], self.sample.x)
            if x is not None:
                control = self.sample.control + float(change[-1]) * self._control_moves
                return (x, control) if self.chart.problem.admits(x, control) else None
            trust = min(trust, np.abs(amounts).max()) / 3
        return None

    def _forces(self, residual: Real, sample: Sample, order: float) -> Real:
        place = np.concatenate([[sample.control, order], np.log(sample.x[self._logged])])
        miss = self._constraint.value - self._constraint.normal @ place
        return (self._units * np.append(-residual, miss)) @ self._left

    def _keep_positive(self, change: Real) -> Real:
        """Stop a tiny positive parameter short of zero, which its size would allow it to pass."""
        x = self.sample.x
        for entry in self.chart.problem.positive:
            row = self._tangents[entry]
            excess = row @ change[:-1] + 0.8 * x[entry]
            if excess < 0 and x[entry] < 0.7 * self.chart.sizes[entry]:
                along = row * self.chart.stiffness**2
                change[:-1] -= along * excess / (along @ row)
        return change
