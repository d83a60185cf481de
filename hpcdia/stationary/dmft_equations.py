"""DMFT's equations for a model's baths: the hybridisation that they require, and its misfit."""

from __future__ import annotations

from functools import cached_property

from hpcdia.arrays import Complex, Real
from hpcdia.potential.reference import Reference
from hpcdia.potential.requests import Evaluator, Route, request, zeta_in
from hpcdia.stationary.demand import Demand, LatticeStep
from hpcdia.stationary.misfit import AS_ANSWER, AS_START, Misfit, misfit_of
from hpcdia.stationary.parameters import BathParameters
from hpcdia.systems.seeds import Seed, without_neighbours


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
        model, omega = self.model, self.unit * self._rule[0]
        zeta, offset, is_filled = self.system.seeded(without_neighbours(model, seed), seed, omega)
        reference, offset = self.system.without_baths(model, offset), offset / self.unit
        if self.system.order.of_charge:  # one sublattice starts full, or the other empty
            density = self.density(offset, model)
            largest = max(min(density, 2 * model.orbitals - density), 0)
            reference = self.with_imbalance(reference, model.U_neighbour * largest)
        step = self._step(reference, offset, zeta)
        if is_filled or not self.finds_mu:
            return step.moved(0.0)
        if self.system.order.moves_electrons and seed.electrons and model.mu is None:
            return step.centred(self._electrons(offset))
        return step.filled(self._electrons(offset), self.system.density_slack, self._softness)

    def imbalance_in(self, demand: Demand) -> float:
        signs = self.system.charge_signs
        return 0.0 if signs is None else float(demand.by_row @ signs) / self.system.sites

    def demand(self, x: Real, *, at_fixed_sigma: bool = False) -> Demand:
        """Solve the impurities, and return the hybridisation that DMFT requires.

        Each impurity is a request of its own, so that idle ranks share them.
        """
        model, reference = self.model, self.reference(x, self.model)
        alone = map(reference.alone, range(len(reference.impurities)))
        omega = self.unit * self._rule[0]
        asked = [request(Route.DMFT, r, omega, model.t_prime, sketch=self.sketch) for r in alone]
        zeta = [zeta_in(answer) for answer in self.evaluate(asked)]
        step = self._step(reference, offset := self.offset(x, model), zeta)
        if not (self.finds_mu and (electrons := self._electrons(offset))):
            return step.moved(0.0)
        share = self.system.density_slack
        if at_fixed_sigma or self._softness:
            return step.filled(electrons, 0.0 if at_fixed_sigma else share, self._softness)
        if model.U < 0 and reference.structure.has_holes:
            return step.of_condensate(electrons, share, model.couplings.largest / self.unit / 2)
        if model.U < 0 and self.localised:
            return step.of_gas_of_pairs(electrons)
        if self.system.order.moves_electrons and not self.pinned:
            return step.within_gap(electrons, share, centre=True)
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

    def _electrons(self, offset: float) -> float:
        """Return those that the cell should have."""
        return self.system.sites * self.density(offset, self.model) + self.system.spectators

    @property
    def _softness(self) -> float:
        """By how much they fall as the offset rises, at a given μ with U_neighbour."""
        model = self.model
        return 0.0 if model.mu is None else self.system.sites * self.unit / model.U_neighbour

    def _step(self, reference: Reference, offset: float, zeta: list[Complex]) -> LatticeStep:
        lattice, in_spreads = self.system.lattice(self.model), [z / self.unit for z in zeta]
        return LatticeStep(lattice, reference, offset, self._rule, in_spreads, self.unit)
