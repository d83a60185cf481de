"""The solutions with Néel order, and the temperature at which it ends."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Callable, NamedTuple

import numpy as np

from hpcdia.continuation.crossing import find_crossing
from hpcdia.continuation.fold import End
from hpcdia.continuation.pitchfork import Pitchfork, find_pitchfork
from hpcdia.continuation.predictor import correct, predict
from hpcdia.errors import NotConverged
from hpcdia.model.model import ANTIFERROMAGNET, PARAMAGNET, Model
from hpcdia.phases.criticality import is_hot
from hpcdia.phases.distinct import distinct
from hpcdia.phases.labels import Found, branch_of, moment_of
from hpcdia.phases.phase import continued, enlarged
from hpcdia.phases.state import SearchState
from hpcdia.stationary.axis import Axis
from hpcdia.stationary.dmft import Dmft
from hpcdia.stationary.functional import Functional
from hpcdia.stationary.newton import Point
from hpcdia.stationary.seeds import Seed
from hpcdia.stationary.start import as_in_dmft, cold_start, smallest_size, transfer
from hpcdia.stationary.tolerances import NORMAL, POOR_ERROR, WARM, Precision

# Above this moment a point is far enough from T_N for DMFT and the functional to agree on it.
_FIRM = 0.3
# A smaller moment is a paramagnet's.
_NO_MOMENT = 2e-3
# A weak order is followed in U by steps of this ratio, down to this moment.
_U_RATIO, _RESOLVED = 1.06, 5e-3
# A weak moment changes the double occupancy by less than this.
_SAME_PARAMAGNET = 3e-3
# From this U on, in spreads, a half-filled band has local moments.
_LOCAL = 3.0
# Order is looked for down to this temperature, in spreads.
_COLDEST = 1e-3
# A first-order T_N is extrapolated over at most this range of ln T.
_LAST_RISE = 0.05
_LOST = "the ordered branch could not be followed to its end"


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
        found: list[Point] = []
        lost = None
        for seed in self._seeds:
            try:
                found += filter(None, [self._solution(seed)])
            except NotConverged as error:
                lost = error
        if lost and not found:
            raise lost
        return distinct([Found(branch_of(point), point) for point in found])

    def neel_point(self, paramagnet: Callable[[Model], Point], hint: float = 0.0) -> NeelPoint:
        """Return the T above which the stable `paramagnet` lies lower. `hint` is a T_N nearby."""
        start: Point | None = None
        for seed in self._seeds:
            if start := self._cold_point(seed, 0.9 * hint or self._hottest()):
                break
        if start is None:
            return NeelPoint(0.0, _COLDEST, continuous=True)
        curve = self._curve(start, seed)

        def rival(control: float) -> Point:
            point = paramagnet(start.problem.model_at(control).but(order=PARAMAGNET))
            slope = point.sample.details.by_T * np.exp(control)
            return replace(point, sample=replace(point.sample, slope=slope))

        last = curve.points[-1]
        lone = is_hot(last.problem.moved(last.control))  # no other paramagnet than the one it joins
        if curve.end and (lone or _joins(last, rival(last.sample.control))):
            T = float(np.exp(curve.end.control))
            return NeelPoint(T, T * curve.end.error, True, last)
        return self._first_order(curve, seed, rival)

    def _solution(self, seed: Seed) -> Point | None:
        problem = self._suited(seed)
        small = problem.resized(smallest_size(problem))
        with suppress(NotConverged):
            point = continued(small, seed, self._state, intact=True)
            if _amplitude(point) > (
                _NO_MOMENT if problem.T == 0 else _FIRM / 3 if point.stationary else _FIRM
            ):
                if small.sites < problem.sites:
                    point = continued(problem, seed, self._state, point)
                return point if _amplitude(point) > _NO_MOMENT else None
        if problem.T > self._hottest():
            return None
        if not self._orders(seed, 0.8 * problem.T):
            return self._from_stronger(problem, seed)
        if problem.T < WARM and (cooled := self._cooled(problem, seed)):
            return cooled
        if start := self._cold_point(seed, 0.8 * problem.T):
            with suppress(NotConverged):
                return self._at_temperature(self._curve(start, seed), np.log(problem.T))
        if self._orders(seed, problem.T, _FIRM):
            return as_in_dmft(problem, seed)
        return self._from_stronger(problem, seed)

    def _from_stronger(self, problem: Functional, seed: Seed) -> Point | None:
        """DMFT's small bath loses a weak order that the functional keeps. Follow that down in U."""
        weak = 0 < problem.model.U < _LOCAL * problem.unit
        if not weak or seed.is_metal or problem.T > WARM or problem.sites == 2:
            return None
        small, U = problem.resized(smallest_size(problem)), problem.model.U
        for steps in (5, 10):
            with suppress(NotConverged):
                point = cold_start(small.with_model(U=U * _U_RATIO**steps), seed, intact=True)
                for step in reversed(range(steps)):
                    point = transfer(point, small.with_model(U=U * _U_RATIO**step))
                    if _amplitude(point) < _RESOLVED:
                        return None
                return point if small.sites == problem.sites else enlarged(point, problem, seed)
        return None

    def _cooled(self, problem: Functional, seed: Seed) -> Point | None:
        """A cold doped metal's bath changes less with T than DMFT's differs from it."""
        for T in (WARM / 3, WARM, 2 * WARM):
            with suppress(NotConverged):
                point = cold_start(problem.at(problem.T + T), seed, intact=True)
                if _amplitude(point) < _NO_MOMENT:
                    break
                for colder in (T / 2, T / 5, 0.0):
                    point = transfer(point, problem.at(problem.T + colder))
                return point if _amplitude(point) > _NO_MOMENT else None
        return None

    def _suited(self, seed: Seed) -> Functional:
        return self._problem.but(pinned=seed.is_metal)

    def _hottest(self) -> float:
        """Return a T above T_N, which for a local moment is at most about t²/U."""
        problem = self._problem
        return (
            0.25 * problem.model.orbitals * min(1, 6 / (abs(problem.model.U) / problem.unit + 1e-9))
        )

    def _orders(self, seed: Seed, T: float, least: float = 0.0) -> bool:
        """Tell whether DMFT keeps a moment at this temperature."""
        problem = self._suited(seed).at(T)
        problem = problem.resized(smallest_size(problem))
        dmft = Dmft(problem, seed)
        x = dmft.iterate(dmft.first_bath())
        if dmft.has_melted():
            return False
        if not least:
            return True
        point = Point.as_given(problem, problem.sample(x, problem.control), 0.0)
        return dmft.has_settled() and _amplitude(point) > least

    def _cold_point(self, seed: Seed, T: float) -> Point | None:
        """Return an ordered point with T as its control, well below T_N but not saturated."""
        weak = False
        while T > _COLDEST:
            problem = self._suited(seed).at(T).but(axis=Axis("T"))
            with suppress(NotConverged):
                point = cold_start(problem.resized(smallest_size(problem)), seed, intact=True)
                moment = _amplitude(point)
                if point.error < POOR_ERROR and moment > (10 * _NO_MOMENT if weak else _FIRM):
                    return (
                        point
                        if point.problem.sites == problem.sites
                        else enlarged(point, problem, seed)
                    )
                weak = _NO_MOMENT < moment < _FIRM and not self._has_local_moments(seed)
            T *= 0.8 if weak else 0.7 if T > 0.02 else 0.5
        return self._from_stronger(self._suited(seed).at(2 * _COLDEST).but(axis=Axis("T")), seed)

    def _has_local_moments(self, seed: Seed) -> bool:
        """These order firmly or not at all. A weak moment is then induced by a lopsided bath."""
        return not seed.is_metal and self._problem.strength(self._problem.control) > _LOCAL

    def _curve(self, start: Point, seed: Seed) -> Pitchfork:
        def anew(control: float) -> Point:
            return cold_start(start.problem.moved(control), seed, intact=True)

        return find_pitchfork(start, _amplitude, max(1.0, 1.1 * _amplitude(start)), anew)

    def _at_temperature(self, curve: Pitchfork, control: float) -> Point | None:
        """Return the ordered point at a T, from the moment that the curve has there."""
        if control > (curve.end or curve.points[-1]).control:
            if curve.end or curve.beyond:
                return None
            raise NotConverged(_LOST)
        point = _between(curve.points, control, curve.end)
        return point if _amplitude(point) > _NO_MOMENT else None

    def _first_order(
        self, curve: Pitchfork, seed: Seed, rival: Callable[[float], Point]
    ) -> NeelPoint:
        problem, known = curve.points[0].problem, list(curve.points)

        def pair(control: float, precision: Precision = NORMAL) -> tuple[Point, Point]:
            if control >= known[0].control:
                with suppress(NotConverged):
                    return _between(known, control), rival(control)
            nearest = min(known, key=lambda one: abs(one.control - control))
            try:
                point = cold_start(problem.moved(control), seed, intact=True)
            except NotConverged:
                point = transfer(nearest, problem.moved(control))
            if _amplitude(point) < _NO_MOMENT:
                raise NotConverged("the order was lost beside its first-order transition")
            known.insert(bisect([one.control for one in known], control), point)
            return point, rival(control)

        high = low = known[-1].control
        step = 0.02
        while (both := pair(low))[0].sample.value > both[1].sample.value:
            high, low, step = low, low - step, min(3 * step, 0.7)
            if low < np.log(_COLDEST):
                return NeelPoint(0.0, _COLDEST, continuous=False)
        if high == low:  # the order is still stable at its last point
            own, other = both[0].sample, both[1].sample
            rise = (other.value - own.value) / (own.slope - other.slope)
            if 0 <= rise < _LAST_RISE and not curve.beyond:
                T = float(np.exp(high + rise))
                return NeelPoint(T, T * rise, False, known[-1])
            if not curve.beyond:
                raise NotConverged(_LOST)
            T = float(np.exp(high))  # the curve turns back within one step
            return NeelPoint(T, T * (high - curve.beyond.control), False, known[-1])
        place, ordered, _ = find_crossing(pair, low, high)
        T = float(np.exp(place.control))
        return NeelPoint(T, T * place.error, False, ordered)


def _amplitude(point: Point) -> float:
    return abs(moment_of(point))


def _between(known: Sequence[Point], control: float, end: End | None = None) -> Point:
    """Return a curve's point at a control. Beside a fold or T_N, x is smooth only in the moment."""
    if control == known[-1].control:
        return known[-1]
    pairs = [(point.control, _amplitude(point) ** 2) for point in known]
    if end:
        pairs = [*(pair for pair in pairs if pair[0] < end.control), (end.control, 0.0)]
    moment = float(np.sqrt(np.interp(control, *np.transpose(pairs))))
    guess = predict(known[0].problem, known, list(map(_amplitude, known)), moment)
    return correct(known[0].problem, replace(guess, control=control), stubborn=True)


def _joins(ordered: Point, paramagnet: Point) -> bool:
    """Tell whether a weakly ordered point is close to the stable paramagnet, or else below it."""
    jump = ordered.sample.details.by_interaction[0] - paramagnet.sample.details.by_interaction[0]
    return bool(abs(jump) < _SAME_PARAMAGNET or ordered.sample.value < paramagnet.sample.value)
