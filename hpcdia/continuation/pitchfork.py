"""Where a branch of broken symmetry joins the symmetric one.

A zero of the Hessian need not mark that place, since soft modes change sign too. So the branch is
followed to ever smaller amplitudes m, and the control, which is even in m, is extrapolated in m².
The amplitude is measured at each point; q only steers, and need not vanish with it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Callable, NamedTuple

from hpcdia.continuation.fold import End
from hpcdia.continuation.predictor import at_order, correct, lagrange, predict
from hpcdia.errors import NotConverged
from hpcdia.stationary.newton import Point

Amplitude = Callable[[Point], float]

# Amplitudes fall in steps of this share of the largest, down to about one step. Smaller ones would
# amplify the errors of x.
_STEP = 0.075
_SETBACKS = 6


class Pitchfork(NamedTuple):
    """`points` have a falling amplitude and a rising control. Without `end`, it turned back."""

    points: list[Point]
    end: End | None


def find_pitchfork(start: Point, amplitude: Amplitude, largest: float) -> Pitchfork:
    """Follow a broken branch toward larger controls. The amplitude saturates at `largest`."""
    points, unit = [start], min(_STEP * largest, amplitude(start) / 4.5)
    step, setbacks = unit / 2, 0
    while (here := amplitude(points[-1])) > 1.5 * unit and setbacks < _SETBACKS:
        goal = max(here - step, unit)
        known = points[-3:]
        try:
            point = (_by_control if setbacks % 2 else _by_order)(known, amplitude, goal)
        except NotConverged:
            point = None
        if point is None or not 0.2 < (here - amplitude(point)) / (here - goal) < 1.8:
            step, setbacks = (here - goal) / 1.6, setbacks + 1
        elif point.control < known[-1].control:
            return Pitchfork([*points, point], None)
        else:
            points.append(point)
            step = min(2 * step, 2 * unit if here > 7 * unit else unit)
    if len(points) < 4:
        raise NotConverged("the ordered branch could not be followed to its end")
    return Pitchfork(points, _at_zero(points, amplitude))


def _by_order(known: Sequence[Point], amplitude: Amplitude, goal: float) -> Point:
    """Hold q, which passes a fold."""
    last, rate = known[-1], known[-1].order / amplitude(known[-1])
    if len(known) > 1:
        rate = (last.order - known[-2].order) / (amplitude(last) - amplitude(known[-2]))
    return at_order(last.problem, known, last.order + rate * (goal - amplitude(last)))


def _by_control(known: Sequence[Point], amplitude: Amplitude, goal: float) -> Point:
    """Hold the control, for where q hardly changes with the amplitude."""
    squares = [amplitude(point) ** 2 for point in known]
    guess = predict(known[-1].problem, known, list(map(amplitude, known)), goal)
    control = float(lagrange(squares, goal**2) @ [point.control for point in known])
    if len(known) == 1:
        control += 0.5 * (squares[0] - goal**2)
    return correct(known[-1].problem, replace(guess, control=control), stubborn=True)


def _at_zero(points: Sequence[Point], amplitude: Amplitude) -> End:
    """Extrapolate each three neighbours, and take the value that the next three bear out best."""
    squares, controls = [amplitude(p) ** 2 for p in points], [p.control for p in points]
    ends = [
        float(lagrange(squares[n : n + 3], 0) @ controls[n : n + 3]) for n in range(len(points) - 2)
    ]
    error, best = min((abs(end - before), end) for before, end in zip(ends, ends[1:]))
    return End(best, error, order=0.0)
