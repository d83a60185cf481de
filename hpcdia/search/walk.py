"""Pseudo-arclength continuation, in the plane of the control c and the order parameter q."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hpcdia.arrays import Real
from hpcdia.errors import NotConverged
from hpcdia.search.model import Model
from hpcdia.search.newton import NORMAL, ROUGH, Knot, Point, Precision
from hpcdia.search.predictor import NEIGHBOURS, correct, predict, stretch, surprise
from hpcdia.search.step import Hold

# A point that lands this far beside its prediction, per length of step, may be on another branch.
_SWERVE = 0.2
# The next step is sized to land this far beside it.
_AIM = 0.04


@dataclass(frozen=True)
class Walker:
    """Takes steps along a curve.

    With a `bath_weight`, the bath's own change counts as length too. That follows the loops in
    which the levels rearrange while c and q stand still.
    """

    model: Model
    precision: Precision = ROUGH
    bath_weight: float = 0.0

    def place(self, knot: Knot) -> Real:
        logs = np.log(knot.x[self.model.ansatz.positive]) if self.bath_weight else np.zeros(0)
        return np.concatenate([[knot.control, knot.order], self.bath_weight * logs])

    def distance(self, one: Knot, other: Knot) -> float:
        return float(np.linalg.norm(self.place(one) - self.place(other)))

    def along(self, trail: Sequence[Knot], start: int) -> tuple[Real, list[Knot], list[float]]:
        """Return the direction from knot `start` to the next, and the knots that lie along it."""
        places = [self.place(knot) for knot in trail]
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

    def across(self, direction: Real, guess: Knot) -> Hold:
        """Return the plane through a guess that is normal to a direction."""
        normal = np.concatenate([direction[:2], self.bath_weight * direction[2:]])
        return Hold(normal, float(direction @ self.place(guess)))

    def leave(self, start: Knot, change: float) -> Point:
        """Step away from a single knot, by at most `change` in the control."""
        for _ in range(8):
            try:
                guess = replace(start, control=start.control + change)
                point = correct(self.model, guess, precision=self.precision)
                if abs(point.order - start.order) < 0.4:
                    return point
            except NotConverged:
                pass
            change /= 3
        raise NotConverged("the continuation could not leave its starting point")

    def step(self, trail: Sequence[Knot], length: float) -> tuple[Point, float]:
        """Return the point at most `length` beyond a trail, and the length to try after it."""
        trail = trail[-NEIGHBOURS:]
        direction, knots, nodes = self.along(trail, len(trail) - 2)
        for attempt in range(8):
            # Where a soft parameter has jumped, a longer history only misleads.
            recent = slice(-2 if attempt >= 2 else None, None)
            guess = predict(self.model, knots[recent], nodes[recent], length)
            if attempt >= 4:
                guess = replace(guess, x=trail[-1].x)
            try:
                hold = self.across(direction, guess)
                precision = self.precision if length > 0.03 else NORMAL
                point = correct(self.model, guess, hold, precision=precision, stubborn=attempt >= 3)
                swerve = self.distance(point, guess) / length
            except NotConverged:
                swerve = np.inf
            # After several cuts the last chord may be too long to point along the curve.
            if swerve < _SWERVE * min(1 + attempt, 4):
                return point, length * stretch(max(swerve / _AIM, surprise(guess, point)))
            length /= 2.5
        raise NotConverged("the continuation lost its curve")
