"""Every solution at one temperature, asked for in the user's own units."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from hpcdia.errors import InputError, NoSuchBranch, NotConverged
from hpcdia.lattice.base import Lattice
from hpcdia.potential.requests import Evaluator, Route
from hpcdia.scans.memory import Json, recall_branch, recall_regime, store_branch, store_regime
from hpcdia.scans.task import Setup, Target
from hpcdia.search.dmft import from_dmft
from hpcdia.search.doping import DOPED, Doping, density_of, mu_of
from hpcdia.search.model import Model
from hpcdia.search.newton import Point
from hpcdia.search.phases import CROSSOVER, INSULATOR, METAL, UNSTABLE, Phases
from hpcdia.search.predictor import finish
from hpcdia.search.regime import is_hot
from hpcdia.search.unstable import unstable_at

BRANCHES = ("stable", METAL, INSULATOR, UNSTABLE)


class Found(NamedTuple):
    branch: str
    point: Point
    stable: bool


def is_half_filled(target: Target, lattice: Lattice) -> bool:
    """Tell whether a target asks for density 1, outright or by the μ of particle-hole symmetry."""
    if target.mu is None:
        return target.density in (None, 1)
    if target.U is None or not lattice.symmetric:
        return False
    return abs(target.mu - lattice.centre - target.U / 2) <= 1e-13 * lattice.spread


def half_filled_model(target: Target, setup: Setup, evaluate: Evaluator) -> Model:
    return Model(
        setup.lattice,
        evaluate,
        target.sites,
        (target.T or 0.0) / setup.lattice.spread,
        sign=-1.0 if (target.U or 0) < 0 else 1.0,
        results_by=Route[setup.method.upper()],
    )


class Survey:
    """Solves targets of one size, temperature and sign of U, each starting from those before."""

    def __init__(
        self, first: Target, setup: Setup, evaluate: Evaluator, state: Json = None
    ) -> None:
        self._lattice = setup.lattice
        model = half_filled_model(first, setup, evaluate)
        if state:
            branches = {name: recall_branch(b, model) for name, b in state["branches"].items()}
            self.phases = Phases(model, branches, recall_regime(state["regime"]))
        else:
            self.phases = Phases(model)

    def state(self) -> Json:
        branches = {name: store_branch(branch) for name, branch in self.phases.branches.items()}
        return {"regime": store_regime(self.phases.regime), "branches": branches}

    def doping(self, target: Target) -> Doping:
        return Doping(self.phases, self._U(target))

    def solutions(self, target: Target, *, metastable: bool = True) -> list[Found]:
        """Return the metal, the insulator or both, or the one solution above Tc."""
        model, control = self._problem(target)
        dmft_first = not model.symmetric and model.sites > 2 and target.U != 0 and is_hot(model)
        if dmft_first and (lone := self._lone_solution(model, control)):
            return [lone]
        if not model.symmetric and self.phases.branches:
            with suppress(NotConverged):
                return self._by_continuation(target, metastable)
            self.phases.branches.clear()  # the points before this one may have led astray
        try:
            return self._by_continuation(target, metastable)
        except NotConverged:
            if not dmft_first and (lone := self._lone_solution(model, control)):
                return [lone]
            raise

    def _problem(self, target: Target) -> tuple[Model, float]:
        """Return the model in which a target is one value of the control, and that value."""
        model, U = self.phases.model, self._U(target)
        if is_half_filled(target, self._lattice):
            return model, U
        if target.mu is not None:
            return replace(model, U=U), self._mu(target.mu)
        assert target.density is not None
        return replace(model, density=target.density), U

    def _lone_solution(self, model: Model, control: float) -> Found | None:
        """Return the point beside DMFT's solution, if no other phase can exist there."""
        if model.symmetric or model.T == 0:
            return None
        try:
            point = finish(from_dmft(model, control))
        except NotConverged:
            return None
        if self.phases.regime.crossover:
            return Found(CROSSOVER, point, stable=True)
        weak = abs(model.interaction(control)) <= self.phases.metal_below
        alone = weak or abs(density_of(point) - 1) >= DOPED
        return Found(METAL, point, stable=True) if alone else None

    def _by_continuation(self, target: Target, metastable: bool) -> list[Found]:
        rivals: list[Point] = []
        if is_half_filled(target, self._lattice):
            points = self.phases.solutions(self._U(target), metastable=metastable)
        elif target.mu is not None:
            points = self.doping(target).at_mu(self._mu(target.mu))
        else:
            assert target.density is not None
            points = self.doping(target).at_density(target.density)
        points = {branch: finish(point) for branch, point in points.items()}
        lowest = min(points.values(), key=lambda point: point.sample.value)
        if lowest.model.density != 1:
            # At its own μ another phase may lie lower; this one would then separate.
            rivals = self.doping(target).rivals(lowest)
        threshold = lowest.sample.potential.omega - 1e-9 * self._lattice.spread
        separates = any(rival.sample.potential.omega < threshold for rival in rivals)
        return [Found(b, point, point is lowest and not separates) for b, point in points.items()]

    def solution(self, target: Target, branch: str) -> Found:
        """Return one of `BRANCHES`, or raise NoSuchBranch and say where that branch ends."""
        found = self.solutions(target, metastable=branch in (INSULATOR, UNSTABLE))
        if branch == UNSTABLE and found[0].branch != CROSSOVER:
            return self._unstable(target, found)
        if branch == "stable":
            return min(found, key=lambda one: one.point.sample.value)
        for one in found:
            if one.branch in (branch, CROSSOVER):
                return one
        raise self._missing(target, branch, branch, found[0])

    def _unstable(self, target: Target, found: list[Found]) -> Found:
        if not (target.T and is_half_filled(target, self._lattice)):
            raise InputError(
                "the unstable branch needs T > 0 and half filling; or trace an isotherm"
            )
        if len(found) == 1:
            ended = METAL if found[0].branch == INSULATOR else INSULATOR
            raise self._missing(target, UNSTABLE, ended, found[0])
        return Found(UNSTABLE, finish(unstable_at(self.phases, self._U(target))), stable=False)

    def _missing(self, target: Target, asked: str, ended: str, other: Found) -> NoSuchBranch:
        values = {name: getattr(target, name) for name in ("U", "T", "mu", "density")}
        place = ", ".join(f"{n} = {value:g}" for n, value in values.items() if value is not None)
        end = self._end(target, ended, other)
        return NoSuchBranch(f"there is no {asked} solution at {place}: that branch ends at {end}")

    def _end(self, target: Target, branch: str, other: Found) -> str:
        unit = self._lattice.spread
        if not is_half_filled(target, self._lattice):
            doping = self.doping(target)
            side = doping.side(mu_of(other.point))
            if branch in doping.labels(side) and (end := doping.end(branch, side)):
                return f"mu = {self._lattice.centre + unit * end.control:.7g}"
        U = self.phases.model.sign * unit * self.phases.end(branch).control
        return f"{'Uc2' if branch == METAL else 'Uc1'} = {U:.7g}"

    def _U(self, target: Target) -> float:
        assert target.U is not None
        return abs(target.U) / self._lattice.spread

    def _mu(self, mu: float) -> float:
        return (mu - self._lattice.centre) / self._lattice.spread
