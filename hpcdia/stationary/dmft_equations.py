"""DMFT's equations for a model's baths: the hybridisation that they require, and its misfit."""

from __future__ import annotations

from functools import cached_property

from hpcdia.arrays import Complex, Real
from hpcdia.potential.reference import Reference
from hpcdia.potential.requests import Evaluator, Route, request, zeta_in
from hpcdia.stationary.demand import Demand, LatticeStep
from hpcdia.stationary.misfit import AS_ANSWER, AS_START, Misfit, misfit_of
from hpcdia.stationary.parameters import BathParameters
from hpcdia.systems.seeds import Seed


class DmftEquations(BathParameters):
    """The part of a `BathProblem` that DMFT iterates."""

    evaluate: Evaluator

    @property
    def is_biased(self) -> bool:
        """Whether a field acts on a free moment, whose 1/T response makes DMFT overshoot."""
        rows = sum(part.channel.size for part in self.parts)
        lopsided = not self.symmetric and (rows > 1 or self.model.U < 0)
        is_broken = self.polarised or bool(self.system.order.parameter)
        return (is_broken or lopsided) and not self.system.binds_singlets

    def guess(self, seed: Seed) -> Demand:
        """Return the hybridisation that DMFT requires for a seed's self-energy."""
        zeta, offset, is_filled = self.system.seeded(self.model, seed, self.unit * self._rule[0])
        step = self._step(self.system.without_baths(self.model, offset), offset / self.unit, zeta)
        if is_filled or not self.finds_mu:
            return step.moved(0.0)
        return step.filled(self._electrons, self.system.density_slack)

    def demand(self, x: Real, *, at_fixed_sigma: bool = False) -> Demand:
        """Solve the impurities, and return the hybridisation that DMFT requires.

        Each impurity is a request of its own, so that idle ranks share them.
        """
        model, reference = self.model, self.reference(x, self.model)
        alone = map(reference.alone, range(len(reference.impurities)))
        omega = self.unit * self._rule[0]
        asked = [request(Route.DMFT, r, omega, model.t_prime, sketch=self.sketch) for r in alone]
        zeta = [zeta_in(answer) for answer in self.evaluate(asked)]
        step = self._step(reference, self.offset(x, model), zeta)
        if not (self.finds_mu and self._electrons):
            return step.moved(0.0)
        electrons, share = self._electrons, self.system.density_slack
        if at_fixed_sigma:
            return step.filled(electrons, 0.0)
        if model.U < 0 and reference.structure.has_holes:
            return step.of_condensate(electrons, share, model.couplings.largest / self.unit / 2)
        if model.U < 0 and self.localised:
            return step.of_gas_of_pairs(electrons)
        if len(self.localised) == model.orbitals or (self.is_selected and not self.pinned):
            return step.within_gap(electrons, share)
        return step.filled(electrons, share)

    def misfits(self, demand: Demand, x: Real) -> list[Misfit]:
        """Return what each part's fit minimises, with the weights that suit the baths x."""
        wanted, emphasis = self.system.to_fit(self.model, demand.field, demand.emphasis)
        demand, biased = demand._replace(field=wanted, emphasis=emphasis), self.is_biased
        floors = AS_ANSWER if self.is_selected else AS_START
        return [
            misfit_of(c, ansatz, x[span], demand, self.T, biased, floors)
            for c, ansatz, span in self.parts
        ]

    @cached_property
    def _rule(self) -> tuple[Real, Real]:
        return self.system.frequencies(self.model)

    @property
    def _electrons(self) -> float:
        """Those of the cell, at the density that is asked for."""
        return self.system.sites * (self.model.filling or 0) + self.system.spectators

    def _step(self, reference: Reference, offset: float, zeta: list[Complex]) -> LatticeStep:
        lattice, in_spreads = self.system.lattice(self.model), [z / self.unit for z in zeta]
        return LatticeStep(lattice, reference, offset, self._rule, in_spreads, self.unit)
