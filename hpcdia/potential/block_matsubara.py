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
from hpcdia.impurity.matrix_valued.model import BlockImpurity, Star
from hpcdia.impurity.matrix_valued.solution import BlockSolution
from hpcdia.impurity.model import Purpose
from hpcdia.lattice.cell import Cell
from hpcdia.lattice.zone.cell_sum import Averages
from hpcdia.potential.block_reference import BlockPotential, BlockReference, BlockResult
from hpcdia.potential.frequencies import frequency_rule
from hpcdia.potential.thermal import free_levels

# At T = 0, Z is taken at this fraction of the lowest pole of G'.
_SLOPE_AT = 1e-3
# There the sum ends at these fractions of the lowest pole or level, or else of the spread.
# Further down, the rounding of a pole of Σ at μ would spread over its whole block.
_LOWEST, _LOWEST_IN_SPREADS = 1e-4, 1e-7
# And G_loc is compared with G' from so many spreads on.
_RESIDUAL_FROM = 0.01


def block_potential(
    cell: Cell,
    reference: BlockReference,
    probes: Real,
    gradient: bool,
    engine: Engine,
    tolerance: float,
) -> BlockPotential:
    """Return the functional. At T = 0, no bath level may lie at μ."""
    T, purpose = reference.T, Purpose.GRADIENT if gradient else Purpose.VALUES
    solutions = [
        BlockSolution(impurity, T, purpose, engine, tolerance) for impurity in reference.impurities
    ]
    omega, weights = _frequencies(cell, reference, solutions, probes)
    atoms = [
        _Atom(impurity, solution, reference, index, omega, weights)
        for index, (impurity, solution) in enumerate(zip(reference.impurities, solutions))
    ]
    half = reference.charge / 2
    A = lattice_matrices(reference, [atom.zeta for atom in atoms], 1j * omega)
    averages = averages_of(cell, A, omega, gradient)

    free = 2 * (reference.functions - sum(place.frame.shape[1] for place in reference.placements))
    summand = sum(average.logarithm for average in averages)
    for atom in atoms:
        atom.meet([average.green for average in averages])
        summand = summand + atom.copies * atom.logarithm
    total = float((reference.local * half).sum() - weights @ summand) - free * T * math.log(2)
    total += sum(atom.copies * atom.free_energy(T) for atom in atoms)
    error = sum(a.copies * a.solution.scalar.left_out for a in atoms) * (cell.spread + T)
    error += gradient * float(sum(weights @ average.error for average in averages))

    by_local = half + np.array(
        [np.tensordot(weights, average.green.real, 1) for average in averages]
    )
    by_interaction, stars = zip(*(atom.derivatives(T, gradient) for atom in atoms))
    by_T = 0.0
    if gradient and T:
        # Euler's theorem: Ω is of first degree in all energies and T together.
        energy = np.vdot(reference.local, by_local) + sum(weights @ a.kinetic for a in averages)
        for impurity, by_strengths, by_blocks in zip(reference.impurities, by_interaction, stars):
            energy += by_strengths @ impurity.interaction.strengths
            for block, (level, by_bath, V) in zip(impurity.blocks, by_blocks):
                energy += sum(map(np.vdot, block, (level, by_bath.diagonal(), V)))
        by_T = float(total - energy) / T
    elif gradient:
        by_T = -sum(a.copies * math.log(a.solution.scalar.degeneracy) for a in atoms)

    residual, felt = np.sum([atom.residuals(cell.spread) for atom in atoms], axis=0).tolist()
    blocks = tuple(atom.results(by_blocks, len(probes)) for atom, by_blocks in zip(atoms, stars))
    largest = max(atom.largest_residual(0 if T else _RESIDUAL_FROM * cell.spread) for atom in atoms)
    head = total, by_T, largest, residual, felt, error
    return BlockPotential(*head, np.array(by_interaction), by_local, blocks)


