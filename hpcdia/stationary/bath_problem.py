"""The self-energy functional of any model, as a `Problem`. F is that of one site, in spreads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any, Callable

import numpy as np

from hpcdia.arrays import Real
from hpcdia.model.model import Model
from hpcdia.numerics.problem import Problem, Sample
from hpcdia.numerics.stacks import squared_norm
from hpcdia.numerics.tolerances import CONTROL_STEP, LONGEST_STEP
from hpcdia.potential.requests import Evaluator, Route, request
from hpcdia.potential.result import Potential
from hpcdia.stationary.axis import Axis
from hpcdia.stationary.dmft_equations import DmftEquations
from hpcdia.stationary.parameters import Part
from hpcdia.stationary.steering import exchange_field, metallicity
from hpcdia.systems.observables import Observables

_FEATURES = 24
_LOWEST_FEATURE = 1e-6
# At T = 0 a gap or a Fermi liquid is recognised at this frequency.
_LOWEST_PROBE = 1e-5
# A level counts as diverged beyond this multiple of the model's largest energy.
_FAR = 2


@dataclass(frozen=True)
class BathProblem(DmftEquations, Problem):
    """The control is one number of the model, which `axis` names. Samples hold `Observables`."""

    model: Model
    evaluate: Evaluator
    levels: tuple[int, ...]  # in the bath of each orbital
    axis: Axis = Axis()  # noqa: RUF009
    pinned: bool = True  # keep a level near μ in each odd bath, and in each itinerant one
    localised: tuple[int, ...] = ()  # the orbitals that are taken to have a Mott gap
    sketch: bool = False  # take the cruder system in which phases are looked for
    fitted: bool = False  # solve DMFT's equations for a fitted bath, in place of ∂F/∂x = 0
    watched: tuple[int, ...] = ()  # the orbitals whose Mott transition q follows; by default, all
    route: Route = Route.MATSUBARA
    results_by: Route = Route.MATSUBARA
    with_mismatch: bool = False  # samples also hold DMFT's field at the frequencies `omega`

    # Related problems

    def but(self, **changes: Any) -> BathProblem:
        return replace(self, **changes)

    def with_model(self, **changes: Any) -> BathProblem:
        return self.but(model=self.model.but(**changes))

    def resized(self, sites: int) -> BathProblem:
        return self.but(levels=self.model.levels(sites))

    def shrunk(self, count: int) -> BathProblem:
        """Return the problem with `count` levels fewer in each bath, but at least one."""
        return self.but(levels=tuple(max(levels - count, min(levels, 1)) for levels in self.levels))

    def moved(self, control: float) -> BathProblem:
        return self.but(model=self.model_at(control))

    def at(self, T: float) -> BathProblem:
        return self.with_model(T=T * self.unit)

    def followable(self) -> BathProblem:
        """In a field, a phase's stationary baths have folds of their own. Fitted ones do not."""
        return self.but(fitted=self.polarised and self.sites > 2)

    def final(self) -> BathProblem:
        return self if self.route is self.results_by else self.but(route=self.results_by)

    @property
    def control(self) -> float:
        """The control at which the problem is the model's own."""
        return self.axis.control(self.model)

    def model_at(self, control: float) -> Model:
        return self._models(control)

    @cached_property
    def _models(self) -> Callable[[float], Model]:
        return lru_cache(maxsize=4)(partial(self.axis.moved, self.model))

    @property
    def description(self) -> str:
        order, count = self.system.order, len(self.localised)
        gapped = "insulator" if count == self.model.orbitals else "selective phase"
        phase = order.name if order.parameter else gapped if count else "metal"
        place = f"U = {self.model.U:.4g}, T = {self.model.T:.3g}, N = {self.sites}"
        return f"{phase} at {place}{' (coarse)' * self.sketch}"

    # Scales

    @property
    def effort(self) -> int:
        """The total number of sites of a plain model whose corrector costs as much."""
        return self.all_sites + self.system.extra_effort

    @property
    def has_costly_corrector(self) -> bool:
        """A bath of three mixing rows has over a dozen parameters, most of them soft."""
        return any(part.channel.size > 2 and part.ansatz.count for part in self.parts)

    @property
    def roughness(self) -> float:
        return 1.0 if self.seeks_minima and len(self.parts) == 1 else 0.1

    @property
    def difference_step(self) -> float:
        """The density in a gap is noisy, and so at T = 0 is the force on a level close to μ."""
        is_noisy = self.finds_mu or not (self.T or self.seeks_minima)
        return 5e-4 if is_noisy else self.system.difference_step

    def strength(self, control: float) -> float:
        """Return the largest coupling."""
        return self.model_at(control).couplings.largest / self.unit

    def magnitude(self, control: float) -> float:
        repulsion = self.strength(control) + self.model.U_neighbour / self.unit
        return 4 + len(self.levels) * repulsion + 4 * self.T

    def longest_step(self, control: float) -> float:
        if self.sites == 2 and self.T and (4 < control < 7 or len(self.levels) > 1):
            # Two sites can show two S-shapes close together.
            return 0.3 * max(1, abs(control) / 7) ** 1.5
        return LONGEST_STEP * max(1, abs(control) / 6) ** 1.5

    def first_frequency(self, model: Model) -> float:
        """Return the first Matsubara frequency, or what stands in for it at T = 0."""
        return max(np.pi * model.T, _LOWEST_PROBE * self.unit)

    # The space of the baths

    @cached_property
    def omega(self) -> Real:
        """The frequencies at which two baths are compared."""
        first = np.pi * self.T
        return np.geomspace(max(first, _LOWEST_FEATURE), 30 * (1 + first), _FEATURES)

    def features(self, x: Real) -> tuple[Real, Real]:
        fields = [ansatz.field(x[span], self.omega) for _, ansatz, span in self.parts]
        if len(fields) == 1 and not (self.finds_mu or self.finds_imbalance):
            return fields[0]
        values = self.joined([numbers for numbers, _ in fields], x[-1], self.imbalance(x))
        jacobian, row = np.zeros((len(values), len(x))), 0
        for part, (_, block) in zip(self.parts, fields):
            jacobian[row : (row := row + len(block)), part.span] = block
        for entry in range(1, 1 + self.finds_mu + self.finds_imbalance):
            jacobian[-entry, -entry] = 1
        return values, jacobian

    def metric(self, x: Real, control: float) -> Real:
        """The weights follow the leading response δΣ δG of a metal and of an insulator."""
        omega, half, weights = self.omega, max(self.strength(control) / 2, 1e-3), []
        measure, scale = omega * np.log(omega[1] / omega[0]) / np.pi, 1 + half**2
        common = np.sqrt(measure * scale) * 2 * half / (omega**2 + scale) ** 1.5
        for (_, ansatz, _), star, share in zip(self.parts, self.stars(x), self.system.shares):
            squares = squared_norm(star.field(1j * omega) - star.level) / ansatz.size
            weights.append(ansatz.weights(common * share**0.5 / (1 + squares)))
        return self.joined(weights, 0.3, 0.3 * max(self.model.U_neighbour / self.unit, 1))

    def sizes(self, x: Real) -> Real:
        return self.joined(
            [ansatz.sizes(x[span], self.T) for _, ansatz, span in self.parts], 1.0, 1.0
        )

    @cached_property
    def drift(self) -> Real | None:
        """Move the levels against μ, so that they stay in their bands; but for a pinned one.

        In a gap F hardly changes that way, which the search can see only if it is a coordinate.
        """
        if not self.finds_mu:
            return None
        against_mu = -self.joined([part.ansatz.uniform for part in self.parts], 0.0)
        return np.outer(against_mu, np.eye(len(against_mu))[-1])

    def order(self, x: Real) -> tuple[float, Real]:
        if self.system.exchange_weights:
            return exchange_field(self.parts, self.system.exchange_weights, x)
        return metallicity(self._watched_parts, x, self.omega[0])

    def vanishing(self, x: Real) -> float:
        """At T = 0 the metal has no fold: V² of a watched level at μ falls linearly to zero."""
        places = [(p.span.start, p.ansatz.central) for p in self._watched_parts if not self.T]
        return min(
            (x[start + central] for start, central in places if central is not None), default=np.inf
        )

    def admits(self, x: Real, control: float) -> bool:
        stars = (ansatz.star(x[span]) for _, ansatz, span in self.parts)  # made only if read
        return bool((self.confined(x, 2.0) == x).all()) and self.system.admits(stars)

    def confined(self, x: Real, room: float = 1.0) -> Real:
        """Clip a level that has diverged. So far out it no longer affects Σ, and F is flat."""
        if self.seeks_minima:
            return x
        farthest = room * _FAR * (self.magnitude(self.control) + abs(self.offset(x, self.model)))
        return np.clip(x, -farthest, farthest)

    @cached_property
    def _watched_parts(self) -> list[Part]:
        watched = self.watched or range(len(self.levels))
        return [p for p in self.parts if p.channel.orbital in watched and p.ansatz.count]

    # The functional

    def samples(self, points: Sequence[tuple[Real, float]]) -> list[Sample]:
        states = self._observed([(x, self.model_at(control)) for x, control in points])
        return [self._sample(x, control, state) for (x, control), state in zip(points, states)]

    def mismatch(self, sample: Sample) -> Real | None:
        """Return the baths' fields minus those of DMFT, and the excess of the density."""
        if not self.with_mismatch:
            return None
        results, x = sample.details.potential.impurities, sample.x
        fields = [result.dmft_field[:, -len(self.omega) :] / self.unit for result in results]
        wanted = [ansatz.flatten(channel.mean(fields)) for channel, ansatz, _ in self.parts]
        of_mu = x[-1] + sample.gradient[-1] if self.finds_mu else 0.0
        return self.features(x)[0] - self.joined(wanted, of_mu, sample.details.imbalance)

    def _observed(self, points: Sequence[tuple[Real, Model]]) -> list[Observables]:
        references = [self.reference(x, model) for x, model in points]
        asked = [
            request(
                self.route,
                reference,
                self._probes(model),
                model.t_prime,
                sketch=self.sketch,
                symmetric=self.has_no_accidental_symmetry(x),
            )
            for reference, (x, model) in zip(references, points)
        ]
        states = []
        for (x, model), reference, answer in zip(points, references, self.evaluate(asked)):
            system, mu, potential = (
                self.system_at(model),
                self.mu(x, model),
                Potential.unpack(answer),
            )
            squares = self.imbalance(x) ** 2 - self.density(self.offset(x, model), model) ** 2
            constant = model.U_neighbour * squares / 2
            states.append(Observables(system, model, mu, reference, potential, constant))
        return states

    def _probes(self, model: Model) -> Real:
        """The two lowest Matsubara frequencies come first. They tell a metal from an insulator."""
        lowest = self.first_frequency(model) * np.array([1.0, 3.0])
        return np.append(lowest, self.unit * self.omega) if self.with_mismatch else lowest

    def _sample(self, x: Real, control: float, state: Observables) -> Sample:
        model = state.model
        if self.fitted:
            here = self.but(model=model)
            misfits = here.misfits(here.demand(x, at_fixed_sigma=True), x)
            gradients = [misfit.gradient(x[p.span]) for misfit, p in zip(misfits, self.parts)]
        else:
            of_impurities = [result.gradient for result in state.potential.impurities]
            by_star = self.system.by_channel(of_impurities, [p.ansatz.count for p in self.parts])
            gradients = [p.ansatz.gradient(x[p.span], *by) for p, by in zip(self.parts, by_star)]
        density = self.density(self.offset(x, model), model)
        mu = (self.mu(x, model) - model.lattice.centre) / self.unit
        by_mu, by_imbalance = density - state.density if self.finds_mu else 0.0, 0.0
        if self.finds_imbalance:
            by_imbalance = model.U_neighbour / self.unit * (self.imbalance(x) - state.imbalance)
        slope = mu if self.axis.name == "density" else self._slope(x, control, state, density)
        value = state.omega / self.unit + (density * mu if model.mu is None else 0.0)
        return Sample(x, control, value, self.joined(gradients, by_mu, by_imbalance), slope, state)

    def _slope(self, x: Real, control: float, state: Observables, density: float) -> float:
        """Return ∂F/∂c at fixed x."""
        if self.axis.name == "T":
            return state.by_T * state.model.T / self.unit
        if self.axis.name == "t_prime":
            ends = [(x, self.model_at(control + step)) for step in (CONTROL_STEP, -CONTROL_STEP)]
            after, before = self._observed(ends)
            return (after.omega - before.omega) / (2 * CONTROL_STEP * self.unit)
        (strengths, local, mu, given, W), potential = self._linear_changes, state.potential
        slope = np.vdot(potential.by_local, local).real + self.system.spectators * mu
        for result, change in zip(potential.impurities, strengths):
            slope += result.by_interaction @ change
        imbalance = self.imbalance(x)
        by_W = (density**2 + imbalance**2) / 2 - imbalance * state.imbalance
        return float(slope) / self.system.sites + density * (mu - given) + W * by_W

    @cached_property
    def _linear_changes(self) -> tuple[Any, ...]:
        """What is linear in every other control.

        That is the strengths, the local matrix, the μ within it, a given μ, and U_neighbour.
        """

        def numbers(model: Model) -> tuple[Any, ...]:
            offset = 0.0 if model.mu is None or self.finds_mu else model.mu - model.middle
            bare = self.system.without_baths(model, offset)
            strengths = [impurity.interaction.strengths for impurity in bare.impurities]
            mu = model.middle - model.U_neighbour * model.orbitals + offset
            return np.array(strengths), bare.local, mu, model.mu or 0.0, model.U_neighbour

        pairs = zip(numbers(self.model_at(1.0)), numbers(self.model_at(0.0)))
        return tuple((after - before) / self.unit for after, before in pairs)
