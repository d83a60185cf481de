"""Every solution of a model, of each order that is asked for, with the stable one marked."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hpcdia.errors import NoSolution
from hpcdia.model.atom import atomic_filling
from hpcdia.model.model import PARAMAGNET
from hpcdia.model.order import KNOWN, orders_in
from hpcdia.numerics.continuation.crossing import find_crossing
from hpcdia.numerics.continuation.predictor import finish
from hpcdia.numerics.newton import Point
from hpcdia.numerics.tolerances import NORMAL, Precision
from hpcdia.phases.candidates import MEANINGLESS, UNCONVERGED, candidates, in_each_pattern, is_alone
from hpcdia.phases.distinct import distinct_orders, same_phase
from hpcdia.phases.labels import CROSSOVER, Found, branch_of, model_of, mu_of, nearest_whole
from hpcdia.phases.ordering import hottest, is_ordered_when_warmer, is_within_reach
from hpcdia.phases.paramagnet import Paramagnet
from hpcdia.phases.state import SearchState
from hpcdia.stationary.axis import Axis
from hpcdia.stationary.bath_problem import BathProblem
from hpcdia.stationary.start import residual_of, with_density

# One paramagnetic band separates only this close to half filling.
_WIDEST_JUMP = 0.06
# A smaller jump of the density is only a switch from one bath to another.
_NARROWEST_JUMP = 2e-3
# The stable μ lies this near the uniform solution's, in spreads, unless that is inside a wide gap.
_MU_WINDOW = 1.0
_DEGENERATE = 1e-8  # in spreads


class Separated(NoSolution):
    """No uniform phase has the density, which lies between those of two `phases`."""

    def __init__(self, phases: tuple[Found, Found]) -> None:
        self.phases = phases


class Survey:
    """Solves one model. `state` can save work, but never changes the result."""

    def __init__(self, problem: BathProblem, state: SearchState) -> None:
        model = problem.model
        if model.filling == model.orbitals:
            model = model.but(mu=None, density=None)
        if any(order.of_orbitals for order in orders_in(model.order)) and not model.shell_electrons:
            model = model.but(shell_electrons=nearest_whole(model, atomic_filling(model)))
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
        # Even if only an order is asked for, it is stable only if it lies below the paramagnet.
        plain = self.paramagnet.solutions(metastable=metastable and wanted)
        lone = wanted and len(plain) == 1 and not self.problem.seeks_minima
        if lone and self.paramagnet.is_crossover(plain[0]):
            plain = [plain[0]._replace(branch=CROSSOVER)]
        found = plain + found
        lowest = first_of_lowest(found)
        uniform = not (rivals := self._rivals(lowest))
        if rivals and wanted:
            found, uniform = self._along_mu(found, lowest, rivals)
            lowest = first_of_lowest(found)
        unordered = wanted and uniform and model_of(lowest.point).order == PARAMAGNET
        may_order = unordered and self._may_order(lowest, found)
        return [
            state._replace(
                point=finish(state.point),
                stable=state is lowest and uniform,
                may_order=state is lowest and may_order,
            )
            for state in found
            if wanted or model_of(state.point).order != PARAMAGNET
        ]

    def _ordered(self, ceiling: float = np.inf) -> list[Found]:
        """Where joined orders do not coexist, each of them may still exist alone."""
        found = {name: self._of_order(name, ceiling) for name in self.orders if name != PARAMAGNET}
        lost = [part.name for name in found if not found[name] for part in KNOWN[name].joined]
        found.update({name: self._of_order(name, ceiling) for name in lost if name not in found})
        return distinct_orders([solution for some in found.values() for solution in some])

    def _of_order(self, name: str, ceiling: float) -> list[Found]:
        problem = self.problem.with_model(order=name)
        return [
            solution._replace(branch=branch_of(solution.point))
            for pattern in (in_each_pattern(problem) if problem.T < hottest(problem) else [])
            for solution in candidates(pattern, ceiling=ceiling)
        ]

    def _may_order(self, paramagnet: Found, found: list[Found]) -> bool:
        """Tell whether an order that was asked for and not found may exist after all."""
        present = {model_of(state.point).order for state in found}
        missing = (self.problem.with_model(order=o) for o in self.orders if o not in present)
        residual = residual_of(paramagnet.point)
        return any(
            is_within_reach(problem, residual) or is_ordered_when_warmer(problem)
            for problem in missing
        )

    def _at_mu(self, mu: float, ceiling: float = np.inf) -> list[Found]:
        survey = Survey(self.problem.with_model(mu=mu, density=None), SearchState())
        return survey.paramagnet.solutions(ceiling=ceiling) + survey._ordered(ceiling)

    def _rivals(self, lowest: Found) -> list[Found]:
        """At a given density, return the solutions at its μ unless it is the lowest of them."""
        model, point = self.model, lowest.point
        density = model.filling
        if density is None or density == round(density):
            return []
        alone = is_alone(point)
        if self.paramagnet.is_plain:  # where phases separate, DMFT may stop at any density
            alone = abs(density - 1) > _WIDEST_JUMP or (alone and point.error < UNCONVERGED)
        if self.orders == [PARAMAGNET] and alone:
            return []
        omega = _omega(lowest)
        rivals = self._at_mu(_mu(lowest), omega + point.error)
        others = [
            _omega(rival) + rival.point.error for rival in rivals if not _is_twin(rival, lowest)
        ]
        is_beaten = min(others, default=np.inf) < omega - point.error
        is_lost = PARAMAGNET in self.orders and not _recurs(lowest, rivals)
        return rivals if is_beaten or is_lost else []

    def _along_mu(
        self, found: list[Found], lowest: Found, rivals: list[Found]
    ) -> tuple[list[Found], bool]:
        """Move μ until the stable phase has the density, or jumps over it.

        Return the remaining uniform solutions, and whether no mixture of phases lies below them.
        """
        axis, density, known = Axis("mu"), self.model.filling or 0.0, dict[int, Found]()
        start, seen = axis.control(self.model, _mu(lowest)), list[Found]()
        resolution = min(_NARROWEST_JUMP, abs(density - round(density)) / 4)

        def lowest_of(side: list[Found], control: float) -> Point | None:
            """Return the lowest solution, as a point whose sample has μ as its control."""
            if not side:
                return None
            best = min(side, key=_omega)
            known[id((point := best.point).x)] = best
            sample = replace(point.sample, control=control, value=_omega(best), slope=-best.density)
            problem = point.problem.but(results_by=point.problem.route)
            return replace(point, sample=sample, problem=problem)

        def pair(control: float, precision: Precision) -> tuple[Point | None, Point | None]:
            here = rivals if control == start else self._at_mu(axis.value(self.model, control))
            seen.append(min(here, key=_omega))
            if abs(seen[-1].density - density) < resolution or seen[-1].point.error > MEANINGLESS:
                return None, None  # the stable phase has the density, or the error is too large
            # n rises with μ, so the stable densities seen so far bound both ends of a jump.
            least = max(
                (solution.density for solution in seen if solution.density <= density),
                default=-np.inf,
            )
            most = min(
                (solution.density for solution in seen if solution.density > density),
                default=np.inf,
            )
            below = [
                solution for solution in here if least - _WIDEST_JUMP < solution.density <= density
            ]
            above = [
                solution for solution in here if density < solution.density < most + _WIDEST_JUMP
            ]
            return lowest_of(below, control), lowest_of(above, control)

        window = max(_MU_WINDOW, self.problem.strength(self.problem.control) / 2 - 2.5 * _MU_WINDOW)
        if crossing := find_crossing(pair, start - window, start + window, start, NORMAL):
            low, high = self.mixture = known[id(crossing.below.x)], known[id(crossing.above.x)]
            # A doped order is of interest even where it is not metastable.
            kept = [f for f in found if model_of(f.point).order != PARAMAGNET or _recurs(f, rivals)]
            if not kept:
                raise Separated((low, high))
            return [
                solution._replace(separation=(low.density, high.density)) for solution in kept
            ], False
        nearest = min(seen, key=lambda solution: abs(solution.density - density))
        if _recurs(lowest, rivals) or nearest.point.problem.T != self.problem.T:
            return found, True
        point = with_density(nearest.point, density)
        branch = CROSSOVER if lowest.branch == CROSSOVER else branch_of(point)
        others = [
            solution
            for solution in found
            if solution is not lowest and not _is_twin(solution, nearest)
        ]
        return [nearest._replace(point=point, branch=branch), *others], True


def first_of_lowest(found: list[Found]) -> Found:
    """Return the stable solution. Among orders that symmetry makes equal, it is the first."""
    lowest = min(found, key=lambda solution: solution.value)
    order, limit = model_of(lowest.point).order, lowest.value + _DEGENERATE
    rivals = (f for f in found if model_of(f.point).order not in (order, PARAMAGNET))
    first = next((f for f in rivals if f.value < limit), lowest)
    return min(
        first, lowest, key=lambda solution: list(KNOWN).index(model_of(solution.point).order)
    )


def _mu(solution: Found) -> float:
    return solution.extrapolated(*map(mu_of, solution.points))


def _omega(solution: Found) -> float:
    return solution.extrapolated(
        *(p.sample.details.omega / p.problem.unit for p in solution.points)
    )


def _is_twin(first: Found, second: Found) -> bool:
    one, other = model_of(first.point), model_of(second.point)
    alike = (one.order, one.uniform_orbitals) == (other.order, other.uniform_orbitals)
    return alike and same_phase(first.point, second.point)


def _recurs(solution: Found, at_its_mu: list[Found]) -> bool:
    """Tell whether a doped solution is found again at its μ. A bath's error can mimic doping."""
    misses = (
        abs(rival.density - solution.density) for rival in at_its_mu if _is_twin(rival, solution)
    )
    return min(misses, default=np.inf) < abs(solution.density - round(solution.density)) / 2
