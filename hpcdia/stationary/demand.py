"""The lattice's side of a DMFT step: the hybridisation that it requires for a self-energy.

All is in spreads. Functions are [impurity][block, frequency, row, row], and are measured as in a
`Star`: from the impurity's own point of particle-hole symmetry.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.lattice.base import Lattice
from hpcdia.numerics.roots import rising_root
from hpcdia.numerics.stacks import diagonals, inverse, mean_of
from hpcdia.potential.hosts import host_of
from hpcdia.potential.reference import Reference

# The first step of μ toward a density.
_MU_STEP = 0.03
# The electrons of a cell that mark the edges of its gap, and the share of them that may be missed.
_SLIGHT, _ROUGHLY = 0.03, 0.1


class Demand(NamedTuple):
    """ζ = iω − Σ at the frequencies `omega`, and the level + Δ that goes with it."""

    omega: Real
    shares: Real  # of each frequency in T Σ_n
    zeta: list[Complex]
    field: list[Complex]
    offset: float  # of μ, from `Model.middle`
    electrons: float  # in the cell
    by_row: Real  # the electrons of each row of the cell, summed over its blocks, less half filling
    emphasis: float = 0.0  # a further power of ω in a fit's weights, which moves the levels outward


class LatticeStep:
    """The demands for one self-energy, as μ moves from the `offset` of a reference system."""

    def __init__(
        self,
        lattice: Lattice,
        reference: Reference,
        offset: float,
        rule: tuple[Real, Real],
        zeta: list[Complex],
        unit: float,
    ) -> None:
        self._lattice, self._reference, self._offset = lattice, reference, offset
        (self._omega, self._shares), self._zeta, self._unit = rule, zeta, unit
        self.moved = cache(self._moved)

    def _moved(self, change: float) -> Demand:
        """Return the demand after μ has moved by `change`, at fixed Σ."""
        unit, reference, structure = self._unit, self._reference, self._reference.structure
        if change:
            reference = replace(reference, local=reference.local - unit * change * structure.charge)
        zetas = [unit * zeta for zeta in self._zeta]
        response = host_of(self._lattice, reference).respond(zetas, unit * self._omega)
        fields = [mean_of(field) / unit for field in response.fields]
        excess = self._shares @ diagonals(response.green.real)
        electrons = structure.orbitals + 2 * unit * float(np.vdot(excess, structure.signs))
        by_row = 2 * unit * (excess * structure.signs).sum(axis=0)
        return Demand(
            self._omega,
            self._shares,
            self._zeta,
            fields,
            self._offset + change,
            electrons,
            by_row,
        )

    def filled(self, electrons: float, share: float, softness: float = 0.0) -> Demand:
        """Return the demand at the μ that leaves a `share` of the error in the electrons.

        Their wanted number falls by `softness` times the change of μ.
        """

        def excess(change: float) -> float:
            return self.moved(change).electrons - electrons + softness * change

        return self.moved(rising_root(excess, _MU_STEP, share))

    def centred(self, electrons: float) -> Demand:
        """Return the demand in the middle of a gap, between slight doping with either sign."""
        ends = (self.filled(electrons + side * _SLIGHT, _ROUGHLY).offset for side in (-1, 1))
        return self.moved(sum(ends) / 2 - self._offset)

    def within_gap(self, electrons: float, share: float, *, centre: bool = False) -> Demand:
        """In a gap, a density that is off by the bath's error must not push μ to the edge.

        With `centre`, a μ that has left the gap returns to its middle.
        """
        here, reference, error = self.moved(0.0), self._reference, 0.0
        if centre and abs(here.electrons - electrons) > _SLIGHT:
            return self.centred(electrons)
        for index, (zeta, wanted) in enumerate(zip(self._zeta, here.field)):
            bath = reference.impurities[index].stacked.field(1j * self._unit * self._omega)
            surplus = diagonals(inverse(zeta - wanted) - inverse(zeta - bath / self._unit)).real
            error += 2 * reference.copies(index) * float((self._shares @ surplus).sum())
        goal = np.clip(here.electrons, electrons - 2 * abs(error), electrons + 2 * abs(error))
        return self.filled(float(goal), share)

    def of_gas_of_pairs(self, electrons: float) -> Demand:
        """Bound pairs are a classical gas, whose density is set by Boltzmann's factor, not by Σ."""
        here, states = self.moved(0.0), 2 * self._reference.structure.orbitals
        shares = np.clip(np.array([electrons, here.electrons]) / states, 1e-9, 1 - 1e-9)
        goal, current = np.log(shares / (1 - shares))
        return here._replace(
            offset=here.offset + self._reference.T / self._unit * (goal - current) / 2
        )

    def of_condensate(self, electrons: float, share: float, response: float) -> Demand:
        """Condensed pairs follow μ through Σ, with a dn/dμ that is `response` above a fixed Σ's."""
        lack = electrons - self.moved(0.0).electrons
        change = self.filled(electrons, share).offset - self._offset
        return self.moved(change / (1 + response * change / lack) if change else 0.0)
