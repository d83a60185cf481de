"""Every solution of a model, with the stable one marked."""

from __future__ import annotations

from contextlib import suppress

from hpcdia.continuation.predictor import finish
from hpcdia.errors import NoSolution, NotConverged
from hpcdia.model.model import ANTIFERROMAGNET, ANY, PARAMAGNET, Model
from hpcdia.phases.antiferromagnet import Antiferromagnet, NeelPoint
from hpcdia.phases.labels import Found, density_of, model_of, mu_of
from hpcdia.phases.paramagnet import Paramagnet
from hpcdia.phases.separation import SMALLEST_JUMP, neighbours
from hpcdia.phases.state import SearchState
from hpcdia.stationary.axis import Axis
from hpcdia.stationary.density import at_its_density
from hpcdia.stationary.functional import Functional
from hpcdia.stationary.newton import Point
from hpcdia.stationary.start import smallest_size, transfer
from hpcdia.stationary.tolerances import POOR_ERROR

# One paramagnetic band separates only this close to half filling.
_WIDEST_JUMP = 0.06


class Separated(NoSolution):
    """No uniform phase has the density, which lies between those of two `phases`."""

    def __init__(self, phases: tuple[Found, Found]) -> None:
        self.phases = phases


class Survey:
    """Solves one model, starting from what `state` holds of its neighbours along the axis."""

    def __init__(self, problem: Functional, state: SearchState) -> None:
        model = problem.model
        if model.filling == model.orbitals:
            model = model.but(mu=None, density=None)
        axis = problem.axis
        if getattr(model, axis.name) is None or (axis.name == "field" and not model.field):
            axis = Axis()
        self.problem, self.state, self.model = problem.but(model=model, axis=axis), state, model
        self.mixture: tuple[Found, Found] | None = None  # that lies below the uniform solutions
        self.paramagnet = Paramagnet(self.problem.with_model(order=PARAMAGNET), state)

    def solutions(self, *, metastable: bool = True) -> list[Found]:
        """Return the solutions of the order that is asked for, or raise Separated."""
        order = self.model.order
        ordered = (
            [] if order == PARAMAGNET else Antiferromagnet(self.problem, self.state).solutions()
        )
        if order == ANTIFERROMAGNET and not ordered:
            return []
        try:
            found = self.paramagnet.solutions(metastable=metastable and order != ANTIFERROMAGNET)
        except NotConverged:
            if order != ANTIFERROMAGNET and not self._is_doped:
                raise
            found = []
        found += ordered
        uniform = not self._is_doped or (bool(found) and self._is_uniform(found))
        if self._is_doped and order != ANTIFERROMAGNET and (not uniform or _has_stalled(found)):
            with suppress(NotConverged):
                found, uniform = self._with_separation(found), True
        if not found:
            raise NotConverged("no solution was found at this density")
        lowest = min(found, key=lambda one: one.value)
        return [
            one._replace(
                point=finish(at_its_density(one.point)),
                stable=one is lowest and uniform and not one.separation,
            )
            for one in found
            if order != ANTIFERROMAGNET or model_of(one.point).order == order
        ]

    def neel_point(self, hint: float = 0.0) -> NeelPoint:
        def paramagnet(model: Model) -> Point:
            found = Paramagnet(self.problem.but(model=model), SearchState()).solutions()
            return min(found, key=lambda one: one.value).point

        return Antiferromagnet(self.problem, self.state).neel_point(paramagnet, hint)

    @property
    def _is_doped(self) -> bool:
        """Whether a density is given at which phases can separate."""
        density = self.model.filling
        return density is not None and density != round(density)

    def _at_mu(self, mu: float, sites: int, order: str = ANY) -> list[Found]:
        order = PARAMAGNET if self.model.order == PARAMAGNET else order
        model = self.model.but(mu=mu, density=None, order=order)
        return Survey(
            self.problem.but(model=model, axis=Axis("mu")).resized(sites), self.state
        ).solutions()

    def _is_uniform(self, found: list[Found]) -> bool:
        """Tell whether the lowest solution is also the lowest at its own μ."""
        lowest, paramagnet = min(found, key=lambda one: one.value), self.paramagnet
        density, mu = density_of(lowest.point), mu_of(lowest.point)
        if self.model.order == PARAMAGNET:
            far = self.model.orbitals == 1 and abs(density - 1) > _WIDEST_JUMP
            if self.model.U < 0:
                # No phase that is stable lies above the empty or the full lattice.
                full = 2 * self.model.orbitals * (self.model.middle - mu)
                omega = lowest.point.sample.details.omega - lowest.point.error * self.problem.unit
                far = len(found) == 1 and omega <= min(0, full)
            if far or paramagnet.is_alone(lowest.point):
                return True
        centre = self.model.lattice.centre
        own = lowest.value - (mu - centre) * density / self.problem.unit - lowest.point.error - 1e-9
        # A smaller size will do if it has no other solution nearly as low.
        for sites in dict.fromkeys((smallest_size(self.problem), self.problem.sites)):
            try:
                rivals = self._at_mu(mu, sites)
            except NotConverged:
                if model_of(lowest.point).order == PARAMAGNET:
                    continue
                # The order that could not be found at this μ is the one at hand.
                rivals = self._at_mu(mu, sites, PARAMAGNET)
            twin = min(rivals, key=lambda one: abs(density_of(one.point) - density))
            exact = sites == self.problem.sites
            if abs(density_of(twin.point) - density) < (
                SMALLEST_JUMP if exact else 0.3 * abs(density - round(density))
            ):
                margin = -1e-9 if exact else 1e-4
                if all(one is twin or one.value > twin.value + margin for one in rivals):
                    return True
            elif exact and not any(one.value + one.point.error < own for one in rivals):
                return True
        return False

    def _with_separation(self, found: list[Found]) -> list[Found]:
        """Find what is stable at this density by way of μ."""
        model, sites, density = self.model, self.problem.sites, self.model.filling or 0.0
        lowest = min(found, key=lambda one: one.value, default=None)
        start = mu_of(lowest.point) if lowest else model.middle
        low, high = neighbours(lambda mu: self._at_mu(mu, sites), start, density, self.problem.unit)
        ends = density_of(low.point), density_of(high.point)
        if ends[1] - ends[0] < SMALLEST_JUMP:
            source = low.point.problem
            problem = source.but(
                model=source.model.but(mu=None, density=density, T=model_of(low.point).T),
                axis=Axis(),
            )
            point = transfer(low.point, problem)
            if lowest and abs(point.sample.value - lowest.value) < lowest.point.error < point.error:
                return found
            return [low._replace(point=point, warmer=None)]
        centre, unit = model.lattice.centre, self.problem.unit
        mixed = low.value + density * (mu_of(low.point) - centre) / unit
        if lowest and lowest.value - mixed < sum(one.point.error for one in (lowest, low, high)):
            return found  # the mixture is not lower, within the errors
        self.mixture = low, high
        kept = [one._replace(separation=ends) for one in found if self._is_metastable(one)]
        if not kept:
            raise Separated((low, high))
        return kept

    def _is_metastable(self, one: Found) -> bool:
        """Tell whether a uniform solution is a phase at its own μ, and not an unstable one."""
        if model_of(one.point).order == ANTIFERROMAGNET:
            return True  # a doped antiferromagnet is of interest even then
        with suppress(NotConverged):
            rivals = self._at_mu(mu_of(one.point), self.problem.sites)
            return any(abs(density_of(r.point) - density_of(one.point)) < 1e-4 for r in rivals)
        return False


def _has_stalled(found: list[Found]) -> bool:
    """At the edge of a gap, a search at a given density can stall where one at μ does not."""
    point = min(found, key=lambda one: one.value).point
    repulsive = point.problem.model.U > 0 and point.problem.model.order == PARAMAGNET
    return repulsive and bool(point.hessian) and point.error > POOR_ERROR
