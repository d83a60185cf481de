"""Pseudo-arclength continuation, in the plane of the control c and the order parameter q."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hpcdia.arrays import Real
from hpcdia.errors import NotConverged
from hpcdia.numerics.continuation.predictor import corrected, predict, stretch, surprise
from hpcdia.numerics.newton import CurvePoint, Point, correct
from hpcdia.numerics.problem import Problem
from hpcdia.numerics.step import Constraint
from hpcdia.numerics.tolerances import (
    AIMED_SWERVE,
    CLOSEST_POINTS,
    LARGEST_SWERVE,
    LONGEST_STEP,
    NEIGHBOURS,
    NORMAL,
    ROUGH,
    Precision,
)


@dataclass(frozen=True)
class Arclength:
    """Takes steps along a curve.

    With a `log_weight`, the logarithms of the positive parameters count as length too. That
    follows the loops in which they rearrange while c and q hardly change.
    """

    problem: Problem
    precision: Precision = ROUGH
    log_weight: float = 0.0

    def place(self, point: CurvePoint) -> Real:
        logs = np.log(point.x[self.problem.positive]) if self.log_weight else np.zeros(0)
        return np.concatenate([[point.control, point.order], self.log_weight * logs])

    def distance(self, first: CurvePoint, second: CurvePoint) -> float:
        return float(np.linalg.norm(self.place(first) - self.place(second)))

    def along(
        self, trail: Sequence[CurvePoint], start: int
    ) -> tuple[Real, list[CurvePoint], list[float]]:
        """Return the direction from point `start` to the next, and the points that lie along it."""
        places = [self.place(point) for point in trail]
        direction = places[start + 1] - places[start]
        direction /= np.linalg.norm(direction)

        def straight(index: int) -> bool:
            chord = places[index + 1] - places[index]
            return bool(chord @ direction > 0.6 * np.linalg.norm(chord))

        first, last = start, start + 1
        while first > 0 and straight(first - 1):
            first -= 1
        while last + 1 < len(trail) and straight(last):
            last += 1
        nodes = [float((place - places[start + 1]) @ direction) for place in places]
        return direction, list(trail[first : last + 1]), nodes[first : last + 1]

    def across(self, direction: Real, guess: CurvePoint) -> Constraint:
        """Return the plane through a guess that is normal to a direction."""
        normal = np.concatenate([direction[:2], self.log_weight * direction[2:]])
        return Constraint(normal, float(direction @ self.place(guess)))

    def leave(self, start: CurvePoint, change: float) -> Point:
        """Step away from a single point, by at most `change` in the control."""
        for _ in range(8):
            guess = replace(start, control=start.control + change)
            point = corrected(self.problem, guess, precision=self.precision)
            if point and abs(point.order - start.order) < 0.4:
                return point
            change /= 3
        raise NotConverged("the continuation could not leave its starting point")

    def step(self, trail: Sequence[CurvePoint], length: float) -> tuple[Point, float]:
        """Return the point at most `length` beyond a trail, and the length to try after it."""
        trail = trail[-NEIGHBOURS:]
        direction, points, nodes = self.along(trail, len(trail) - 2)
        for attempt in range(8):
            # If a soft parameter has jumped, older points spoil the prediction.
            recent = slice(-2 if attempt >= 2 else None, None)
            guess = predict(self.problem, points[recent], nodes[recent], length)
            if attempt >= 4:
                guess = replace(guess, x=trail[-1].x)
            precision, swerve = self.precision if length > 0.03 else NORMAL, np.inf
            if attempt < 3 and self._fades(guess):
                point = self._descended(guess, precision)
            else:
                plane = self.across(direction, guess)
                point = corrected(self.problem, guess, plane, precision, 1 if attempt < 3 else 3)
            if point:
                # A descent keeps the control fixed, and so may end a little along the curve.
                miss = (self.place(point) - self.place(guess)) / length
                swerve = float(np.linalg.norm(miss - 0.7 * (miss @ direction) * direction))
            # After several shortenings the last chord may be too long to give the tangent.
            if point and swerve < LARGEST_SWERVE * min(1 + attempt, 4):
                return point, length * stretch(max(swerve / AIMED_SWERVE, surprise(guess, point)))
            length /= 2.5
        raise NotConverged("the continuation lost its curve")

    def beyond_soft_fold(self, last: CurvePoint, heading: int) -> Point | None:
        """Return the minimum just past a fold, if there only the soft modes have rearranged."""
        beyond = replace(last, control=last.control + heading * CLOSEST_POINTS)
        point = self._descended(beyond, NORMAL) if self._fades(last) else None
        return point if point and abs(point.order - last.order) < LONGEST_STEP else None

    def _descended(self, guess: CurvePoint, precision: Precision) -> Point | None:
        start = self.problem, guess.x, guess.control
        point = correct(*start, precision=precision, patience=4, downhill=True)
        return point if point.stationary else None

    def _fades(self, guess: CurvePoint) -> bool:
        """Tell whether a minimum ends by a vanishing parameter.

        It then seldom folds first, and a descent finds it more reliably.
        """
        return self.problem.seeks_minima and self.problem.vanishing(guess.x) < np.inf
