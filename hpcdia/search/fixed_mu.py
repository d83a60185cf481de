"""The transition along U at a fixed μ, where the insulator meets a doped metal."""

from __future__ import annotations

from dataclasses import replace

from hpcdia.errors import NoSuchBranch
from hpcdia.search.branch import Branch
from hpcdia.search.cusp import Cusp, find_cusp
from hpcdia.search.doping import Doping, density_of
from hpcdia.search.model import Model
from hpcdia.search.newton import ROUGH, Point, Precision, transfer
from hpcdia.search.phases import INSULATOR, METAL, Phases
from hpcdia.search.regime import Regime, critical_point, kinetic_energy

# By this U the lower Hubbard band has all but stopped moving, so μ is in the gap now or never.
_STRONG = 12.0


class PhasesAtMu(Phases):
    """The same two branches along U, each started from a doped solution in place of a seed."""

    @property
    def insulator_above(self) -> float:
        assert self.model.mu is not None
        return max(_STRONG, 2 * self.model.mu)

    def branch(self, label: str, toward: float = 0.0) -> Branch:
        if label not in self.branches:
            self._start(
                label, self.insulator_above if label == INSULATOR else self.metal_below, ROUGH
            )
        return self.branches[label]

    def _seed(self, model: Model, U: float, label: str, precision: Precision) -> Point:
        assert model.mu is not None
        doping = Doping(Phases(replace(model, mu=None)), U)
        point = (
            doping.insulator(model.mu)
            if label == INSULATOR
            else doping.at_mu(model.mu).popitem()[1]
        )
        if point is None or (label == INSULATOR and abs(density_of(point) - 1) > 1e-3):
            raise NoSuchBranch("this mu lies outside the Mott gap at any U")
        return transfer(point, model, U, precision)


def phases_of(model: Model, regime: Regime) -> Phases:
    return (Phases if model.mu is None else PhasesAtMu)(model, known=regime)


def cusp_of(model: Model) -> Cusp:
    """Return the critical point, at half filling or at the model's μ."""
    if model.mu is None:
        return critical_point(model)
    warm = PhasesAtMu(model.at(0.025 * kinetic_energy(model)), known=Regime(crossover=False))
    warm.branch(INSULATOR)  # without one there is nothing to find
    return find_cusp(warm.branch(METAL).knots[0], warm.model, warm.insulator_above)
