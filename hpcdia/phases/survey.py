"""Every solution of a model, of each order that is asked for, with the stable one marked."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hpcdia.continuation.crossing import find_crossing
from hpcdia.continuation.predictor import finish
from hpcdia.errors import NoSolution
from hpcdia.model.model import PARAMAGNET
from hpcdia.model.order import orders_in
from hpcdia.phases.candidates import candidates, is_alone
from hpcdia.phases.distinct import same_phase
from hpcdia.phases.labels import CROSSOVER, Found, branch_of, density_of, model_of, mu_of
from hpcdia.phases.ordering import hottest
from hpcdia.phases.paramagnet import Paramagnet
from hpcdia.phases.state import SearchState
from hpcdia.stationary.axis import Axis
from hpcdia.stationary.bath_problem import BathProblem
from hpcdia.stationary.newton import Point
from hpcdia.stationary.tolerances import Precision

# One paramagnetic band separates only this close to half filling.
_WIDEST_JUMP = 0.06
# Two phases share a density at a μ no further than this from the uniform solution's, in spreads.
_MU_WINDOW = 1.0


class Separated(NoSolution):
    """No uniform phase has the density, which lies between those of two `phases`."""

    def __init__(self, phases: tuple[Found, Found]) -> None:
        self.phases = phases


class Survey:
    """Solves one model. `state` may make that cheaper, but never different."""

    def __init__(self, problem: BathProblem, state: SearchState) -> None:
        model = problem.model
        if model.filling == model.orbitals:
            model = model.but(mu=None, density=None)
        axis = Axis("U", -1.0 if model.U < 0 else 1.0)
        self.problem, self.state, self.model = problem.but(model=model, axis=axis), state, model
        self.orders = [order.name for order in orders_in(model.order)]
        self.mixture: tuple[Found, Found] | None = None  # that lies below the uniform solutions
        self.paramagnet = Paramagnet(self.problem.with_model(order=PARAMAGNET), state)

    def solutions(self, *, metastable: bool = True) -> list[Found]:
        """Return the solutions of the orders that are asked for, or raise Separated."""
        found, wanted = self._ordered(), PARAMAGNET in self.orders
        if not (found or wanted):
            return []
        # An order that is asked for alone is still stable only below the paramagnet.
        plain = self.paramagnet.solutions(metastable=metastable and wanted)
        lone = wanted and len(plain) == 1 and not self.problem.seeks_minima
        if lone and self.paramagnet.is_crossover(plain[0]):
            plain = [plain[0]._replace(branch=CROSSOVER)]
        found = plain + found
        lowest = min(found, key=lambda one: one.value)
        uniform = not (rivals := self._rivals(lowest))
        if rivals and wanted:
            found, uniform = self._with_separation(found, lowest, rivals)
        return [
            one._replace(point=finish(one.point), stable=one is lowest and uniform)
            for one in found
            if model_of(one.point).order in self.orders
        ]

    def _ordered(self, ceiling: float = np.inf) -> list[Found]:
        names = [name for name in self.orders if name != PARAMAGNET]
        return [
            one._replace(branch=branch_of(one.point))
            for name in names * (self.problem.T < hottest(self.problem))
            for one in candidates(self.problem.with_model(order=name), ceiling=ceiling)
        ]

    def _at_mu(self, mu: float, ceiling: float = np.inf) -> list[Found]:
        survey = Survey(self.problem.with_model(mu=mu, density=None), SearchState())
        return survey.paramagnet.solutions(ceiling=ceiling) + survey._ordered(ceiling)

    def _rivals(self, lowest: Found) -> list[Found]:
        """At a given density, return the solutions at its μ if another phase lies lower there."""
        model, point = self.model, lowest.point
        density = model.filling
        if density is None or density == round(density):
            return []
        far = self.paramagnet.is_plain and abs(density - 1) > _WIDEST_JUMP
        if self.orders == [PARAMAGNET] and (far or is_alone(point)):
            return []
        own = _omega(lowest)
        rivals = self._at_mu(lowest.extrapolated(*map(mu_of, lowest.points)), own)
        others = [_omega(one) + one.point.error for one in rivals if not _is_twin(one, lowest)]
        return rivals if min(others, default=np.inf) < own - point.error else []

    def _with_separation(
        self, found: list[Found], lowest: Found, rivals: list[Found]
    ) -> tuple[list[Found], bool]:
        """Return the uniform solutions that are left, and whether they are spared a mixture."""
        axis, density, known = Axis("mu"), self.model.filling or 0.0, dict[int, Found]()
        start = axis.control(self.model, mu_of(lowest.point))

        def lowest_of(side: list[Found], control: float) -> Point | None:
            """Return a stand-in whose sample has μ as its control."""
            if not side:
                return None
            one = min(side, key=_omega)
            value, slope = _omega(one), -density_of(one.point)
            sample = replace(one.point.sample, control=control, value=value, slope=slope)
            point = replace(one.point, sample=sample)
            known[id(point.x)] = one
            return replace(point, problem=point.problem.but(results_by=point.problem.route))

        def pair(control: float, precision: Precision) -> tuple[Point | None, Point | None]:
            here = rivals if control == start else self._at_mu(axis.value(self.model, control))
            below = [one for one in here if density_of(one.point) <= density]
            above = [one for one in here if density_of(one.point) > density]
            return lowest_of(below, control), lowest_of(above, control)

        crossing = find_crossing(pair, start - _MU_WINDOW, start + _MU_WINDOW, start)
        if crossing is None:
            return found, True
        low, high = self.mixture = known[id(crossing.below.x)], known[id(crossing.above.x)]
        ends = density_of(low.point), density_of(high.point)
        # A doped order is of interest even where it is not metastable.
        ordered = [one for one in found if model_of(one.point).phase_order.parameter]
        kept = [one for one in found if one in ordered or any(_is_twin(r, one) for r in rivals)]
        if not kept:
            raise Separated((low, high))
        return [one._replace(separation=ends) for one in kept], False


def _omega(one: Found) -> float:
    return one.extrapolated(*(p.sample.details.omega / p.problem.unit for p in one.points))


def _is_twin(one: Found, other: Found) -> bool:
    alike = model_of(one.point).order == model_of(other.point).order
    return alike and same_phase(one.point, other.point)