def impurities_alone(
    reference: BlockReference, probes: Real, engine: Engine, tolerance: float
) -> BlockPotential:
    """Return ζ at the probes. All else is empty or zero, since it takes a lattice."""
    nothing, blocks = np.zeros(0), []
    for impurity in reference.impurities:
        solution = BlockSolution(impurity, reference.T, Purpose.VALUES, engine, tolerance)
        green = solution.green(probes)[0]
        zeta = np.linalg.inv(green) + [block.field(1j * probes) for block in impurity.blocks]
        empty = Star(nothing, nothing, nothing), nothing, nothing, nothing
        blocks.append(tuple(BlockResult(*empty, 0 * block, block) for block in zeta))
    by_interaction = np.zeros((len(blocks), 0))
    return BlockPotential(0, 0, 0, 0, 0, 0, by_interaction, reference.local, tuple(blocks))


def lattice_matrices(reference: BlockReference, zetas: Sequence[Complex], z: Complex) -> Complex:
    """Return z − Σ − local on the cell, as [block, frequency, row, row], from each impurity's ζ."""
    free, charge = z[:, None, None], reference.charge
    A = np.asarray(free * np.eye(len(charge)) - reference.local[:, None], complex)
    for place in reference.placements:
        impurity, R = reference.impurities[place.impurity], reference.rows(place)
        hartree = impurity.interaction.half_filling
        A += R @ zetas[place.impurity][place.spins] @ R.T
        A -= free * (R @ R.T) + hartree * charge @ R @ R.T
    return A


def averages_of(cell: Cell, A: Complex, omega: Real, with_error: bool = False) -> list[Averages]:
    """Return the sums over k of each block. Equal spins need only one."""
    if len(A) == 2 and np.array_equal(*A):
        return [cell.average(A[0], omega, with_error)] * 2
    return [cell.average(block, omega, with_error) for block in A]


def local_greens(reference: BlockReference, green: Complex, impurity: int) -> Complex:
    """Return the cell's G at each place of an impurity, as [place, block, frequency, row, row]."""
    places = (place for place in reference.placements if place.impurity == impurity)
    return np.array([(R := reference.rows(place)).T @ green[place.spins] @ R for place in places])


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
        self.impurity, self.solution, self._place = impurity, solution, (reference, index)
        self._omega, self._weights = omega, weights
        self.copies = sum(place.impurity == index for place in reference.placements)
        blocks, self._pullback = solution.green(omega)
        self._green = np.array(blocks)
        self._field = np.array([block.field(1j * omega) for block in impurity.blocks])
        self.zeta = np.linalg.inv(self._green) + self._field
        self.logarithm = np.linalg.slogdet(self._green * omega[:, None, None])[1].sum(axis=0)

    def meet(self, lattice_green: Sequence[Complex]) -> None:
        """Take G_loc and M at each place, as [place, block, frequency, row, row]."""
        reference, index = self._place
        self._local = local_greens(reference, np.array(lattice_green), index)
        self._mismatch = self._field - self.zeta + np.linalg.inv(self._local)

    def free_energy(self, T: float) -> float:
        """Return Ω' − Ω_bath, and what the usual form of the interaction adds to the lattice."""
        bath = sum(float(free_levels(block.eps, T)[0].sum()) for block in self.impurity.blocks)
        return self.solution.scalar.free_energy - bath + self.impurity.interaction.constant

    def derivatives(self, T: float, wanted: bool) -> tuple[Real, list[Star]]:
        """Return those of Ω by the strengths and by each block, or zeros if not `wanted`.

        In place of `eps` stands the matrix among the bath levels.
        """
        impurity, copies, weights = self.impurity, self.copies, self._weights[:, None, None]
        if not wanted:
            zeros = [Star(0 * h, 0 * V @ V.T, 0 * V) for h, _, V in impurity.blocks]
            return np.zeros(len(impurity.interaction.strengths)), zeros
        M, unit = self._mismatch, np.eye(self.zeta.shape[-1])
        adjoint = -weights * np.linalg.solve(unit + M @ self._green, M).mean(axis=0)
        by_strengths, by_blocks = self._pullback(list((adjoint + adjoint.swapaxes(2, 3)) / 2))
        stars, weighted = [], weights * self._local.mean(axis=0)
        for (_, eps, V), star, local in zip(impurity.blocks, by_blocks, weighted):
            free = 1 / np.subtract.outer(1j * self._omega, eps)[..., None]
            pulled = free * (V @ local)
            hops = np.tensordot(pulled, free * V, ((0, 2), (0, 2))).real
            by_eps = star.eps - np.diag(free_levels(eps, T)[1]) - hops
            by_V = star.V - 2 * pulled.real.sum(axis=0)
            by_level = star.level - local.real.sum(axis=0)
            stars.append(Star(copies * by_level, copies * by_eps, copies * by_V))
        # The interaction also shifts the lattice's levels, by `Interaction.half_filling`.
        orbitals = impurity.orbitals
        excess = (
            weighted.real.sum(axis=1).diagonal(axis1=1, axis2=2).reshape(2, orbitals).sum(axis=1)
        )
        charge = excess[0] + (-1 if impurity.nambu else 1) * excess[1] + orbitals / 2
        by_strengths = by_strengths + charge * impurity.interaction.operators.hartree
        return copies * by_strengths, stars

    def residuals(self, spread: float) -> tuple[float, float]:
        """Return `bath_residuals` for matrices, with ρ = ‖1/G_loc − 1/G'‖² of each block."""
        rho = (np.abs(self._mismatch / spread) ** 2).sum(axis=(3, 4))
        measure = self._weights / (2 * spread) / (1 + (self._omega / spread) ** 2)
        terms = (rho / (1 + rho)).sum(axis=0) * measure / 2
        zeta, field = (
            matrix.imag.diagonal(0, 2, 3).mean(axis=2) for matrix in (self.zeta, self._field)
        )
        scattering = np.maximum(zeta - self._omega, 0)
        felt = scattering / (scattering + self._omega - field)
        return float(terms.sum()), float(np.vdot(terms, felt))

    def largest_residual(self, lowest: float) -> float:
        counted = (self._omega >= lowest) & (self._weights > 0)
        return float(np.abs(self._local - self._green)[:, :, counted].max())

    def results(self, gradients: Sequence[Star], probes: int) -> tuple[BlockResult, ...]:
        Z = np.linalg.inv(self.zeta[:, probes].imag / self._omega[probes])
        unit = np.eye(Z.shape[-1])
        density = unit / 2 + np.tensordot(self._green.real, self._weights, (1, 0))
        asked = (self._field - self._mismatch.mean(axis=0))[:, :probes]
        stars = [star._replace(eps=star.eps.diagonal()) for star in gradients]
        hops = [star.eps for star in gradients]
        return tuple(map(BlockResult, stars, hops, Z, density, asked, self.zeta[:, :probes]))


