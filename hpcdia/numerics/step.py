"""One Newton step in a chart, and how far to trust it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Real
from hpcdia.numerics.chart import Chart
from hpcdia.numerics.hessian import Hessian
from hpcdia.numerics.problem import Sample
from hpcdia.numerics.tolerances import CONTROL_SCALE, FLAT, LEAST_TRUST_RADIUS, Precision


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
    `negligible`. That force bounds the cost in F and, within a factor, in F's derivatives.
    """

    def __init__(
        self,
        chart: Chart,
        sample: Sample,
        hessian: Hessian,
        constraint: Constraint,
        negligible: float,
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
        self._matrix, self._miss = matrix, self._missing(sample, order)
        left, self.curvatures, right = np.linalg.svd(matrix)
        forces = (units * np.append(-signal, self._miss)) @ left
        idle = (self.curvatures < max(FLAT, 100 * negligible)) & (np.abs(forces) < negligible)
        idle &= np.abs(right[:, -1]) < 0.1  # always solve for the control, even under a weak force
        self._free, self._idle_force = right[~idle], left[:, idle] @ forces[idle] / units
        self._amounts = amounts = forces[~idle] / np.maximum(self.curvatures[~idle], 1e-20)

        self.newton: Real = amounts @ self._free * units
        self.newton[-1] *= self._control_moves
        self.length = max(np.abs(self.newton[:-1]).max(), abs(self.newton[-1]) / CONTROL_SCALE)
        self.reach = float(np.abs(amounts).max(initial=0))
        self.next_order = order + float(order_by_u @ self.newton[:-1])
        self.error = abs(self.newton[:-1] @ self.residual) + 3 * np.abs(forces[idle]).sum()
        self._wanted = np.append(-signal, self._miss) - self._idle_force
        self.force = float(np.linalg.norm(self._wanted))
        self.determined = bool(np.all(self.curvatures[idle] > 1e3 * negligible))

    def meets(self, precision: Precision) -> bool:
        reach = precision.reach * self.chart.problem.roughness
        return bool(self.length < precision.length or self.reach < reach)

    def next_x(self) -> Real:
        """Return x after a short step."""
        if self.reach > 0.05:
            return self.sample.x
        return self.sample.x + self._tangents @ self._keep_positive(self.newton.copy())[:-1]

    def take(self, trust: float, downhill: bool) -> tuple[Real, float] | None:
        """Return the next guess, at most `trust` sizes away, unless x cannot follow any step."""
        while trust > LEAST_TRUST_RADIUS:
            amounts = self._descent(trust) if downhill else self._damped(trust)
            change = self._keep_positive(amounts @ self._free * self._units)
            x = self.chart.locate(self.u + change[:-1], self.sample.x)
            control = self.sample.control + float(change[-1]) * self._control_moves
            if x is not None and self.chart.problem.admits(x, control):
                return x, control
            trust = min(trust, self.reach) / 3
        return None

    def _damped(self, trust: float) -> Real:
        """Levenberg and Marquardt's step: the least force that is left within the trust radius.

        It solves the stiff modes first, and the softer ones as far as the trust radius allows.
        """
        if self.reach <= trust:
            return self._amounts
        matrix = self._matrix @ self._free.T / self._units[:, None]
        left, gains, right = np.linalg.svd(matrix, full_matrices=False)
        forces, damping = self._wanted @ left, gains[-1] ** 2 / 4 + 1e-40
        while np.abs(amounts := forces * gains / (gains**2 + damping)).max() > trust:
            damping *= 2
        return amounts @ right

    def _descent(self, trust: float) -> Real:
        return self._amounts * min(1, trust / self.reach)

    def _missing(self, sample: Sample, order: float) -> float:
        place = np.concatenate([[sample.control, order], np.log(sample.x[self._logged])])
        return float(self._constraint.value - self._constraint.normal @ place)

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
