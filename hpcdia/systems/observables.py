"""What the search and the rows read from a `Potential`. Extensive values are for one site."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from hpcdia.arrays import Complex, Index, Real
from hpcdia.model.model import Model
from hpcdia.model.order import DENSITY, MOMENT, Operator, Order
from hpcdia.numerics.stacks import adjoint, block_diagonal, inverse
from hpcdia.potential.reference import Placement, Reference
from hpcdia.potential.result import Potential
from hpcdia.systems.system import System


class Observables:
    """Ω includes μ × the spectators, since the search does not count them.

    An axis `orbital` runs over the orbitals of each inequivalent site in turn, with the spins of
    its impurity. The `probes` are the two lowest Matsubara frequencies, or stand in for them.
    """

    def __init__(
        self,
        system: System,
        model: Model,
        mu: float,
        reference: Reference,
        potential: Potential,
        constant: float = 0.0,
    ) -> None:
        """`constant` is what the Hartree term of U_neighbour adds to Ω."""
        self.system, self.model, self.reference, self.potential = (
            system,
            model,
            reference,
            potential,
        )
        sites = system.sites
        self.omega = (potential.omega + mu * system.spectators) / sites + constant
        self.by_T, self.error = potential.by_T / sites, potential.error / sites
        self.bath_residual = potential.bath_residual / sites
        self.felt_residual = potential.felt_residual / sites

    @cached_property
    def density(self) -> float:
        electrons = float(np.vdot(self.potential.by_local, self.reference.structure.charge).real)
        return (electrons - self.system.spectators) / self.system.sites

    @cached_property
    def density_matrix(self) -> Real:
        """The lattice's ⟨c†_i c_j⟩, as [spin, function, function]."""
        return self.reference.structure.by_spin(self.potential.by_local)

    def expectation(self, operator: Operator, pattern: Real) -> float:
        """Return that of an operator on spin, times a matrix among the cell's functions."""
        (up, down), by_local = self.density_matrix, self.potential.by_local
        spinors = by_local[0] if self.reference.structure.has_holes else block_diagonal([up, -down])
        halves = spinors.reshape(2, len(up), 2, len(up))
        return float(np.einsum("st,ij,sitj->", operator, pattern, halves)) / self.system.sites

    @cached_property
    def amplitude(self) -> float:
        """The size of the order parameter, which is 1 for a saturated moment or pair."""
        return min(self.amplitudes.values())

    @cached_property
    def amplitudes(self) -> dict[Order, float]:
        """That of each of the orders that coexist."""
        return {part: self.system.amplitude(self, part) for part in self.system.order.parts}

    @property
    def imbalance(self) -> float:
        """(n_A − n_B)/2, if the sublattices may differ."""
        signs = self.system.charge_signs
        return 0.0 if signs is None else self.expectation(DENSITY, np.diag(signs))

    @property
    def moment(self) -> float:
        """n↑ − n↓, on the impurity's sublattice if the cell holds only that."""
        return self.expectation(MOMENT, np.eye(self.system.functions))

    @property
    def cell_moments(self) -> Real:
        """n↑ − n↓ of each function in the magnetic cell."""
        moments = np.diag(self.density_matrix[0] - self.density_matrix[1])
        is_half = self.reference.doubled and not self.system.doubled
        return np.append(moments, -moments) if is_half else moments

    @cached_property
    def on_atoms(self) -> list[Real]:
        """The density matrix [spin, orbital, orbital] at each place, with its impurity's spins."""
        places, by_local = self.system.placements, self.potential.by_local
        if self.system.spinors:
            matrices = (adjoint(R := place.spinor_rows) @ by_local @ R for place in places)
            return [self.system.structure(m.shape[1] // 2).by_spin(m) for m in matrices]
        return [place.frame.T @ self.density_matrix[place.spins] @ place.frame for place in places]

    def on_spinors(self, place: Placement) -> Complex:
        """Return the density matrix at a place, with the rows of spin up first."""
        whole = (
            self.potential.by_local[0]
            if self.system.spinors
            else block_diagonal(self.density_matrix)
        )
        rows = np.kron(np.eye(2), place.frame)
        return rows.T @ whole @ rows

    @property
    def correlated_density(self) -> float:
        """The electrons on a site, without the ligands."""
        return (
            float(sum(n.trace(axis1=1, axis2=2).sum() for n in self.on_atoms)) / self.system.sites
        )

    @cached_property
    def by_interaction(self) -> Real:
        """The expectation of each term of the interaction, in its particle-hole symmetric form."""
        of_impurities = [result.by_interaction for result in self.potential.impurities]
        return np.add.reduce(of_impurities) / self.system.sites

    @property
    def double_occupancy(self) -> float:
        return float(self.by_interaction[0]) + self.correlated_density / 2

    @cached_property
    def orbitals(self) -> Index:
        """The number of each orbital on its own site."""
        counts = (len(self.system.site_shares(i)) for i in range(len(self.system.orbitals)))
        return np.concatenate([np.arange(count) for count in counts])

    @cached_property
    def densities(self) -> Real:
        """n[orbital, spin]. The orbitals share what the ligands hold beyond the spectators."""
        system, rest = self.system, self.density_matrix.trace(axis1=1, axis2=2)
        of_impurities = [np.zeros((count, 2)) for count in system.orbitals]
        for place, matrix in zip(system.placements, self.on_atoms):
            occupations = matrix.diagonal(0, 1, 2).T
            of_impurities[place.impurity] += occupations / system.copies(place.impurity)
            rest = rest - occupations.sum(axis=0)[place.spins]
        rest = np.full(2, rest.mean()) if system.spinors else rest  # a Kramers pair has no spin
        correlated = sum(place.frame.shape[1] for place in system.placements)
        return self._on_sites(of_impurities) + (rest - system.spectators / 2) / correlated

    @cached_property
    def Z(self) -> Real:
        """Z[orbital, spin]."""
        return self._diagonals([result.Z.real for result in self.potential.impurities], odd=False)

    @cached_property
    def zeta(self) -> Complex:
        """iω − Σ as [orbital, spin, probe], without the Hartree term of half filling."""
        return self._diagonals([result.zeta for result in self.potential.impurities])

    @cached_property
    def green(self) -> Complex:
        """G_loc[orbital, spin, probe]."""
        return self._diagonals([inverse(r.zeta - r.dmft_field) for r in self.potential.impurities])

    def inverse_green(self, omega: float) -> Complex:
        """Return 1/G_k + H_k on the cell, as [block, row, row], at the first probe ω."""
        zetas = [result.zeta[:, 0] for result in self.potential.impurities]
        sigma = self.reference.placed([1j * omega * np.eye(z.shape[-1]) - z for z in zetas])
        return 1j * omega * np.eye(sigma.shape[-1]) - self.reference.local - sigma

    def _diagonals(self, functions: list[np.ndarray], odd: bool = True) -> np.ndarray:
        pairs = zip(self.reference.impurities, functions)
        flavours = (impurity.structure.by_flavour(f, odd=odd) for impurity, f in pairs)
        return self._on_sites([f.reshape(len(f) // 2, 2, *f.shape[1:]) for f in flavours])

    def _on_sites(self, of_impurities: list[np.ndarray]) -> np.ndarray:
        shares = map(self.system.site_shares, range(len(of_impurities)))
        return np.concatenate([np.tensordot(s, f, 1) for s, f in zip(shares, of_impurities)])
