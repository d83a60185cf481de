"""Correct the tabulated cost of a chain by timing its model on this machine, for --dry-run."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import NamedTuple

from hpcdia.model.order import KNOWN, PARAMAGNET, orders_in
from hpcdia.potential.hosts import host_of
from hpcdia.potential.requests import direct
from hpcdia.scans.effort import evaluation_seconds, is_general
from hpcdia.scans.solving import problem_of
from hpcdia.scans.task import Setup, Target
from hpcdia.stationary.dmft import first_bath
from hpcdia.systems.seeds import Seed

# In spreads: the U and the T that stand in for those that a line has yet to find.
_TYPICAL_U, _TYPICAL_T = 4.0, 0.03
_ENOUGH_SECONDS, _MOST_REPEATS = 0.1, 5


class Timing(NamedTuple):
    """The seconds of one evaluation with one bath level, measured and from the tables."""

    lattice: float  # the sum over k, which is the same for any bath
    impurity: float  # all the rest
    tabulated: float


class Timings:
    """Times each kind of model in a job once."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self.known: dict[tuple[object, ...], Timing] = {}

    def factor(self, target: Target) -> float:
        """Return the real cost of a target's evaluations, over the tabulated one."""
        key = target.order, target.T == 0, target.sites == 1, is_general(target, self._setup)
        if key not in self.known:
            self.known[key] = _timed(target, self._setup)
        lattice, impurity, tabulated = self.known[key]
        return impurity / tabulated + lattice / evaluation_seconds(target, self._setup)


def _timed(target: Target, setup: Setup) -> Timing:
    # An orbital order is timed without it, since its pattern takes a search of its own.
    parts = (part for order in orders_in(target.model(setup).order) for part in order.parts)
    order = [KNOWN[PARAMAGNET], *(part for part in parts if not part.of_orbitals)][-1]
    spread = setup.lattice.spread
    U, T = _TYPICAL_U * spread if target.U is None else target.U, _TYPICAL_T * spread
    small = target._replace(sites=min(target.sites or 2, 2), order=order.name, U=U)
    small = small._replace(T=T if target.T is None else target.T)
    problem = problem_of(small, setup, direct(setup.lattice))
    demand = problem.guess(Seed(polarised=bool(order.parameter)))
    x, unit = first_bath(problem, demand), problem.unit
    host = host_of(problem.system.lattice(problem.model), problem.reference(x, problem.model))
    whole = _seconds(lambda: problem.sample(x, problem.control))
    lattice = _seconds(lambda: host.respond([unit * z for z in demand.zeta], unit * demand.omega))
    return Timing(lattice, max(whole - lattice, whole / 10), evaluation_seconds(small, setup))


def _seconds(work: Callable[[], object]) -> float:
    """The first call sets up tables and loads kernels, and does not count."""
    work()
    times: list[float] = []
    while len(times) < _MOST_REPEATS and sum(times) < _ENOUGH_SECONDS:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)
