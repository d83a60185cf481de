"""Where a branch of broken symmetry joins the symmetric one.

A zero of the Hessian need not mark that place, since soft modes change sign too. So the branch is
followed to ever smaller amplitudes m, and the control, which is even in m, is extrapolated in m².
The amplitude is measured at each point; q only steers, and need not vanish with it.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Callable, NamedTuple

import numpy as np

from hpcdia.continuation.fold import End
from hpcdia.continuation.predictor import CurvePoint, at_order, lagrange, predict
from hpcdia.errors import NotConverged
from hpcdia.stationary.damped import relax
from hpcdia.stationary.newton import Point
from hpcdia.stationary.problem import Problem
from hpcdia.stationary.tolerances import GOOD_ERROR, POOR_ERROR

Amplitude = Callable[[Point], float]
Solver = Callable[[float], Point]

# Amplitudes fall in steps of this share of the largest, down to about one step. Smaller ones would
# amplify the errors of x.
_STEP = 0.075
_SETBACKS = 3  # in a row
_MOST_STEPS = 30
# Near saturation the amplitude says little about the control, whose steps then have these limits.
_FIRST_RISE, _LONGEST_RISE = 0.03, 0.15
_SATURATED = 0.85  # of the first amplitude
# The end is extrapolated from at least so many points, within so many steps of it.
_FEWEST_POINTS, _CLOSE = 4, 6.5


class Pitchfork(NamedTuple):
    """`points` have a falling amplitude and a rising control.

    Without `end`, the branch was lost, or it turned back at a fold and went on to `beyond`.
    """

    points: list[Point]
    end: End | None = None
    beyond: Point | None = None


def find_pitchfork(
    start: Point, amplitude: Amplitude, largest: float, anew: Solver | None = None
) -> Pitchfork:
    """Follow a broken branch toward larger controls. The amplitude saturates at `largest`.

    `anew` solves a control from nothing, which bridges a stretch where soft modes rearrange.
    """
    points, unit = [start], min(_STEP * largest, amplitude(start) / 4.5)
    step, setbacks = unit, 0
    for _ in range(_MOST_STEPS):
        if (here := amplitude(points[-1])) < 1.5 * unit or setbacks > _SETBACKS:
            break
        goal = max(here - step, unit)
        point = _next(points, amplitude, goal, anew, 0.5**setbacks)
        if point is None:
            step, setbacks = (here - goal) / 2, setbacks + 1
        elif point.control < points[-1].control:
            return Pitchfork(points, beyond=point)
        else:
            points.append(point)
            step, setbacks = min(2 * step, 2 * unit if here > 6 * unit else unit), 0
    if amplitude(points[-1]) > 4 * unit:
        return Pitchfork(points)
    _fill(points, amplitude, min(_CLOSE * unit, 0.7 * amplitude(start)), anew)
    return Pitchfork(points, _at_zero(points, amplitude) if len(points) >= _FEWEST_POINTS else None)


def _next(
    points: Sequence[Point], amplitude: Amplitude, goal: float, anew: Solver | None, caution: float
) -> Point | None:
    """Return a point of about this amplitude, by the cheapest way that gives one."""
    known, last, here = points[-3:], points[-1], amplitude(points[-1])
    ways = [lambda: _by_order(known, amplitude, goal)]
    if (rise := _rise(known, amplitude, goal)) > 0:
        control = last.control + min(rise, caution * _LONGEST_RISE)
        guess = predict(last.problem, known, [point.control for point in known], control)
        if rise < caution * _LONGEST_RISE and here < _SATURATED * amplitude(points[0]):
            guess = predict(last.problem, known, list(map(amplitude, known)), goal)
        ways.insert(0, lambda: _by_control(last.problem, replace(guess, control=control), anew))
    least = 0.0 if here > _SATURATED * amplitude(points[0]) else 0.05
    for way in ways:
        with suppress(NotConverged):
            point = way()
            share = (here - amplitude(point)) / (here - goal)
            if least < share < 2.5 and amplitude(point) > goal / 2:
                return point
    return None


def _rise(known: Sequence[Point], amplitude: Amplitude, goal: float) -> float:
    """Return how far on the amplitude is due. Its square is smooth in the control."""
    if len(known) == 1:
        return _FIRST_RISE
    rises = [point.control - known[-1].control for point in known]
    excess = [amplitude(point) ** 2 - goal**2 for point in known]
    roots = np.roots(np.polyfit(rises, excess, len(known) - 1))
    ahead = roots.real[(roots.imag == 0) & (roots.real > 0)]
    return float(ahead.min()) if len(ahead) else excess[-1] * rises[-2] / (excess[-1] - excess[-2])


def _fill(points: list[Point], amplitude: Amplitude, close: float, anew: Solver | None) -> None:
    """Where the steps have overshot, add points in the widest gaps near the end."""
    for _ in range(_FEWEST_POINTS):
        amplitudes = np.array([amplitude(point) for point in points])
        if np.count_nonzero(amplitudes < close) >= _FEWEST_POINTS:
            return
        widest = int(np.diff(np.minimum(amplitudes, close)).argmin())
        goal = float(np.minimum(amplitudes, close)[widest : widest + 2].mean())
        guess = predict(points[0].problem, points, amplitudes.tolist(), goal)
        with suppress(NotConverged):
            point = _by_control(points[0].problem, guess, anew)
            if amplitudes[widest] > amplitude(point) > amplitudes[widest + 1]:
                points.insert(widest + 1, point)


def _by_control(problem: Problem, guess: CurvePoint, anew: Solver | None) -> Point:
    """Near the end the soft modes move fast, and undamped steps would overshoot."""
    found = []
    with suppress(NotConverged):
        found.append(relax(problem, guess.x, guess.control, guess.hessian))
    if anew and not (found and found[0].error < GOOD_ERROR):
        with suppress(NotConverged):
            found.append(anew(guess.control))
    best = min(found, key=lambda point: point.error, default=None)
    if best is None or best.error > POOR_ERROR:
        raise NotConverged("Newton's method found no stationary point")
    return best


def _by_order(known: Sequence[Point], amplitude: Amplitude, goal: float) -> Point:
    """Hold q, which passes a fold."""
    last, rate = known[-1], known[-1].order / amplitude(known[-1])
    if len(known) > 1:
        rate = (last.order - known[-2].order) / (amplitude(last) - amplitude(known[-2]))
    return at_order(last.problem, known, last.order + rate * (goal - amplitude(last)))


def _at_zero(points: Sequence[Point], amplitude: Amplitude) -> End:
    """Extrapolate each three neighbours, and take the value that the next three bear out best."""
    squares, controls = [amplitude(p) ** 2 for p in points], [p.control for p in points]
    ends = [
        float(lagrange(squares[n : n + 3], 0) @ controls[n : n + 3]) for n in range(len(points) - 2)
    ]
    error, best = min((abs(end - before), end) for before, end in zip(ends, ends[1:]))
    return End(best, error, order=0.0)
