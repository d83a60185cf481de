"""One locally stable piece of an isotherm, the metal or the insulator, grown on demand."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hpcdia.errors import NotConverged
from hpcdia.search.fold import SPACING, End, central_weight, find_fold, find_uncoupling
from hpcdia.search.model import Model
from hpcdia.search.newton import NORMAL, ROUGH, Knot, Point, Precision
from hpcdia.search.predictor import NEIGHBOURS, at_order, correct, predict
from hpcdia.search.walk import Walker

_LONGEST = 0.7
_CLOSEST = 0.01
# Two rough points that are closer than this in the control cannot show which way the curve runs.
_ROUGH_CONTROL = 2e-3
# At T = 0 the metal has no fold: V² of the level at μ falls linearly to zero. From here on the
# rest of the way is extrapolated.
_LAST_WEIGHT = 4e-4


class Narrows(NamedTuple):
    """Just below Tc the unstable piece is this short range of q, which no step may jump."""

    order: float
    half_width: float


@dataclass
class Branch:
    """Knots in order toward the branch's end, which lies where `heading` × control is largest."""

    model: Model
    heading: int
    knots: list[Knot]
    narrows: Narrows | None = None
    end: End | None = None
    stride: float = 0.4
    newest: Knot | None = None

    @classmethod
    def ending_at(cls, end: End, around: Sequence[Point], heading: int, sense: int) -> Branch:
        """Return the branch that lies toward `sense` × q > 0 from a fold."""
        assert end.order is not None
        model, fold = around[0].model, end.order
        tip = predict(model, around, [point.order for point in around], fold)
        stable = sorted(around, key=lambda point: -sense * point.order)
        spacing = abs(around[1].order - around[0].order)
        if sense * (stable[0].order - fold) < 0.3 * spacing:
            stable.insert(0, at_order(model, around, fold + sense * spacing))
        least = 0.2 * sense * (stable[0].order - fold)
        knots = [point for point in stable if sense * (point.order - fold) > least]
        return cls(model, heading, [*knots, replace(tip, control=end.control)], end=end)

    def at(self, control: float, precision: Precision = NORMAL) -> Point | None:
        """Return the branch's point at a control, or None if it ends before that."""
        for _ in range(200):
            if self.end and self.heading * (self.end.control - control) < self.end.error:
                return None
            after = bisect_left(self._progress(), self.heading * control)
            if after == len(self.knots) and self.end and self._has_faded(self.knots[-1]):
                return self._last_stretch(control, self.end)
            if after >= len(self.knots) - 1 and self._may_turn():
                # The last knot may be past the fold, where the solution has an unstable twin.
                self.grow(self.heading * np.inf)
                continue
            point = self._try(control, after, precision)
            if point is not None:
                self.add(point)
                return point
            if 0 < after < len(self.knots):
                self._bisect(after)
            else:
                self.grow(control)
        raise NotConverged("the continuation made no progress")

    def find_end(self, limit: float) -> End | None:
        """Return the end of the branch, or None if it goes on past `limit`."""
        while self.end is None and self.heading * (limit - self.knots[-1].control) > 0:
            self.grow(limit)
        return self.end

    def approach_end(self) -> bool:
        """Add a knot closer to the end, unless the last is as close as can be."""
        assert self.end
        left = self.end.control - self.knots[-1].control
        if abs(left) < 10 * self.end.error:
            return False
        self.knots.append(self._last_stretch(self.end.control - left / 4, self.end))
        return True

    def add(self, knot: Knot) -> None:
        """Keep a knot in place of any so close that the chord between them would be noise."""
        walker, fold = Walker(self.model), self.knots[-1:] if self._holds_end() else []
        room = min(
            [
                _CLOSEST,
                0.1 * self.longest_step(knot),
                *(0.3 * walker.distance(knot, k) for k in fold),
            ]
        )
        if room > 1e-4:
            self.knots = [other for other in self.knots if walker.distance(knot, other) > room]
            self.knots.insert(bisect_left(self._progress(), self.heading * knot.control), knot)
            self.newest = knot

    def recent(self) -> tuple[list[Knot], int]:
        """Return the few knots around the newest, which are all that the next search needs."""
        newest = self.knots.index(self.newest) if self.newest in self.knots else len(self.knots) - 1
        first = max(min(newest - 2, len(self.knots) - NEIGHBOURS - 1), 0)
        return self.knots[first : first + NEIGHBOURS + 1], newest - first

    def grow(self, toward: float) -> None:
        """Add one knot at the end of the list that faces a control."""
        forward = self.heading * (toward - self.knots[-1].control) > 0
        trail = self.knots if forward else self.knots[::-1]
        # Toward its end at T = 0 the curve flattens so fast that a rough point is no guide.
        fading = self._has_faded(trail[-1], 50 * _LAST_WEIGHT)
        walker = Walker(self.model, NORMAL if fading else ROUGH)
        longest = self.longest_step(trail[-1])
        point: Knot
        if len(trail) == 1:
            change = np.copysign(min(0.4 * longest, self.stride), toward - trail[0].control)
            point = walker.leave(trail[0], float(change))
            self.stride = max(self.stride, 0.1)
        else:
            chord = walker.distance(trail[-1], trail[-2])
            reach = min(2.5 * chord, _LONGEST / 2 if forward and self._may_turn() else np.inf)
            point, self.stride = walker.step(trail, min(self.stride, longest, reach))
            if forward and not fading and abs(point.control - trail[-1].control) < _ROUGH_CONTROL:
                near = [*trail[-NEIGHBOURS:], point]
                trail[-1], point = (at_order(self.model, near, knot.order) for knot in near[-2:])
        if forward and self.heading * (point.control - trail[-1].control) < 0:
            self.close([*trail[-NEIGHBOURS:], point])
            return
        self.knots.insert(len(self.knots) if forward else 0, point)
        if forward and self.end is None and self._has_faded(point):
            self.end, self.knots[-5:] = find_uncoupling(self.model, self.knots[-5:])

    def _progress(self) -> list[float]:
        return [self.heading * knot.control for knot in self.knots]

    def _may_turn(self) -> bool:
        """Tell whether the last chord is so flat that a fold may lie on it, or just ahead."""
        if self.end or len(self.knots) < 2 or self._has_faded(self.knots[-1], np.inf):
            return False
        before, last = self.knots[-2:]
        return abs(last.control - before.control) < Walker(self.model).distance(before, last) / 2

    def _holds_end(self) -> bool:
        return self.end is not None and self.knots[-1].control == self.end.control

    def longest_step(self, knot: Knot) -> float:
        longest = _LONGEST * max(1, abs(knot.control) / 6) ** 1.5
        if self.model.sites == 2 and self.model.T and 4 < knot.control < 7:
            longest = 0.3  # two sites can show two S-shapes close together
        if self.narrows is None:
            return longest
        gap = abs(knot.order - self.narrows.order)
        return min(longest, max(0.6 * gap, 0.5 * self.narrows.half_width))

    def _try(self, control: float, after: int, precision: Precision) -> Point | None:
        """Solve at the control directly, if the knots predict it and the result bears that out."""
        walker = Walker(self.model)
        if len(self.knots) == 1:
            guess, span = self.knots[0], 0.4 * self.longest_step(self.knots[0])
            if abs(control - guess.control) > min(span, self.stride):
                return None
        else:
            start = min(max(after - 1, 0), len(self.knots) - 2)
            span = walker.distance(*self.knots[start : start + 2])
            predicted = self._predict(control, start, span)
            if predicted is None:
                return None
            guess, span = predicted, 0.3 * max(span, walker.distance(predicted, self.knots[start]))
        try:
            point = correct(self.model, replace(guess, control=control), precision=precision)
        except NotConverged:
            return None
        if abs(point.order - guess.order) > span or self.is_past_fold(point):
            return None
        return point

    def _predict(self, control: float, start: int, span: float) -> Knot | None:
        _, knots, nodes = Walker(self.model).along(self.knots, start)
        nearest = np.argsort(np.abs(np.array(nodes) + span / 2))[:NEIGHBOURS]
        low, high = -span, 0.0
        if start == 0:
            low -= min(2 * span, self.stride, self.longest_step(self.knots[0]))
        if start == len(self.knots) - 2 and not self._holds_end():
            high += min(2 * span, self.stride, self.longest_step(self.knots[-1]))
        grid = np.linspace(low, high, 200)
        powers = np.vander([nodes[i] / span for i in nearest])
        fitted = np.linalg.solve(powers, [self.heading * knots[i].control for i in nearest])
        progress = np.polyval(fitted, grid / span)
        goal = self.heading * control
        between = self._progress()[start] - 1e-9 <= goal <= self._progress()[start + 1] + 1e-9
        if not between:
            # An extrapolation is trusted only where the curve is steep: a fold may be near.
            steep = np.diff(progress).min() > 0.3 * (grid[1] - grid[0]) or self.end is not None
            if not (steep and progress[0] <= goal <= progress[-1]):
                return None
        position = float(np.interp(goal, np.maximum.accumulate(progress), grid))
        return predict(self.model, knots, nodes, position)

    def is_past_fold(self, point: Point) -> bool:
        """Tell whether a point lies beyond the fold: it is unstable, or the other branch."""
        if self.end is None or self.end.order is None:
            return False
        return (self.knots[0].order - self.end.order) * (point.order - self.end.order) < 0

    def holds(self, point: Point) -> bool:
        """Tell whether a point is on this branch's side of its fold."""
        return self.end is not None and self.end.order is not None and not self.is_past_fold(point)

    def _bisect(self, after: int) -> None:
        walker = Walker(self.model)
        span = walker.distance(*self.knots[after - 1 : after + 1])
        if span < 1e-5:
            raise NotConverged("no stationary point was found between two neighbours")
        direction, knots, nodes = walker.along(self.knots, after - 1)
        guess = predict(self.model, knots, nodes, -span / 2)
        point = correct(self.model, guess, walker.across(direction, guess), stubborn=True)
        self.knots.insert(after, point)

    def close(self, trail: Sequence[Knot]) -> None:
        """The control turned back at the last but one knot of `trail`: end at the fold there."""
        orders = np.array([knot.order for knot in trail[-3:]])
        order = orders[-2]
        if len(orders) == 3:
            bend, slope, _ = np.polyfit(orders - order, [knot.control for knot in trail[-3:]], 2)
            order = np.clip(order - slope / (2 * bend), orders.min(), orders.max())
        spacing = min(SPACING, 0.25 * np.abs(np.diff(orders)).max())
        end, around = find_fold(self.model, trail, float(order), float(spacing), self.heading)
        sense = int(np.sign(orders[0] - orders[-1]))
        closing = Branch.ending_at(end, around, self.heading, sense).knots
        while self.knots and sense * (self.knots[-1].order - closing[0].order) < spacing / 2:
            self.knots.pop()
        self.knots, self.end = self.knots + closing, end

    def _has_faded(self, knot: Knot, below: float = _LAST_WEIGHT) -> bool:
        has_central_level = self.model.T == 0 and self.model.sites % 2 == 0
        return has_central_level and central_weight(self.model, knot) < below

    def _last_stretch(self, control: float, end: End) -> Point:
        """At T = 0, every low energy of the metal is a power of the distance to its end."""
        before, last = self.knots[-2:]
        guess = predict(self.model, [before, last], [before.control, last.control], control)
        gaps = np.log(np.abs(end.control - np.array([before.control, last.control, control])))
        low = (np.abs(last.x) < 0.8 * np.abs(before.x)) & (last.x * before.x > 0)
        power = (gaps[2] - gaps[1]) / (gaps[1] - gaps[0])
        guess.x[low] = last.x[low] * (last.x[low] / before.x[low]) ** power
        return correct(self.model, replace(guess, control=control), stubborn=True)
