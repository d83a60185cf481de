"""The self-energy functional of a model, as a `Problem`.

x holds the parameters of one bath for each class of flavours. At a given density F = Ω + μn is
stationary in μ too, so μ is simply the last entry of x. All is in units of the lattice's spread,
so that no start, step or tolerance depends on the user's unit.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any, Callable

import numpy as np

from hpcdia.arrays import Complex, Index, Real
from hpcdia.impurity.bath import Bath
from hpcdia.lattice.cell import Cell, cell_of
from hpcdia.lattice.zone.coupled import SummedLattice
from hpcdia.model.model import Model
from hpcdia.model.symmetry import flavour_classes, is_polarised
from hpcdia.numerics.problem import Problem, Sample
from hpcdia.numerics.tolerances import CONTROL_STEP, LONGEST_STEP
from hpcdia.potential.reference import Potential, Reference
from hpcdia.potential.requests import Evaluator, Request, Route, request
from hpcdia.stationary.ansatz import General, Part, Symmetric
from hpcdia.stationary.axis import Axis
from hpcdia.stationary.demand import Demand, demand, demand_of_pairs, frequencies
from hpcdia.stationary.fit import Misfit
from hpcdia.stationary.seeds import Guess, Seed
from hpcdia.stationary.steering import metallicity, staggered_field

_FEATURES = 24
_LOWEST_FEATURE = 1e-6
# At T = 0 a gap or a Fermi liquid is recognised at this frequency.
_LOWEST_PROBE = 1e-5
# A level counts as diverged beyond this multiple of the model's largest energy.
_FAR = 2


@dataclass(frozen=True)
class BathProblem(Problem):
    """The control is one number of the model, which `axis` names."""

    model: Model
    evaluate: Evaluator
    levels: tuple[int, ...]  # in the bath of each orbital
    axis: Axis = Axis()  # noqa: RUF009
    pinned: bool = True  # keep a level near μ in each odd bath, and in each itinerant one
    fitted: bool = False  # solve DMFT's equations for a fitted bath, in place of ∂F/∂x = 0
    localised: tuple[int, ...] = ()  # the orbitals that are taken to have a Mott gap
    watched: tuple[int, ...] = ()  # the orbitals whose Mott transition q follows; by default, all
    route: Route = Route.MATSUBARA
    results_by: Route = Route.MATSUBARA
    with_mismatch: bool = False  # samples also hold DMFT's field at the frequencies `omega`

    def but(self, **changes: Any) -> BathProblem:
        return replace(self, **changes)

    def with_model(self, **changes: Any) -> BathProblem:
        return self.but(model=self.model.but(**changes))

    def resized(self, sites: int) -> BathProblem:
        return self.but(levels=(sites - 1,) * len(self.levels))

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

    @cached_property
    def unit(self) -> float:
        return self.model.base_lattice.spread

    @cached_property
    def T(self) -> float:
        return self.model.T / self.unit

    @property
    def sites(self) -> int:
        return max(self.levels) + 1

    @property
    def effort(self) -> int:
        """The total number of sites of a plain model whose corrector costs as much."""
        return self.model.correlated * self.sites

    @property
    def mott_scale(self) -> float:
        """The U of a Mott transition, over that of a single site."""
        return 1.0

    @property
    def is_bare(self) -> bool:
        """Whether this is a cluster with no bath, which has no fitted one to fall back on."""
        return bool(self.model.cluster) and self.sites == 1

    @property
    def is_one_band(self) -> bool:
        """Whether this is a single site of one band, whose phases are known beforehand."""
        return self.model.orbitals == 1 and not self.model.in_blocks

    @property
    def control(self) -> float:
        """The control at which the problem is the model's own."""
        return self.axis.control(self.model)

    def model_at(self, control: float) -> Model:
        return self._models(control)

    @cached_property
    def _models(self) -> Callable[[float], Model]:
        return lru_cache(maxsize=4)(partial(self.axis.moved, self.model))

    @cached_property
    def symmetric(self) -> bool:
        """Whether particle-hole symmetry fixes μ, at every value of the control."""
        model, kept = self.model, self.axis.name not in ("mu", "density", "t_prime")
        half_filled = model.mu is None and model.filling == model.orbitals
        return kept and half_filled and model.lattice.symmetric

    @cached_property
    def finds_mu(self) -> bool:
        return self.model.mu is None and self.axis.name != "mu" and not self.symmetric

    @cached_property
    def polarised(self) -> bool:
        return is_polarised(self.model) or self.axis.name == "field"

    @cached_property
    def seeks_minima(self) -> bool:
        return self.symmetric and not self.polarised

    @property
    def paired(self) -> bool:
        """Whether attraction has bound the electrons."""
        return bool(self.localised) and self.model.U < 0

    @property
    def is_biased(self) -> bool:
        """Whether a field acts on a free moment, whose 1/T response makes DMFT overshoot."""
        lopsided = not self.symmetric and (len(self.parts) > 1 or self.model.U < 0)
        return self.polarised or lopsided

    @property
    def roughness(self) -> float:
        return 1.0 if self.seeks_minima and len(self.parts) == 1 else 0.1

    @property
    def difference_step(self) -> float:
        """The density in a gap is noisy, and so at T = 0 is the force on a level close to μ."""
        return 5e-4 if self.finds_mu or not (self.T or self.seeks_minima) else 2e-5

    @cached_property
    def parts(self) -> list[Part]:
        parts, start = [], 0
        classes = flavour_classes(self.model, polarised=self.polarised, symmetric=self.symmetric)
        for members in classes:
            levels = self.levels[members.orbital]
            itinerant = levels > 0 and members.orbital not in self.localised
            pinned = self.pinned and (levels % 2 == 1 or itinerant)
            ansatz = Symmetric(levels) if self.seeks_minima else General(levels, pinned)
            parts.append(Part(members, ansatz, slice(start, start := start + ansatz.length)))
        return parts

    @cached_property
    def positive(self) -> Index:
        return np.concatenate([p.span.start + p.ansatz.positive for p in self.parts])

    @cached_property
    def omega(self) -> Real:
        """The frequencies at which two baths are compared."""
        first = np.pi * self.T
        return np.geomspace(max(first, _LOWEST_FEATURE), 30 * (1 + first), _FEATURES)

    def offset(self, x: Real, model: Model) -> float:
        """Return μ − `model.middle`, in spreads."""
        if self.finds_mu:
            return float(x[-1])
        return 0.0 if model.mu is None else (model.mu - model.middle) / self.unit

    def parameters(self, baths: Sequence[tuple[Bath, float]], offset: float) -> Real:
        """Return x, from the bath and the impurity's level of each part."""
        pieces = [part.ansatz.parameters(*bath) for part, bath in zip(self.parts, baths)]
        return np.concatenate([*pieces, [offset] if self.finds_mu else []])

    def converted(self, source: BathProblem, x: Real, offset: float) -> Real:
        """Return the baths x of a problem of this size as this one's, with the levels in order."""
        baths, levels = source.baths(x)
        flavours = [part.members.first for part in self.parts]
        return self.parameters([(baths[f], levels[f]) for f in flavours], offset)

    def baths(self, x: Real, unit: float = 1.0) -> tuple[tuple[Bath, ...], Real]:
        """Return the bath and the impurity's level of each flavour."""
        count = 2 * len(self.levels)
        baths, levels = {}, np.empty(count)
        for (flavours, mirrored), ansatz, span in self.parts:
            bath, level = ansatz.bath(x[span])
            bath = Bath(unit * bath.eps, unit * bath.V)
            for flavour in flavours:
                baths[flavour], levels[flavour] = bath, unit * level
            for flavour in mirrored:
                baths[flavour], levels[flavour] = Bath(-bath.eps, bath.V), -unit * level
        return tuple(baths[flavour] for flavour in range(count)), levels

    def reference(self, x: Real, model: Model) -> Reference:
        """Return the reference system, in the lattice's own unit."""
        baths, levels = self.baths(x, self.unit)
        shifts = model.shifts(self.unit * self.offset(x, model))
        staggered = model.phase_order.staggered
        return Reference(model.couplings, model.T, shifts, levels, baths, staggered)

    def name_of(self, part: int) -> str:
        """Return what tells the parameters of one part from those of the others."""
        members, words = self.parts[part].members, []
        if self.model.orbitals > 1:
            words.append(f"orbital {members.orbital}")
        if self.polarised:
            words.append(("up", "down")[members.first % 2])
        return " ".join(words)

    def guess(self, seed: Seed) -> Demand:
        """Return the hybridisation that DMFT requires for a seed's self-energy."""
        return Guess(self.model, seed).demand()

    def amplitude(self, potential: Potential) -> float:
        """Return the size of the order parameter: n↑ − n↓ on the impurity's sublattice."""
        return abs(float(potential.by_shift.reshape(-1, 2).sum(axis=0) @ [1, -1]))

    def cell_moments(self, potential: Potential) -> Real:
        """Return n↑ − n↓ of each function in the magnetic cell."""
        moments = potential.by_shift.reshape(-1, 2) @ [-1, 1]
        return np.append(moments, -moments) if self.model.phase_order.staggered else moments

    def inverse_green(self, sample: Sample) -> tuple[Cell, Complex] | None:
        """Return a cell whose bands are coupled, and its G⁻¹(k) + H_k as [spin, row, row].

        The frequency is the first Matsubara frequency. Separate bands have no such cell.
        """
        model = self.model_at(sample.control)
        if not isinstance(model.lattice, SummedLattice) or model.phase_order.staggered:
            return None
        zeta = sample.details.zeta[:, 0].reshape(-1, 2).T
        cell = cell_of(model.lattice)
        between = cell.on_site - np.diag(cell.on_site.diagonal())
        return cell, zeta[:, None] * np.eye(model.orbitals) - between

    def demand(self, x: Real, *, at_fixed_sigma: bool = False) -> Demand:
        """Solve the impurity, without the gradient, and return the hybridisation DMFT requires."""
        model = self.model
        asked = request(
            Route.DMFT, self.reference(x, model), self.unit * frequencies(model)[0], model.t_prime
        )
        potential = Potential.unpack(self.evaluate([asked])[0])
        zeta, goal = potential.zeta / self.unit, model.filling
        if not (self.finds_mu and goal):
            return demand(model, zeta, self.offset(x, model))
        if self.paired and not at_fixed_sigma:
            return demand_of_pairs(model, zeta, x[-1], goal)
        if len(self.localised) == model.orbitals and not at_fixed_sigma:
            # In a gap, a density that is off by the bath's error must not push μ to the edge.
            density = float(demand(model, zeta, x[-1]).densities.sum())
            slack = 2 * abs(density - potential.impurity_density.sum())
            goal = float(np.clip(density, goal - slack, goal + slack))
        return demand(model, zeta, x[-1], goal)

    def misfits(self, demand: Demand, x: Real) -> list[Misfit]:
        """Return what each part's fit minimises, with the weights that suit the baths x."""
        shifts, misfits = self.model.shifts(self.unit * demand.offset) / self.unit, []
        for members, ansatz, span in self.parts:
            (bath, level), flavour = ansatz.bath(x[span]), members.first
            field = bath.hybridisation(1j * demand.omega) + level + shifts[flavour]
            each, sums = demand.costs(flavour, field, self.is_biased)
            wanted = ansatz.flatten(demand.field[flavour] - shifts[flavour])
            weights = ansatz.flatten(each * (1 - 1j)), ansatz.flatten(sums.conj().T).T
            misfits.append(Misfit(ansatz, demand.omega, wanted, *weights))
        return misfits

    def spread_bath(self, demand: Demand, tilt: int) -> Real:
        """Return baths of the right strength, to start a fit from."""
        levels, widths = -self.model.shifts(self.unit * demand.offset), self.model.lattice.spreads
        baths = [
            ansatz.spread_out(
                widths[members.orbital] / self.unit, levels[members.first] / self.unit, tilt
            )
            for members, ansatz, _ in self.parts
        ]
        return np.concatenate([*baths, [demand.offset] if self.finds_mu else []])

    def samples(self, points: Sequence[tuple[Real, float]]) -> list[Sample]:
        models = [self.model_at(control) for _, control in points]
        asked = [self._request(x, model) for (x, _), model in zip(points, models)]
        return [
            self._sample(x, control, model, self._potential(answer, x, model))
            for (x, control), model, answer in zip(points, models, self.evaluate(asked))
        ]

    def features(self, x: Real) -> tuple[Real, Real]:
        fields = [ansatz.field(x[span], self.omega) for _, ansatz, span in self.parts]
        if len(fields) == 1 and not self.finds_mu:
            return fields[0]
        values = np.concatenate([*(field for field, _ in fields), x[-1:] if self.finds_mu else []])
        jacobian, row = np.zeros((len(values), len(x))), 0
        for part, (_, block) in zip(self.parts, fields):
            jacobian[row : (row := row + len(block)), part.span] = block
        if self.finds_mu:
            jacobian[-1, -1] = 1
        return values, jacobian

    def mismatch(self, sample: Sample) -> Real | None:
        """Return the baths' fields minus those of DMFT, and the excess of the density."""
        if not self.with_mismatch:
            return None
        wanted = [
            p.ansatz.flatten(field) for p, field in zip(self.parts, self._dmft_fields(sample))
        ]
        x, mu = sample.x, slice(len(sample.x) - self.finds_mu, None)
        return self.features(x)[0] - np.concatenate([*wanted, x[mu] + sample.gradient[mu]])

    def _dmft_fields(self, sample: Sample) -> list[Complex]:
        """Return the level + Δ that DMFT asks of each part, at the frequencies `omega`."""
        model = self.model_at(sample.control)
        shifts = model.shifts(self.unit * self.offset(sample.x, model))
        fields = (sample.details.dmft_field[:, -len(self.omega) :] - shifts[:, None]) / self.unit
        return [fields[part.members.first] for part in self.parts]

    def _frequency_weights(self, control: float) -> Real:
        """The weights follow the leading response δΣ δG of a metal and of an insulator."""
        omega, half = self.omega, max(self.strength(control) / 2, 1e-3)
        measure, scale = omega * np.log(omega[1] / omega[0]) / np.pi, 1 + half**2
        return np.sqrt(measure * scale) * 2 * half / (omega**2 + scale) ** 1.5

    def metric(self, x: Real, control: float) -> Real:
        omega, common, weights = self.omega, self._frequency_weights(control), []
        for members, ansatz, span in self.parts:
            field = ansatz.bath(x[span])[0].hybridisation(1j * omega)
            weight = common * (members.count / 2) ** 0.5 / (1 + abs(field) ** 2)
            weights += [weight] if self.seeks_minima else [weight, weight]
        return np.concatenate([*weights, [0.3] if self.finds_mu else []])

    def sizes(self, x: Real) -> Real:
        sizes = [ansatz.sizes(x[span], self.T) for _, ansatz, span in self.parts]
        return np.concatenate([*sizes, [1.0] if self.finds_mu else []])

    @cached_property
    def drift(self) -> Real | None:
        """Move the levels against μ, so that they stay in their bands; but for a pinned one.

        In a gap F hardly changes that way, which the search can see only if it is a coordinate.
        """
        if not self.finds_mu:
            return None
        against_mu = -np.concatenate([*(part.ansatz.uniform for part in self.parts), [0]])
        return np.outer(against_mu, np.eye(len(against_mu))[-1])

    def strength(self, control: float) -> float:
        """Return the largest coupling, in spreads."""
        return self.model_at(control).couplings.largest / self.unit

    def magnitude(self, control: float) -> float:
        return 4 + len(self.levels) * self.strength(control) + 4 * self.T

    def longest_step(self, control: float) -> float:
        if self.sites == 2 and self.T and (4 < control < 7 or len(self.levels) > 1):
            # Two sites can show two S-shapes close together.
            return 0.3 * max(1, abs(control) / 7) ** 1.5
        return LONGEST_STEP * max(1, abs(control) / 6) ** 1.5

    def order(self, x: Real) -> tuple[float, Real]:
        if self.model.phase_order.parameter:
            return staggered_field(self.parts, x)
        return metallicity(self._watched_parts, x, self.omega[0])

    def vanishing(self, x: Real) -> float:
        """At T = 0 the metal has no fold: V² of a watched level at μ falls linearly to zero."""
        places = [(p.span.start, p.ansatz.central) for p in self._watched_parts if not self.T]
        return min(
            (x[start + central] for start, central in places if central is not None), default=np.inf
        )

    def admits(self, x: Real, control: float) -> bool:
        return bool((self.confined(x, 2.0) == x).all())

    def confined(self, x: Real, room: float = 1.0) -> Real:
        """Clip a level that has diverged. So far out it no longer affects Σ, and F is flat."""
        if self.seeks_minima:
            return x
        farthest = room * _FAR * (self.magnitude(self.control) + abs(self.offset(x, self.model)))
        return np.clip(x, -farthest, farthest)

    @cached_property
    def _watched_parts(self) -> list[Part]:
        watched = self.watched or range(len(self.levels))
        return [p for p in self.parts if p.members.orbital in watched and p.ansatz.levels]

    def first_frequency(self, model: Model) -> float:
        """Return the first Matsubara frequency, or what stands in for it at T = 0."""
        return max(np.pi * model.T, _LOWEST_PROBE * self.unit)

    def _probes(self, model: Model) -> Real:
        """The two lowest Matsubara frequencies come first. They tell a metal from an insulator."""
        lowest = self.first_frequency(model) * np.array([1.0, 3.0])
        return np.append(lowest, self.unit * self.omega) if self.with_mismatch else lowest

    def _request(self, x: Real, model: Model) -> Request:
        return request(self.route, self.reference(x, model), self._probes(model), model.t_prime)

    def _potential(self, answer: Sequence[float], x: Real, model: Model) -> Potential:
        """Return the functional of one site, from the answer to a `_request`."""
        return Potential.unpack(answer)

    def _bath_gradients(self, x: Real, potential: Potential) -> list[Real]:
        """Return the derivatives of a site's Ω by the parameters of each part."""
        gradients = []
        for members, ansatz, span in self.parts:
            # Equivalent flavours have equal derivatives, and a mirrored level moves the other way.
            first, levels = members.first, slice(ansatz.levels)
            by_star = potential.by_level[first], potential.by_eps[first, levels]
            gradient = ansatz.gradient(x[span], *by_star, potential.by_V[first, levels])
            gradients.append(members.count * gradient)
        return gradients

    def _sample(self, x: Real, control: float, model: Model, potential: Potential) -> Sample:
        if self.fitted:
            gradients = self.but(model=model)._fit_gradients(x)
        else:
            gradients = self._bath_gradients(x, potential)
        value, density = potential.omega / self.unit, 0.0
        if model.mu is None:
            density = model.filling or 0.0
            value += density * self._mu_from_centre(x, model)
        if self.finds_mu:
            gradients.append(np.array([potential.by_shift.sum() + density]))
        slope = self._slope(x, control, model, potential, density)
        return Sample(x, control, value, np.concatenate(gradients), slope, potential)

    def _mu_from_centre(self, x: Real, model: Model) -> float:
        return (model.middle - model.lattice.centre) / self.unit + self.offset(x, model)

    def _fit_gradients(self, x: Real) -> list[Real]:
        demand = self.demand(x, at_fixed_sigma=True)
        return [
            misfit.gradient(x[p.span]) for misfit, p in zip(self.misfits(demand, x), self.parts)
        ]

    def _slope(
        self, x: Real, control: float, model: Model, potential: Potential, density: float
    ) -> float:
        """Return ∂F/∂c at fixed x."""
        if self.axis.name == "T":
            return potential.by_T * model.T / self.unit
        if self.axis.name == "density":
            return self._mu_from_centre(x, model)
        if self.axis.name == "t_prime":
            ends = [self.model_at(control + step) for step in (CONTROL_STEP, -CONTROL_STEP)]
            answers = self.evaluate([self._request(x, end) for end in ends])
            after, before = (self._potential(a, x, end).omega for a, end in zip(answers, ends))
            return (after - before) / (2 * CONTROL_STEP * self.unit)
        return self._linear_slope(potential, density)

    def _linear_slope(self, potential: Potential, density: float) -> float:
        strengths, shifts, middle = self._linear_changes
        slope = potential.by_interaction @ strengths + potential.by_shift @ shifts
        return float(slope) + density * middle

    @cached_property
    def _linear_changes(self) -> tuple[Real, Real, float]:
        """The reference system is linear in every other control: these are its derivatives."""

        def numbers(model: Model) -> Real:
            offset = 0.0 if model.mu is None else model.mu - model.middle
            return np.concatenate([model.couplings.strengths, model.shifts(offset), [model.middle]])

        change = (numbers(self.model_at(1.0)) - numbers(self.model_at(0.0))) / self.unit
        terms = len(self.model.couplings.strengths)
        return change[:terms], change[terms:-1], float(change[-1])
