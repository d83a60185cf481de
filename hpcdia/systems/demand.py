"""What DMFT asks of baths in blocks, and what it costs to miss that.

This is `stationary/demand.py` with matrices. All is in spreads, and ζ and the field are measured
as in a `Star`: from the impurity's own point of particle-hole symmetry.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.lattice.cell import Cell
from hpcdia.numerics.roots import rising_root
from hpcdia.potential.block_matsubara import averages_of, lattice_matrices, local_greens
from hpcdia.potential.block_reference import BlockReference
from hpcdia.stationary.demand import LEAST_SCATTERING, MU_STEP, TAIL
from hpcdia.stationary.fit import Misfit
from hpcdia.systems.layers import Layers, symmetric_basis

# In a step of DMFT, μ may leave this share of the error in the density that it found.
ROUGHLY = 1e-2


class BlockDemand(NamedTuple):
    """ζ and the level + Δ that goes with it, as [impurity][block, frequency, row, row]."""

    omega: Real
    shares: Real  # of each frequency in T Σ_n
    zeta: list[Complex]
    field: list[Complex]
    offset: float  # of μ, from `Model.middle`
    electrons: float  # in the cell
    emphasis: float = 0.0  # as for one row


class LatticeStep(NamedTuple):
    """The lattice's side of a DMFT step, with μ at `offset`."""

    cell: Cell
    reference: BlockReference
    omega: Real
    shares: Real
    offset: float
    unit: float

    def demand(self, zeta: list[Complex], change: float = 0.0) -> BlockDemand:
        """Return the demand after μ has moved by `change`, at fixed Σ."""
        unit, charge = self.unit, self.reference.charge
        reference = replace(self.reference, local=self.reference.local - unit * change * charge)
        A = lattice_matrices(reference, [unit * block for block in zeta], 1j * unit * self.omega)
        green = unit * np.array(
            [average.green for average in averages_of(self.cell, A, unit * self.omega)]
        )
        field = [
            block - np.linalg.inv(local_greens(reference, green, index)).mean(axis=0)
            for index, block in enumerate(zeta)
        ]
        excess = 2 * np.einsum("w,bwii,ii->", self.shares, green.real, charge)
        electrons = reference.functions + float(excess)
        return BlockDemand(self.omega, self.shares, zeta, field, self.offset + change, electrons)

    def mismatch(self, zeta: list[Complex], fields: list[Complex], demand: BlockDemand) -> float:
        """Return how many electrons the atoms have beyond impurities with these fields."""
        surplus = [
            np.linalg.inv(actual - asked) - np.linalg.inv(actual - field)
            for actual, asked, field in zip(zeta, demand.field, fields)
        ]
        traces = sum(
            np.einsum("bwii->w", surplus[p.impurity].real) for p in self.reference.placements
        )
        return float(2 * self.shares @ traces)

    def toward(self, zeta: list[Complex], electrons: float, response: float) -> BlockDemand:
        """Return the demand after a step of μ, for a dn/dμ that is `response` above this Σ's."""
        lack = electrons - self.demand(zeta).electrons
        change = self.filled(zeta, electrons, ROUGHLY).offset - self.offset
        return self.demand(zeta, change / (1 + response * change / lack) if change else 0.0)

    def filled(self, zeta: list[Complex], electrons: float, share: float) -> BlockDemand:
        """Return the demand at the μ that leaves a `share` of the error in the electrons."""
        moved = cache(partial(self.demand, zeta))
        return moved(
            rising_root(lambda change: moved(change).electrons - electrons, MU_STEP, share)
        )


def misfit_of(
    ansatz: Layers, x: Real, demand: BlockDemand, zeta: Complex, field: Complex, biased: bool
) -> Misfit:
    """Return what the fit of one channel minimises, with the weights that suit its bath x.

    They are those of `Demand.costs`. The weight of a frequency is the same for the whole matrix,
    and each sum has a row for each of its entries, so that no frame is preferred.
    """
    omega, shares, size = demand.omega, demand.shares, ansatz.size
    basis, bath_field = symmetric_basis(size), ansatz.star(x).field(1j * omega)
    local, green = np.linalg.inv(zeta - field), np.linalg.inv(zeta - bath_field)

    def mean(matrices: Complex) -> Complex:
        return matrices.trace(axis1=1, axis2=2) / size

    def modulus(matrices: Complex) -> Real:
        return np.linalg.norm(matrices, axis=(1, 2)) / size**0.5

    def sums(weights: Real, left: Complex, right: Complex) -> Complex:
        """Return the weights in Re Σ_ω weight (left δΔ right), as [entry, ω, entry of δΔ]."""
        return np.einsum("w,pab,wbc,qcd,wda->pwq", weights, basis, left, basis, right)

    scattering = np.maximum(mean(zeta).imag - omega, 0)
    scattering += LEAST_SCATTERING * omega / (1 + omega**2)
    each = modulus(green) * np.sqrt(shares * scattering / (omega - mean(bath_field).imag))
    outward = each * (omega / (1 + omega / 3)) ** demand.emphasis
    each = outward * np.linalg.norm(each) / np.linalg.norm(outward)
    filled = 0.5 + np.linalg.eigvalsh(2 * np.tensordot(shares, local.real, 1))
    carriers = 4 * np.abs(filled * (1 - filled)).mean() + 1e-4
    hartree = np.sqrt(shares @ (scattering * modulus(local))) / carriers
    unit = np.broadcast_to(np.eye(size, dtype=complex), zeta.shape)
    rows = [sums(2 * np.sqrt(hartree) * shares, local, green)]
    rows.append(sums(TAIL * np.linalg.norm(each) * (omega == omega[-1]), unit, unit))
    if biased:
        coherence = omega[0] / np.pi + omega[0] / (omega[0] + scattering[0])
        dynamic = zeta[-1].real - zeta.real - 1j * scattering[:, None, None] * unit
        rows.append(
            sums(2 * shares / np.sqrt(scattering[-1] * omega[-1] * coherence), green, dynamic)
        )
    weights = np.concatenate(rows).reshape(len(rows) * len(basis), -1)
    on_numbers = np.hstack([weights.imag, weights.real])
    on_each = np.tile(each.repeat(len(basis)), 2)
    return Misfit(ansatz, omega, ansatz.flatten(field), on_each, on_numbers)  # type: ignore[arg-type]
