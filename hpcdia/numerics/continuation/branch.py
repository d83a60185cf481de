"""One locally stable piece of a curve, grown on demand."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hpcdia.errors import NotConverged
from hpcdia.numerics.continuation.arclength import Arclength
from hpcdia.numerics.continuation.fold import End, find_fold, find_vanishing
from hpcdia.numerics.continuation.predictor import at_order, corrected, on_curve, predict
from hpcdia.numerics.newton import CurvePoint, Point
from hpcdia.numerics.problem import Problem
from hpcdia.numerics.tolerances import (
    CLOSEST_POINTS,
    FOLD_SPACING,
    LAST_WEIGHT,
    LONGEST_STEP,
    NEIGHBOURS,
    NORMAL,
    ROUGH,
    ROUGH_CONTROL,
    Precision,
)

_MOST_STEPS = 200


class UnstableRange(NamedTuple):
    """Close to a cusp the unstable piece is this short range of q, which no step may jump."""

    order: float
    half_width: float


@dataclass
class Branch:
    """Points in order toward the branch's end, which lies where `heading` × control is largest."""

    problem: Problem
    heading: int
    points: list[CurvePoint]
    unstable_range: UnstableRange | None = None
    end: End | None = None
    stride: float = 0.4
    newest: CurvePoint | None = None

    @classmethod
    def ending_at(cls, end: End, around: Sequence[Point], heading: int, sense: int) -> Branch:
        """Return the branch that lies toward `sense` × q > 0 from a fold."""
        assert end.order is not None
        problem, fold = around[0].problem, end.order
        tip = predict(problem, around, [point.order for point in around], fold)
        stable = sorted(around, key=lambda point: -sense * point.order)
        spacing = abs(around[1].order - around[0].order)
        if sense * (stable[0].order - fold) < 0.3 * spacing:
            stable.insert(0, at_order(problem, around, fold + sense * spacing))
        least = 0.2 * sense * (stable[0].order - fold)
        points = [point for point in stable if sense * (point.order - fold) > least]
        return cls(problem, heading, [*points, replace(tip, control=end.control)], end=end)

    def at(self, control: float, precision: Precision = NORMAL) -> Point | None:
        """Return the branch's point at a control, or None if it ends before that."""
        for _ in range(_MOST_STEPS):
            if self.end and self.heading * (self.end.control - control) < self.end.error:
                return None
            after = bisect_left(self._progress(), self.heading * control)
            if after == len(self.points) and self.end and self._has_faded(self.points[-1]):
                return self._last_stretch(control, self.end)
            if after >= len(self.points) - 1 and self._may_turn():
                # The last point may be past the fold, on the unstable part of the curve.
                self.grow(self.heading * np.inf)
                continue
            point = self._try(control, after, precision)
            if point is not None:
                self.add(point)
                return point
            if 0 < after < len(self.points):
                self._bisect(after)
            else:
                self.grow(control)
        raise NotConverged("the continuation made no progress")

    def find_end(self, limit: float) -> End | None:
        """Return the end of the branch, or None if it goes on past `limit`."""
        for _ in range(_MOST_STEPS):
            if self.end or self.heading * (limit - self.points[-1].control) <= 0:
                return self.end
            self.grow(limit)
        raise NotConverged("the continuation made no progress")

    def add(self, point: CurvePoint) -> None:
        """Insert a point, and drop any so close to it that the chord between them is noise."""
        arclength, fold = Arclength(self.problem), self.points[-1:] if self._holds_end() else []
        to_fold = [0.3 * arclength.distance(point, tip) for tip in fold]
        if (room := min(CLOSEST_POINTS, 0.1 * self.longest_step(point), *to_fold)) > 1e-4:
            self.points = [
                known for known in self.points if arclength.distance(point, known) > room
            ]
            self.points.insert(bisect_left(self._progress(), self.heading * point.control), point)
            self.newest = point

    def recent(self) -> tuple[list[CurvePoint], int]:
        """Return the few points around the newest, which are all that the next search needs."""
        newest = self.points.index(self.newest if self.newest in self.points else self.points[-1])
        first = max(min(newest - 2, len(self.points) - NEIGHBOURS - 1), 0)
        return self.points[first : first + NEIGHBOURS + 1], newest - first

    def grow(self, toward: float) -> None:
        """Add one point at the end of the list that faces a control."""
        forward = self.heading * (toward - self.points[-1].control) > 0
        trail = self.points if forward else self.points[::-1]
        # As a parameter vanishes the curve flattens so fast that rough points predict badly.
        fading = self._has_faded(trail[-1], 50 * LAST_WEIGHT)
        arclength = Arclength(self.problem, NORMAL if fading else ROUGH)
        longest = self.longest_step(trail[-1])
        point: CurvePoint
        if len(trail) == 1:
            change = np.copysign(min(0.4 * longest, self.stride), toward - trail[0].control)
            point = arclength.leave(trail[0], float(change))
            self.stride = max(self.stride, 0.1)
        else:
            chord = arclength.distance(trail[-1], trail[-2])
            reach = min(2.5 * chord, LONGEST_STEP / 2 if forward and self._may_turn() else np.inf)
            point, self.stride = arclength.step(trail, min(self.stride, longest, reach))
            if forward and not fading and abs(point.control - trail[-1].control) < ROUGH_CONTROL:
                near = [*trail[-NEIGHBOURS:], point]
                trail[-1], point = (
                    at_order(self.problem, near, rough.order) for rough in near[-2:]
                )
        if forward and self.heading * (point.control - trail[-1].control) < 0:
            if (beyond := arclength.beyond_soft_fold(trail[-1], self.heading)) is None:
                self.close([*trail[-NEIGHBOURS:], point])
                return
            point = beyond
        self.points.insert(len(self.points) if forward else 0, point)
        if forward and self.end is None and self._has_faded(point):
            self.end, self.points[-5:] = find_vanishing(self.problem, self.points[-5:])

    def _progress(self) -> list[float]:
        return [self.heading * point.control for point in self.points]

    def _may_turn(self) -> bool:
        """Tell whether the last chord is so flat that a fold may lie on it, or just ahead."""
        if self.end or len(self.points) < 2 or self._has_faded(self.points[-1], np.inf):
            return False
        before, last = self.points[-2:]
        chord = Arclength(self.problem).distance(before, last)
        return abs(last.control - before.control) < chord / 2

    def _holds_end(self) -> bool:
        return self.end is not None and self.points[-1].control == self.end.control

    def longest_step(self, point: CurvePoint) -> float:
        longest = self.problem.longest_step(point.control)
        if self.unstable_range is None:
            return longest
        gap = abs(point.order - self.unstable_range.order)
        return min(longest, max(0.6 * gap, 0.5 * self.unstable_range.half_width))

    def _try(self, control: float, after: int, precision: Precision) -> Point | None:
        """Solve directly at the control, if the points give a prediction that proves right."""
        arclength = Arclength(self.problem)
        if len(self.points) == 1:
            guess, span = self.points[0], 0.4 * self.longest_step(self.points[0])
            if abs(control - guess.control) > min(span, self.stride):
                return None
        else:
            start = min(max(after - 1, 0), len(self.points) - 2)
            span = arclength.distance(*self.points[start : start + 2])
            if (predicted := self._predict(control, start, span)) is None:
                return None
            guess = predicted
            span = 0.3 * max(span, arclength.distance(guess, self.points[start]))
        point = corrected(self.problem, replace(guess, control=control), precision=precision)
        if point is None or abs(point.order - guess.order) > span or self.is_past_fold(point):
            return None
        return point

    def _predict(self, control: float, start: int, span: float) -> CurvePoint | None:
        _, points, nodes = Arclength(self.problem).along(self.points, start)
        nearest = np.argsort(np.abs(np.array(nodes) + span / 2))[:NEIGHBOURS]
        low, high = -span, 0.0
        if start == 0:
            low -= min(2 * span, self.stride, self.longest_step(self.points[0]))
        if start == len(self.points) - 2 and not self._holds_end():
            high += min(2 * span, self.stride, self.longest_step(self.points[-1]))
        grid = np.linspace(low, high, 200)
        powers = np.vander([nodes[i] / span for i in nearest])
        fitted = np.linalg.solve(powers, [self.heading * points[i].control for i in nearest])
        progress = np.polyval(fitted, grid / span)
        goal = self.heading * control
        between = self._progress()[start] - 1e-9 <= goal <= self._progress()[start + 1] + 1e-9
        if not between:
            # An extrapolation is trusted only where the curve is steep: a fold may be near.
            steep = np.diff(progress).min() > 0.3 * (grid[1] - grid[0]) or self.end is not None
            if not (steep and progress[0] <= goal <= progress[-1]):
                return None
        position = float(np.interp(goal, np.maximum.accumulate(progress), grid))
        return predict(self.problem, points, nodes, position)

    def is_past_fold(self, point: Point) -> bool:
        """Tell whether a point lies beyond the fold: it is unstable, or the other branch."""
        if self.end is None or self.end.order is None:
            return False
        return (self.points[0].order - self.end.order) * (point.order - self.end.order) < 0

    def _bisect(self, after: int) -> None:
        arclength = Arclength(self.problem)
        span = arclength.distance(*self.points[after - 1 : after + 1])
        if span < 1e-5:
            raise NotConverged("no stationary point was found between two neighbours")
        direction, points, nodes = arclength.along(self.points, after - 1)
        guess = predict(self.problem, points, nodes, -span / 2)
        point = on_curve(self.problem, guess, arclength.across(direction, guess))
        self.points.insert(after, point)

    def close(self, trail: Sequence[CurvePoint]) -> None:
        """The control turned back at the last but one point of `trail`: end at the fold there."""
        orders = np.array([point.order for point in trail[-3:]])
        order = orders[-2]
        if len(orders) == 3:
            bend, slope, _ = np.polyfit(orders - order, [point.control for point in trail[-3:]], 2)
            order = np.clip(order - slope / (2 * bend), orders.min(), orders.max())
        spacing = min(FOLD_SPACING, 0.25 * np.abs(np.diff(orders)).max())
        end, around = find_fold(self.problem, trail, float(order), float(spacing), self.heading)
        sense = int(np.sign(orders[0] - orders[-1]))
        closing = Branch.ending_at(end, around, self.heading, sense).points
        while self.points and sense * (self.points[-1].order - closing[0].order) < spacing / 2:
            self.points.pop()
        self.points, self.end = self.points + closing, end

    def _has_faded(self, point: CurvePoint, below: float = LAST_WEIGHT) -> bool:
        return self.problem.vanishing(point.x) < below

    def _last_stretch(self, control: float, end: End) -> Point:
        """Each parameter that falls toward the end is a power of the distance to it."""
        before, last = self.points[-2:]
        guess = predict(self.problem, [before, last], [before.control, last.control], control)
        gaps = np.log(np.abs(end.control - np.array([before.control, last.control, control])))
        low = (np.abs(last.x) < 0.8 * np.abs(before.x)) & (last.x * before.x > 0)
        power = (gaps[2] - gaps[1]) / (gaps[1] - gaps[0])
        guess.x[low] = last.x[low] * (last.x[low] / before.x[low]) ** power
        return on_curve(self.problem, replace(guess, control=control))
