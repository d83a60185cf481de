"""The functional of a self-energy in blocks, as a sum over imaginary frequencies.

With F = level + Δ and ζ = 1/G' + F in each block, and h the lattice's local matrix,

    Ω = Σ_atoms (Ω' − Ω_bath) + Tr h/2 − 2T Σ_n Re[⟨ln det(ζ − h − H_k)⟩ + Σ_atoms ln det G']
    δ[…] = Tr (1 + M G')⁻¹ M δG' + Tr G_loc (δF − δh),    M = F − (ζ − 1/G_loc)

A function without interaction is an atom with G' = 1/iω and Ω' = −T ln 2.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.engines import Engine
from hpcdia.impurity.matrix_valued.model import BlockImpurity, Star, block_diagonal
from hpcdia.impurity.matrix_valued.solution import BlockSolution
from hpcdia.impurity.model import Purpose
from hpcdia.lattice.cell import Cell
from hpcdia.potential.block_reference import BlockPotential, BlockReference, BlockResult
from hpcdia.potential.frequencies import frequency_rule
from hpcdia.potential.thermal import free_levels

# At T = 0, Z is taken at this fraction of the lowest pole of G'.
_SLOPE_AT = 1e-3
# There the sum ends at these fractions of the lowest pole or level, or else of the spread.
# Further down, the rounding of a pole of Σ at μ would spread over its whole block.
_LOWEST, _LOWEST_IN_SPREADS = 1e-4, 1e-7


def block_potential(
    cell: Cell, reference: BlockReference, probes: Real, gradient: bool, engine: Engine
) -> BlockPotential:
    """Return the functional. At T = 0, no bath level may lie at μ."""
    T, purpose = reference.T, Purpose.GRADIENT if gradient else Purpose.VALUES
    solutions = [BlockSolution(one, T, purpose, engine) for one in reference.impurities]
    omega, weights = _frequencies(cell, reference, solutions, probes)
    atoms = [
        _Atom(impurity, solution, reference, index, omega, weights)
        for index, (impurity, solution) in enumerate(zip(reference.impurities, solutions))
    ]
    # Where the rows are holes, the local matrix has the opposite sign.
    signs = np.repeat([1.0, -1.0], reference.functions) if len(reference.local) == 1 else 1.0
    half = signs * np.eye(reference.local.shape[1]) / 2
    A = _lattice_matrices(reference, atoms, omega, 2 * half)
    if len(A) == 2 and np.array_equal(*A):
        averages = [cell.average(A[0], omega, gradient)] * 2
    else:
        averages = [cell.average(one, omega, gradient) for one in A]

    free = 2 * (reference.functions - sum(one.frame.shape[1] for one in reference.placements))
    summand = sum(one.logarithm for one in averages)
    for atom in atoms:
        atom.meet([one.green for one in averages])
        summand = summand + len(atom.frames) * atom.logarithm
    total = float((reference.local * half).sum() - weights @ summand) - free * T * math.log(2)
    total += sum(len(atom.frames) * atom.free_energy(T) for atom in atoms)
    error = sum(len(a.frames) * a.solution.scalar.left_out for a in atoms) * (cell.spread + T)
    error += gradient * float(sum(weights @ one.error for one in averages))

    by_local = half + np.array([np.tensordot(weights, one.green.real, 1) for one in averages])
    by_interaction, stars = zip(*(atom.derivatives(T, gradient) for atom in atoms))
    by_T = 0.0
    if gradient and T:
        # Euler's theorem: Ω is of first degree in all energies and T together.
        energy = np.vdot(reference.local, by_local) + sum(weights @ a.kinetic for a in averages)
        for impurity, by_strengths, own in zip(reference.impurities, by_interaction, stars):
            energy += impurity.interaction.strengths @ by_strengths
            energy += sum(sum(map(np.vdot, *pair)) for pair in zip(impurity.blocks, own))
        by_T = float(total - energy) / T
    elif gradient:
        by_T = -sum(len(a.frames) * math.log(a.solution.scalar.degeneracy) for a in atoms)

    residual = sum(atom.residual(cell.spread) for atom in atoms)
    blocks = tuple(atom.results(own, len(probes)) for atom, own in zip(atoms, stars))
    return BlockPotential(total, by_T, residual, error, np.array(by_interaction), by_local, blocks)


class _Atom:
    """An impurity at all its places. Arrays are [block, frequency, row, row]."""

    def __init__(
        self,
        impurity: BlockImpurity,
        solution: BlockSolution,
        reference: BlockReference,
        index: int,
        omega: Real,
        weights: Real,
    ) -> None:
        self.impurity, self.solution, self._omega, self._weights = (
            impurity,
            solution,
            omega,
            weights,
        )
        own = [one for one in reference.placements if one.impurity == index]
        self.frames = [block_diagonal([1.0 * one.frame] * (1 + impurity.nambu)) for one in own]
        self.orders = [slice(None, None, -1 if one.flipped else 1) for one in own]
        self._green = np.array(solution.green(omega))
        self._field = np.array([block.field(1j * omega) for block in impurity.blocks])
        self.zeta = np.linalg.inv(self._green) + self._field
        self.logarithm = np.linalg.slogdet(self._green * omega[:, None, None])[1].sum(axis=0)

    def meet(self, lattice_green: Sequence[Complex]) -> None:
        """Take G_loc and M at each place, as [place, block, frequency, row, row]."""
        whole = np.array(lattice_green)
        self._local = np.array([R.T @ whole[o] @ R for R, o in zip(self.frames, self.orders)])
        self._mismatch = self._field - self.zeta + np.linalg.inv(self._local)

    def free_energy(self, T: float) -> float:
        """Return Ω' − Ω_bath, and what the usual form of the interaction adds to the lattice."""
        interaction, orbitals = self.impurity.interaction, self.impurity.orbitals
        bath = sum(float(free_levels(block.eps, T)[0].sum()) for block in self.impurity.blocks)
        return self.solution.scalar.free_energy - bath + interaction.constant(orbitals)

    def derivatives(self, T: float, wanted: bool) -> tuple[Real, list[Star]]:
        """Return those of Ω by the strengths and by each block, or zeros if not `wanted`."""
        impurity, copies, weights = self.impurity, len(self.frames), self._weights[:, None, None]
        if not wanted:
            return np.zeros(4), [Star(*map(np.zeros_like, block)) for block in impurity.blocks]
        M, unit = self._mismatch, np.eye(self.zeta.shape[-1])
        adjoint = -weights * np.linalg.solve(unit + M @ self._green, M).mean(axis=0)
        by_strengths, own = self.solution.gradient(list((adjoint + adjoint.swapaxes(2, 3)) / 2))
        stars, weighted = [], weights * self._local.mean(axis=0)
        for (_, eps, V), star, local in zip(impurity.blocks, own, weighted):
            free = 1 / np.subtract.outer(1j * self._omega, eps)[..., None]
            pulled = free * (V @ local)
            by_eps = star.eps - free_levels(eps, T)[1] - (free * pulled * V).real.sum(axis=(0, 2))
            by_V = star.V - 2 * pulled.real.sum(axis=0)
            by_level = star.level - local.real.sum(axis=0)
            stars.append(Star(copies * by_level, copies * by_eps, copies * by_V))
        # The interaction also shifts the lattice's levels, by `Interaction.half_filling`.
        orbitals = impurity.orbitals
        excess = (
            weighted.real.sum(axis=1).diagonal(axis1=1, axis2=2).reshape(2, orbitals).sum(axis=1)
        )
        charge = excess[0] + (-1 if impurity.nambu else 1) * excess[1] + orbitals / 2
        by_strengths = by_strengths + charge * np.array([0.5, orbitals - 1, 0, 0])
        by_strengths[1:] *= impurity.kanamori
        return copies * by_strengths, stars

    def residual(self, spread: float) -> float:
        """Return T Σ ρ/(1 + ρ)/(1 + ω²) in spreads, with ρ = ‖1/G_loc − 1/G'‖² of each block."""
        rho = (np.abs(self._mismatch / spread) ** 2).sum(axis=(3, 4))
        measure = self._weights / (2 * spread) / (1 + (self._omega / spread) ** 2)
        return float((rho / (1 + rho)).sum(axis=(0, 1)) @ measure) / 2

    def results(self, gradients: Sequence[Star], probes: int) -> tuple[BlockResult, ...]:
        Z = np.linalg.inv(self.zeta[:, probes].imag / self._omega[probes])
        unit = np.eye(Z.shape[-1])
        density = unit / 2 + np.tensordot(self._green.real, self._weights, (1, 0))
        asked = (self._field - self._mismatch.mean(axis=0))[:, :probes]
        return tuple(map(BlockResult, gradients, Z, density, asked, self.zeta[:, :probes]))