def _frequencies(
    cell: Cell, reference: BlockReference, solutions: Sequence[BlockSolution], probes: Real
) -> tuple[Real, Real]:
    """Return the probes, the frequency of Z and the nodes of the sum, with weights for ±ω."""
    T, reach = reference.T, 0.0
    for impurity in reference.impurities:
        # A state of the impurity can give up the energy of several electrons at once.
        one_body = 2 * impurity.orbitals * np.abs(impurity.one_body).sum(axis=1).max()
        reach = max(reach, impurity.interaction.reach + one_body)
    nodes, shares = frequency_rule(T, reach + np.abs(reference.local).sum(2).max() + cell.radius)
    first = np.pi * T
    if T == 0:
        levels = [block.eps for impurity in reference.impurities for block in impurity.blocks]
        sums = [solution.scalar.lehmann for solution in solutions]
        poles = [lehmann.energies[lehmann.weights > 1e-12] for lehmann in sums]
        lowest = np.abs(np.concatenate(poles)).min(initial=cell.spread)
        first = _SLOPE_AT * max(lowest, _LOWEST_IN_SPREADS * cell.spread)
        lowest = np.abs(np.concatenate(levels)).min(initial=lowest)
        end = nodes.searchsorted(min(_LOWEST * lowest, _LOWEST_IN_SPREADS * cell.spread))
        # The weights of the lower nodes fall geometrically, and the summand is constant there.
        nodes, shares = nodes[end:], np.append(shares[: end + 1].sum(), shares[end + 1 :])
    return np.concatenate([probes, [first], nodes]), np.append(
        np.zeros(len(probes) + 1), 2 * shares
    )
