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

from hpcdia.continuation.fold import End
from hpcdia.continuation.predictor import CurvePoint, at_order, lagrange, predict
from hpcdia.errors import NotConverged
from hpcdia.stationary.damped import relax
from hpcdia.stationary.newton import Point
from hpcdia.stationary.problem import Problem

Amplitude = Callable[[Point], float]
Solver = Callable[[float], Point]

# Amplitudes fall in steps of this share of the largest, down to about one step. Smaller ones would
# amplify the errors of x.
_STEP = 0.075
_SETBACKS = 4
# Near saturation the amplitude says little about the control.
_LONGEST_RISE, _SATURATED = 0.15, 0.7


class Pitchfork(NamedTuple):
    """`points` have a falling amplitude and a rising control. Without `end`, it turned back."""

    points: list[Point]
    end: End | None


def find_pitchfork(
    start: Point, amplitude: Amplitude, largest: float, anew: Solver | None = None
) -> Pitchfork:
    """Follow a broken branch toward larger controls. The amplitude saturates at `largest`.

    `anew` solves a control from nothing, which bridges a stretch where soft modes rearrange.
    """
    points, unit = [start], min(_STEP * largest, amplitude(start) / 4.5)
    step, setbacks = unit, 0
    while (here := amplitude(points[-1])) > 1.5 * unit and setbacks < _SETBACKS:
        goal = max(here - step, unit)
        point = _next(points[-3:], amplitude, goal, anew)
        if point is None:
            step, setbacks = (here - goal) / 2, setbacks + 1
        elif point.control < points[-1].control:
            return Pitchfork([*points, point], None)
        else:
            points.append(point)
            step = min(2 * step, 2 * unit if here > 6 * unit else unit)
    if len(points) < 4:
        raise NotConverged("the ordered branch could not be followed to its end")
    return Pitchfork(points, _at_zero(points, amplitude))


def _next(
    known: Sequence[Point], amplitude: Amplitude, goal: float, anew: Solver | None
) -> Point | None:
    """Return a point of about this amplitude, by the cheapest way that gives one."""
    last, squares = known[-1], [amplitude(point) ** 2 for point in known]
    rise = float(lagrange(squares, goal**2) @ [point.control for point in known]) - last.control
    if len(known) == 1:
        rise = squares[0] - goal**2
    elif squares[-1] > _SATURATED * squares[0] and rise <= 0:
        rise = last.control - known[-2].control
    ways = [lambda: _by_order(known, amplitude, goal)]
    if rise > 0:
        control = last.control + min(rise, _LONGEST_RISE, 4 * (squares[-1] - goal**2))
        guess = predict(last.problem, known, list(map(amplitude, known)), goal)
        ways.insert(0, lambda: _by_control(last.problem, replace(guess, control=control), anew))
    for way in ways:
        with suppress(NotConverged):
            point = way()
            share = (amplitude(last) - amplitude(point)) / (amplitude(last) - goal)
            if 0.05 < share < 2.5 and amplitude(point) > goal / 2:
                return point
    return None


def _by_control(problem: Problem, guess: CurvePoint, anew: Solver | None) -> Point:
    """Near the end the soft modes move fast, and undamped steps would overshoot."""
    with suppress(NotConverged):
        if (point := relax(problem, guess.x, guess.control, guess.hessian)).stationary:
            return point
    if anew is None:
        raise NotConverged("Newton's method found no stationary point")
    return anew(guess.control)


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
