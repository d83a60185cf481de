"""Continuation on potentials whose folds and cusps are known in closed form."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from hpcdia.numerics.continuation.branch import Branch
from hpcdia.numerics.continuation.crossing import find_crossing
from hpcdia.numerics.continuation.cusp import find_cusp, steepest
from hpcdia.numerics.continuation.response import curvature
from hpcdia.numerics.continuation.unstable import loop_between, unstable_at
from hpcdia.numerics.newton import correct
from hpcdia.numerics.problem import Problem, Sample


@dataclass(frozen=True)
class Toy(Problem):
    """F = f(q, c) − (y − sin q)²/2: a saddle, whose second parameter follows a curved valley."""

    T: float = 0.0

    def samples(self, points):
        return [self._sample(x, control) for x, control in points]

    def _sample(self, x, control):
        value, by_q, slope = self.f(x[0], control)
        miss = x[1] - np.sin(x[0])
        gradient = np.array([by_q + miss * np.cos(x[0]), -miss])
        return Sample(x, control, value - miss**2 / 2, gradient, slope)

    def order(self, x):
        return float(x[0]), np.array([1.0, 0.0])

    def at(self, T):
        return replace(self, T=T)

    def start(self, q, control):
        return correct(self, np.array([q, np.sin(q)]), control)


class Riemann(Toy):
    """q³ + (T − 1) q + c − 2 = 0, with its cusp at T = 1 and c = 2."""

    def f(self, q, c):
        a, b = self.T - 1, c - 2
        return q**4 / 4 + a * q**2 / 2 + b * q, q**3 + a * q + b, q


class Ramp(Toy):
    """F = 1e-6 q has no stationary point."""

    def f(self, q, c):
        return 1e-6 * q, 1e-6, 0.0


@pytest.fixture
def branches():
    toy = Riemann(T=0.25)
    upper, lower = Branch(toy, 1, [toy.start(1.3, 1.0)]), Branch(toy, -1, [toy.start(-1.3, 3.0)])
    upper.find_end(3.0), lower.find_end(1.0)
    return upper, lower


def test_a_branch_ends_at_its_fold(branches):
    for branch, sign in zip(branches, (1, -1)):
        assert abs(branch.end.control - (2 + sign * 0.25)) < branch.end.error < 1e-7
        assert branch.end.order == pytest.approx(sign * 0.5, abs=1e-4)
        assert branch.at(2 + sign * 0.2501) is None
        assert sign * branch.at(2 + sign * 0.2499).order > 0.5


def test_the_unstable_piece_joins_the_folds(branches):
    loop = loop_between(*branches)
    q, c = np.transpose([(point.order, point.control) for point in loop.unstable])
    assert np.all(np.diff(q) < 0)
    assert q**3 - 0.75 * q + c - 2 == pytest.approx(0, abs=1e-7)
    assert unstable_at(*branches, 2.0).order == pytest.approx(0, abs=1e-7)


def test_the_branches_cross_at_equal_potential(branches):
    crossing = find_crossing(
        lambda c, precision: [b.at(c, precision) for b in branches], 1.75, 2.25
    )
    assert abs(crossing.place.control - 2) < crossing.place.error < 1e-7


@pytest.mark.parametrize("T", [0.8, 1.15])
def test_the_cusp_is_found_from_either_side(T):
    toy = Riemann(T)
    cusp = find_cusp(toy, T, steepest(toy, toy.start(1.1, 1.0), 3.0)[1])
    assert (cusp.T, cusp.control) == pytest.approx((1, 2), abs=1e-6)
    assert cusp.opening == pytest.approx(3**-0.5, rel=1e-3)


def test_a_branch_without_folds_and_the_response_along_it():
    toy = Riemann(T=2)
    point = Branch(toy, 1, [toy.start(0.0, 2.0)]).at(4.0)
    assert point.order == pytest.approx(-1, abs=1e-7)
    assert curvature(toy, point.x, 4.0) == pytest.approx(-1 / 4, rel=1e-5)


def test_the_response_diverges_at_the_cusp():
    toy = Riemann(T=1.001)
    assert curvature(toy, toy.start(0.0, 2.0).x, 2.0, 1e-7) == pytest.approx(-1000, rel=1e-2)


def test_not_converging_is_a_value():
    point = correct(Ramp(), np.array([0.0, 0.2]), 0.0)
    assert not point.stationary
    assert point.x[1] == pytest.approx(np.sin(point.x[0]), abs=1e-5)
