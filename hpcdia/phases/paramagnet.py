"""The paramagnetic solutions of a model: the strategies, in the order in which they are tried.

| Model | Strategy |
| --- | --- |
| One half-filled band | Its critical point says which branches there are; each is followed in U |
| Far from any transition | One cold start |
| At a whole filling | Each phase is followed in U from where it is certain |
| At a given μ | The insulator is followed in μ from its gap, and the metal from a doped band |
| Whatever that leaves open | A cold start from each seed |
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from hpcdia.continuation.fold import End
from hpcdia.errors import NoSolution, NotConverged
from hpcdia.phases.anchors import DOPED, along_mu, along_U, is_surely_metal, seeds_of, watching
from hpcdia.phases.criticality import INSULATOR_ABOVE, is_hot, kinetic_energy
from hpcdia.phases.distinct import distinct, labelled_by_criterion
from hpcdia.phases.gap import gap_edge, in_gap
from hpcdia.phases.labels import (
    CROSSOVER,
    INSULATOR,
    METAL,
    Found,
    densities_of,
    density_of,
    gapped_orbitals,
    is_saturated,
    least_weight,
    mu_of,
)
from hpcdia.phases.mott import MOTT, MottTransition, known_criticality
from hpcdia.phases.phase import Phase, continued
from hpcdia.phases.state import SearchState
from hpcdia.phases.transition import at_its_size
from hpcdia.stationary.axis import Axis
from hpcdia.stationary.dmft import Dmft
from hpcdia.stationary.functional import Functional
from hpcdia.stationary.newton import Point
from hpcdia.stationary.seeds import Seed
from hpcdia.stationary.start import cold_start, cooled, is_biased, smallest_size

# A localised phase at T = 0 is the limit from this temperature and twice it. Its ground states are
# degenerate, and in a field or among unequal orbitals they keep unequal weights in that limit.
# There the search is ill-conditioned as 1/T, so it stops at the higher of the two.
_COLDEST, _COLDEST_BIASED = 5e-4, 2e-3
# An insulator that has taken this share of carriers without a fold has none.
_MELTED = 0.025
_UNLABELLED = ""


class Paramagnet:
    """`problem` has the model, and the axis along which a chain of points runs."""

    def __init__(self, problem: Functional, state: SearchState) -> None:
        self.problem, self.state, self.model = problem, state, problem.model
        self.small = problem.resized(smallest_size(problem))
        self._along_U = problem.but(axis=Axis("U", -1.0 if self.model.U < 0 else 1.0))

    @property
    def is_plain(self) -> bool:
        """Whether this is one band without field, whose Mott transition is the well-known one."""
        model = self.model
        return model.orbitals == 1 and not model.field and (model.U >= 0 or self.problem.symmetric)

    def solutions(self, *, metastable: bool = True) -> list[Found]:
        if self.is_plain and self.model.filling == 1:
            return self._half_filled(metastable)
        paired = self.model.U < 0 and not is_hot(self.problem)
        paired = (
            paired
            and -self.model.U
            > INSULATOR_ABOVE
            * kinetic_energy(self.problem)
            * self.problem.unit
            * self.model.orbitals
        )
        first = None if paired else self._started(Seed(), self.small)
        if first and self.is_alone(first):
            found = self._enlarged(first, Seed())
        else:
            found = self._each_phase(first) or self._enlarged(first, Seed())
            # With every flavour empty or full, any bath is stationary: only DMFT can vouch for it.
            found = [one for one in found if not is_saturated(one.point)] or found
        if self.model.field or (self.model.U < 0 and self.model.mu is not None):
            found += self._polarised(found)
        if not found:
            raise NotConverged("no stationary point was found beside any solution of DMFT")
        return self._labelled(distinct(found))

    def is_alone(self, metal: Point) -> bool:
        """Tell whether a point shows that no localised phase can exist beside it."""
        model, orbitals = self.model, self.model.orbitals
        if is_hot(self.problem) or not any(model.couplings[:4]):
            return True
        if model.U < 0:
            return -model.U < 1.5 * self.problem.unit
        filling = densities_of(metal).sum(axis=1)
        doping = abs(filling.sum() - self.electrons(metal))
        selective = len(set(model.lattice.classes)) > 1 and np.abs(filling - 1).min() < DOPED
        light = least_weight(metal) > 0.2 + 0.15 * orbitals and not gapped_orbitals(metal)
        return light or (doping > DOPED * min(orbitals, 2) and not selective)

    def electrons(self, point: Point | None) -> int:
        """Return the nearest filling that can have a Mott gap."""
        model = self.model
        density = model.filling or (density_of(point) if point else model.orbitals)
        return int(np.clip(round(density), 1, 2 * model.orbitals - 1))

    def mott(self, *, small: bool = False) -> MottTransition:
        """Return the transition of the same band at half filling."""
        problem = self._along_U.with_model(mu=None, density=None)
        problem = problem.resized(self.small.sites) if small else problem
        unstable = known_criticality(problem, self.state).unstable_range
        return MottTransition(problem, self.state, unstable)

    def doped(self, electrons: int, side: int = 0) -> tuple[Phase, Phase] | None:
        """Return the metal and the insulator along μ, unless no insulator has this filling."""
        whole = self.small.with_model(mu=None, density=electrons).but(axis=Axis())
        insulators = [f for f in Paramagnet(whole, self.state).solutions() if f.branch == INSULATOR]
        if not insulators:
            return None
        start = insulators[0].point
        side = side or (1 if (self.model.mu or 0) > mu_of(start) else -1)
        seed = seeds_of(self.model, electrons)[-1]
        if at_its_size(start.problem, seed).levels != start.problem.levels:
            return None  # only the metal's seed has found it, and its bath does not fit
        metal, insulator = along_mu(
            self.problem.with_model(T=start.problem.model.T), start, seed, side, self.state
        )
        problem = at_its_size(metal.problem.with_model(T=self.model.T), Seed())
        return replace(metal, problem=problem), replace(
            insulator, problem=at_its_size(insulator.problem, seed)
        )

    def insulator_end(self, insulator: Phase) -> End | None:
        """Return where the insulator ends along μ, or None if it turns into a metal smoothly."""
        if insulator.problem.T == 0:
            return gap_edge(insulator)
        branch, whole = insulator.branch(), insulator.seed.electrons or 0
        while not branch.end and abs(abs(branch.points[-1].slope) - whole) < _MELTED * whole:
            branch.grow(-np.inf)
        return branch.end

    def end(self, label: str) -> tuple[str, float]:
        """Return the name and the value of the number at which the metal or the insulator ends."""
        model, electrons = self.model, self.electrons(self._started(Seed(), self.small))
        if model.filling != electrons and model.U > 0:
            side = 0 if model.filling is None else 1 if model.filling > electrons else -1
            if phases := self.doped(electrons, side):
                end = phases[0].end() if label == METAL else self.insulator_end(phases[1])
                if end:
                    return "mu", phases[0].problem.axis.value(model, end.control)
        if self.is_plain:
            end = self.mott().end(label)
        elif model.filling == electrons and model.T:
            seed, heading = (Seed(), 1) if label == METAL else (seeds_of(model, electrons)[-1], -1)
            end = along_U(self._along_U, seed, heading, electrons, self.state).end()
        else:
            end = None
        if end is None:
            raise NotConverged("the end of the branch is not known")
        return "Uc2" if label == METAL else "Uc1", self._along_U.axis.value(model, end.control)

    def _half_filled(self, metastable: bool) -> list[Found]:
        mott, U = self.mott(), self._along_U.control
        if known_criticality(mott.problem, self.state).above:
            return [Found(CROSSOVER, mott.crossover(U))]
        try:
            return [Found(*pair) for pair in mott.solutions(U, metastable=metastable).items()]
        except NotConverged:
            if self.problem.symmetric or not (found := self._seeded([Seed(), MOTT])):
                raise
        return labelled_by_criterion(distinct(found))

    def _each_phase(self, first: Point | None) -> list[Found]:
        model, electrons = self.model, self.electrons(first)
        seeds = seeds_of(model, electrons)
        found: list[Found] = []
        with suppress(NotConverged):
            if self.problem.sites > 2 and (model.U < 0 or (model.field and model.orbitals == 1)):
                pass  # soft or rigid modes would end a continuation before its phase
            elif model.filling == electrons or (model.U < 0 and model.mu is None):
                return self._followed_in_U(first, seeds, electrons)
            elif model.mu is not None and model.U > 0:
                found = self._followed_in_mu(first, electrons)
                if found:
                    return found + self._seeded(seeds[1:-1])
        if model.mu is None and model.U > 0 and model.filling != electrons:
            seeds = seeds[:-1]  # an insulator holds next to no carriers
        return self._enlarged(first, Seed()) + self._seeded(seeds[1:])

    def _followed_in_U(
        self, first: Point | None, seeds: Sequence[Seed], electrons: int
    ) -> list[Found]:
        found, U = [], self._along_U.control
        for index, seed in enumerate(seeds):
            if not seed.localised and first and is_surely_metal(first):
                found += self._enlarged(first, seed)
                continue
            for heading, other in ((1, index + 1), (-1, index - 1)):
                if 0 <= other < len(seeds):
                    pair = sorted((seed, seeds[other]), key=lambda one: len(one.localised))
                    problem = watching(self._suited(self._along_U, seed), *pair)
                    if not (point := along_U(problem, seed, heading, electrons, self.state).at(U)):
                        break
            else:
                assert point
                found.append(self._at_own_T(point))
        return found

    def _followed_in_mu(self, first: Point | None, electrons: int) -> list[Found]:
        if not (phases := self.doped(electrons)):
            return []
        metal, insulator = phases
        control = metal.problem.axis.control(self.model)
        point = insulator.at(control) if insulator.problem.T else in_gap(insulator, control)
        found = [self._at_own_T(point)._replace(branch=INSULATOR)] if point else []
        if first and is_surely_metal(first):
            return self._enlarged(first, Seed()) + found
        point = metal.at(control)
        return [Found(METAL, point), *found] if point else found

    def _polarised(self, found: Sequence[Found]) -> list[Found]:
        """A field can make the moment jump, and attraction the density."""
        model = self.model
        if is_hot(self.problem) and found:
            return []
        seed = Seed(polarised=True, electrons=self.electrons(None))
        if model.mu is None and model.filling != seed.electrons:
            seed = Seed(polarised=True)
        small = self.small.but(pinned=seed.is_metal)
        dmft = Dmft(small, seed)
        dmft.iterate(dmft.first_bath())
        if found and not dmft.has_settled():
            return []
        if any(
            np.abs(densities_of(one.point).ravel() - dmft.densities).max() < 0.03 for one in found
        ):
            return []
        point = self._started(seed, small)
        if point and np.abs(densities_of(point).ravel() - dmft.densities).max() > 0.3:
            return []  # Newton's method has strayed from DMFT
        return self._enlarged(point, seed)

    def _seeded(self, seeds: Sequence[Seed]) -> list[Found]:
        """Return what a cold start gives from each seed, unless a localised one melts."""
        found = []
        for seed in seeds:
            point = self._started(seed, self.small)
            if point and (not seed.localised or gapped_orbitals(point)):
                found += self._enlarged(point, seed)
        return found

    def _suited(self, problem: Functional, seed: Seed) -> Functional:
        """Return the problem in which a seed's phase is solved. That differs only at T = 0."""
        if seed.localised and problem.T == 0 and not self.is_plain:
            return problem.at(_COLDEST_BIASED if is_biased(problem) else _COLDEST)
        return problem if seed.polarised else at_its_size(problem, seed)

    def _started(self, seed: Seed, problem: Functional) -> Point | None:
        with suppress(NotConverged):
            problem = self._suited(problem, seed)
            return continued(problem, seed, self.state, intact=bool(seed.localised))
        return None

    def _enlarged(self, small: Point | None, seed: Seed) -> list[Found]:
        if small is None:
            return []
        if self.small.sites < self.problem.sites:
            problem = self._suited(self.problem.but(pinned=small.problem.pinned), seed)
            if problem.levels != small.problem.levels:
                small = continued(problem, seed, self.state, small)
        return [self._at_own_T(small)]

    def _at_own_T(self, point: Point) -> Found:
        if point.problem.T == self.problem.T:
            return Found(_UNLABELLED, point)
        problem = point.problem.moved(point.sample.control).at(0.0)
        if len(problem.parts) == 1 and not is_biased(problem):
            # The degenerate states keep equal weights, so T = 0 itself can be solved.
            seed = seeds_of(self.model, self.electrons(point))[-1]
            with suppress(NotConverged):
                exact = cold_start(at_its_size(problem, seed), seed)
                if gapped_orbitals(exact) and abs(density_of(exact) - density_of(point)) < 1e-6:
                    return Found(_UNLABELLED, exact)
        warmer = cooled(point, point.problem.moved(point.sample.control).at(2 * point.problem.T))
        return Found(_UNLABELLED, point, warmer=warmer)

    def _labelled(self, found: list[Found]) -> list[Found]:
        if len(found) == 1 and self._is_crossover(found[0]):
            return [found[0]._replace(branch=CROSSOVER)]
        if self.is_plain and all(one.branch for one in found):
            return found
        return labelled_by_criterion(found)

    def _is_crossover(self, lone: Found) -> bool:
        """Tell whether no transition separates metal and insulator, at this T and U."""
        if not self.is_plain or self.model.T == 0:
            return is_hot(self.problem)
        mott = self.mott(small=True)
        if known_criticality(mott.problem, self.state).above:
            return True
        with suppress(NoSolution):
            if mott.point(METAL, self._along_U.control) is None:
                side = 1 if density_of(lone.point) > 1 else -1
                phases = Paramagnet(self.small, self.state).doped(1, side)
                return phases is not None and self.insulator_end(phases[1]) is None
        return False
