"""The solutions with Néel order, and the temperature at which it ends."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Callable, NamedTuple

import numpy as np

from hpcdia.continuation.crossing import find_crossing
from hpcdia.continuation.pitchfork import Pitchfork, find_pitchfork
from hpcdia.continuation.predictor import at_order, correct, predict
from hpcdia.errors import NotConverged
from hpcdia.model.model import ANTIFERROMAGNET, PARAMAGNET, Model
from hpcdia.phases.labels import Found, branch_of, moment_of
from hpcdia.phases.paramagnet import distinct
from hpcdia.phases.phase import continued, enlarged
from hpcdia.phases.state import SearchState
from hpcdia.stationary.axis import Axis
from hpcdia.stationary.dmft import Dmft
from hpcdia.stationary.functional import Functional
from hpcdia.stationary.newton import Point
from hpcdia.stationary.seeds import Seed
from hpcdia.stationary.start import cold_start, smallest_size
from hpcdia.stationary.tolerances import NORMAL, Precision

# Above this moment a point is far enough from T_N for DMFT and the functional to agree on it.
_FIRM = 0.3
# A smaller moment is a paramagnet's.
_NO_MOMENT = 2e-3
# Order is looked for down to this temperature, in spreads.
_COLDEST = 1e-3


class NeelPoint(NamedTuple):
    """T and its error in spreads, with the ordered solution there. T is 0 if there is no order."""

    T: float
    error: float
    continuous: bool
    point: Point | None = None


class Antiferromagnet:
    def __init__(self, problem: Functional, state: SearchState) -> None:
        self._problem = problem.with_model(order=ANTIFERROMAGNET)
        self._state, model = state, problem.model
        electrons = int(np.clip(round(model.filling or model.orbitals), 1, 2 * model.orbitals - 1))
        gapped, metal = Seed(polarised=True, electrons=electrons), Seed(polarised=True)
        self._seeds = (
            [gapped]
            if model.filling == electrons
            else [metal]
            if model.filling
            else [gapped, metal]
        )

    def solutions(self) -> list[Found]:
        found = [point for seed in self._seeds if (point := self._solution(seed))]
        return distinct([Found(branch_of(point), point) for point in found])

    def neel_point(self, paramagnet: Callable[[Model], Point], hint: float = 0.0) -> NeelPoint:
        """Return the T above which the stable `paramagnet` lies lower. `hint` is a T_N nearby."""
        starts = (self._cold_point(seed, 0.9 * hint or self._hottest()) for seed in self._seeds)
        if (start := next(filter(None, starts), None)) is None:
            return NeelPoint(0.0, _COLDEST, continuous=True)
        curve = self._curve(start)

        def rival(control: float) -> Point:
            point = paramagnet(start.problem.model_at(control).but(order=PARAMAGNET))
            slope = point.sample.details.by_T * np.exp(control)
            return replace(point, sample=replace(point.sample, slope=slope))

        last = curve.points[-1]
        if curve.end and rival(last.sample.control).sample.value > last.sample.value - 1e-6:
            T = float(np.exp(curve.end.control))
            return NeelPoint(T, T * curve.end.error, True, last)
        return self._first_order(curve, rival)

    def _solution(self, seed: Seed) -> Point | None:
        problem = self._suited(seed)
        small = problem.resized(smallest_size(problem))
        with suppress(NotConverged):
            point = continued(small, seed, self._state)
            if abs(moment_of(point)) > (_NO_MOMENT if problem.T == 0 else _FIRM / 3 if point.stationary else _FIRM):
                if small.sites < problem.sites:
                    point = continued(problem, seed, self._state, point)
                return point if abs(moment_of(point)) > _NO_MOMENT else None
        if not 0 < problem.T < self._hottest() or not self._orders(seed, 0.8 * problem.T):
            return None
        start = self._cold_point(seed, 0.8 * problem.T)
        return start and self._at_temperature(self._curve(start), np.log(problem.T))

    def _suited(self, seed: Seed) -> Functional:
        return self._problem.but(pinned=seed.is_metal)

    def _hottest(self) -> float:
        """Return a T above T_N, which for a local moment is at most about t²/U."""
        problem = self._problem
        return (
            0.25 * problem.model.orbitals * min(1, 6 / (abs(problem.model.U) / problem.unit + 1e-9))
        )

    def _orders(self, seed: Seed, T: float) -> bool:
        """Tell whether DMFT keeps a moment at this temperature."""
        problem = self._suited(seed).at(T)
        problem = problem.resized(smallest_size(problem))
        dmft = Dmft(problem, seed)
        dmft.iterate(dmft.first_bath())
        return not dmft.has_melted()

    def _cold_point(self, seed: Seed, T: float) -> Point | None:
        """Return an ordered point with T as its control, well below T_N but not saturated."""
        weak = False
        while T > _COLDEST:
            problem = self._suited(seed).at(T).but(axis=Axis("T"))
            with suppress(NotConverged):
                point = cold_start(problem.resized(smallest_size(problem)), seed, intact=True)
                moment = abs(moment_of(point))
                if moment > _FIRM or (weak and moment > 10 * _NO_MOMENT):
                    return point if point.problem.sites == problem.sites else enlarged(point, problem, seed)
                weak = moment > _NO_MOMENT
            T *= 0.8 if weak else 0.7 if T > 0.02 else 0.5
        return None

    def _curve(self, start: Point) -> Pitchfork:
        return find_pitchfork(start, abs(start.order) / min(1.0, max(abs(moment_of(start)), 0.5)))

    def _at_temperature(self, curve: Pitchfork, control: float) -> Point | None:
        """Return the ordered point at a T, by the secant method in q², which is linear in it."""
        known = curve.points if curve.end else curve.points[:-1]
        if control > (curve.end.control if curve.end else known[-1].control):
            return None
        problem, pairs = known[0].problem, [(p.control, p.order**2) for p in known]
        pairs += [(curve.end.control, 0.0)] if curve.end else []
        for _ in range(8):
            (first, square), (second, other) = sorted(pairs, key=lambda p: abs(p[0] - control))[:2]
            square += (control - first) * (other - square) / (second - first)
            if square < (1e-3 * known[0].order) ** 2:
                return None
            point = at_order(problem, known, float(np.copysign(np.sqrt(square), known[0].order)))
            if abs(point.control - control) < 1e-4 * (square / known[0].order ** 2 + 1e-3):
                break
            known, pairs = [*known, point], [*pairs, (point.control, square)]
        point = correct(problem, replace(point, control=control), stubborn=True)
        return point if abs(moment_of(point)) > _NO_MOMENT else None

    def _first_order(self, curve: Pitchfork, rival: Callable[[float], Point]) -> NeelPoint:
        problem = curve.points[0].problem
        known = curve.points if curve.end else curve.points[:-1]

        def pair(control: float, precision: Precision = NORMAL) -> tuple[Point, Point]:
            if control < known[0].control:
                seed = self._seeds[0]
                known.insert(0, cold_start(problem.moved(control), seed))
                return known[0], rival(control)
            guess = predict(problem, known, [point.control for point in known], control)
            return correct(problem, replace(guess, control=control), stubborn=True), rival(control)

        high = low = known[-1].control
        step = 0.02
        while np.subtract(*(point.sample.value for point in pair(low))) > 0:
            high, low, step = low, low - step, min(3 * step, 0.7)
            if low < np.log(_COLDEST):
                return NeelPoint(0.0, _COLDEST, continuous=False)
        if high == low:  # the curve turns back within one step of q, and the crossing with it
            T = float(np.exp(high))
            return NeelPoint(T, T * abs(high - curve.points[-1].control), False, known[-1])
        place, ordered, _ = find_crossing(pair, low, high)
        T = float(np.exp(place.control))
        return NeelPoint(T, T * place.error, False, ordered)