def _lattice_matrices(
    reference: BlockReference, atoms: Sequence[_Atom], omega: Real, charge: Real
) -> Complex:
    """Return iω − Σ − local on the cell, as [block, frequency, row, row]."""
    free = 1j * omega[:, None, None]
    A = np.asarray(free * np.eye(len(charge)) - reference.local[:, None], complex)
    for atom in atoms:
        hartree = atom.impurity.interaction.half_filling(atom.impurity.orbitals)
        for R, order in zip(atom.frames, atom.orders):
            A += R @ atom.zeta[order] @ R.T - (free * np.eye(len(R)) + hartree * charge) @ R @ R.T
    return A


def _frequencies(
    cell: Cell, reference: BlockReference, solutions: Sequence[BlockSolution], probes: Real
) -> tuple[Real, Real]:
    """Return the probes, the frequency of Z and the nodes of the sum, with weights for ±ω."""
    T, reach = reference.T, 0.0
    for one in reference.impurities:
        U, charge, hund, pair = np.abs(one.interaction.strengths)
        # A state of the impurity can give up the energy of several electrons at once.
        own = U + 2 * (one.orbitals - 1) * (charge + hund + pair)
        reach = max(reach, own + 2 * one.orbitals * np.abs(one.one_body).sum(axis=1).max())
    nodes, shares = frequency_rule(T, reach + np.abs(reference.local).sum(2).max() + cell.radius)
    first = np.pi * T
    if T == 0:
        levels = [block.eps for one in reference.impurities for block in one.blocks]
        sums = [solution.scalar.lehmann for solution in solutions]
        poles = [one.energies[one.weights > 1e-12] for one in sums]
        lowest = np.abs(np.concatenate(poles)).min(initial=cell.spread)
        first = _SLOPE_AT * max(lowest, _LOWEST_IN_SPREADS * cell.spread)
        lowest = np.abs(np.concatenate(levels)).min(initial=lowest)
        end = nodes.searchsorted(min(_LOWEST * lowest, _LOWEST_IN_SPREADS * cell.spread))
        # The weights of the lower nodes fall geometrically, and the summand is constant there.
        nodes, shares = nodes[end:], np.append(shares[: end + 1].sum(), shares[end + 1 :])
    return np.concatenate([probes, [first], nodes]), np.append(
        np.zeros(len(probes) + 1), 2 * shares
    )
