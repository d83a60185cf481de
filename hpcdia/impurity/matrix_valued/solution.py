"""Ω', the blocks of G' and their adjoint, from the cheaper engine."""

from __future__ import annotations

from functools import partial
from typing import Callable

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.errors import InputError
from hpcdia.impurity.dense import DenseSolution
from hpcdia.impurity.engines import Engine, solve
from hpcdia.impurity.imaginary_axis import LehmannSums
from hpcdia.impurity.matrix_valued.basis import BlockBasis
from hpcdia.impurity.matrix_valued.model import BlockImpurity, Star, block_diagonal
from hpcdia.impurity.matrix_valued.separate import SeparateBasis
from hpcdia.impurity.matrix_valued.symmetry import asymmetry_allowed
from hpcdia.impurity.model import Pullback, Purpose
from hpcdia.impurity.poles import Poles
from hpcdia.impurity.ritz_poles import ritz_greens, ritz_self_energy
from hpcdia.model.cluster import MOST_PAIRED_SITES
from hpcdia.model.memory import MOST_SITES

MOST_ORBITALS = 4
_CHUNK = 1_000_000  # entries of the frequencies × poles table that are made at once

# Takes coefficients, and returns the derivatives of F = Ω' + Re Σ Tr(coefficient G'(iω)) by the
# strengths and by each block. In a returned `Star`, `level` is the symmetric matrix M for which
# δF = Σ M_ij δlevel_ij. `eps` is such a matrix too, for the hopping among the bath levels.
BlockPullback = Callable[[list[Complex]], tuple[Real, list[Star]]]


class BlockSolution:
    """An impurity at one temperature. Of its symmetry, only what keeps the matrix `kept` is used.

    `scalar` has Ω', and the poles of the channels from which G' is put together. With a `tolerance`
    the engine may cut states, and the pullback gives only the derivatives that keep the symmetry.
    """

    def __init__(
        self,
        impurity: BlockImpurity,
        T: float,
        purpose: Purpose,
        engine: Engine = Engine.CHEAPEST,
        tolerance: float = 0.0,
        kept: Complex | None = None,
    ) -> None:
        _check_size(impurity)
        self._impurity, self._question = impurity, (T, purpose, engine)
        self._basis = basis = SeparateBasis.of(impurity, kept) or BlockBasis(impurity, T, kept)
        # The search for the largest size passes through smaller ones, where it needs every digit.
        self._tolerance = tolerance if basis.system.sites == MOST_SITES else 0.0
        self.scalar = solve(basis, T, purpose, engine, self._tolerance)
        # If it is set, `scalar` has half of the transitions.
        self._particle_hole = basis.particle_hole(dense=isinstance(self.scalar, DenseSolution))

    def green(self, omega: Real) -> tuple[list[Complex], BlockPullback]:
        """Return each block of G'(iω), as [frequency, row, column], with its pullback."""
        channels, pullback = self.scalar.green(omega)
        green = self._whole(channels)
        blocks = self._blocks(green + self._mirrored(green.conj()))
        return blocks, partial(self._gradient, omega, pullback)

    def green_at(self, z: Complex) -> list[Complex]:
        """Return the same at any z, from poles or, near the real axis, unsettled Ritz values."""
        green = self._from_poles(z)
        if self._particle_hole is not None:
            green += self._mirrored(self._from_poles(-z))
        return self._blocks(green)

    def poles(self) -> tuple[list[Poles], list[Poles]] | None:
        """Return the poles of G' and of Σ for each flavour, or None if the rows mix."""
        if not isinstance(basis := self._basis, SeparateBasis):
            return None
        symmetry = basis.system.symmetry
        baths = [basis.baths[f] for f in symmetry.leaders]
        greens = ritz_greens(self.scalar.lehmann, baths, basis.system.norm)
        sigmas = list(map(ritz_self_energy, greens, basis.levels[symmetry.leaders], baths))
        return [greens[c] for c in symmetry.channels], [sigmas[c].poles for c in symmetry.channels]

    def resolution(self, reach: float) -> float:
        """Return how far from the real axis G' has settled to 1%, within ±`reach`; 0 if exact."""
        if (rough := self.scalar.coarser()) is None:
            return 0.0
        height = reach / 1000
        while height < reach:
            z = np.linspace(-reach, reach, 201) + 1j * height
            green = self._from_poles(z)
            if np.abs(self._from_poles(z, rough) - green).max() < 0.01 * np.abs(green).max():
                break
            height *= 1.5
        return height

    def _from_poles(self, z: Complex, lehmann: LehmannSums | None = None) -> Complex:
        lehmann, values = lehmann or self.scalar.lehmann, []
        positions = lehmann.energies * (1 if lehmann.signs is None else lehmann.signs)
        for chosen in lehmann.channels:
            x, weights = positions[chosen], lehmann.weights[chosen]
            parts = np.array_split(z, len(z) * len(x) // _CHUNK + 1)
            values.append(np.concatenate([1 / (part[:, None] - x) @ weights for part in parts]))
        return self._whole(np.array(values))

    def _whole(self, channels: Complex) -> Complex:
        return np.tensordot(channels.T, self._basis.patterns, 1)

    def _blocks(self, whole: Complex) -> list[Complex]:
        size = len(self._impurity.blocks[0].level)
        return [whole[:, i : i + size, i : i + size] for i in range(0, whole.shape[1], size)]

    def _mirrored(self, whole: Complex) -> Complex:
        """Return the half of G'(z) that `scalar` leaves out, from its own half at −z."""
        if self._particle_hole is None:
            return np.zeros_like(whole)
        signs = self._particle_hole.diagonal()[self._impurity.correlated]
        return -whole * np.outer(signs, signs)

    def _gradient(
        self, omega: Real, pullback: Pullback, coefficients: list[Complex]
    ) -> tuple[Real, list[Star]]:
        whole = block_diagonal(coefficients)
        sample = np.tensordot(2 + np.cos(np.arange(len(whole))), whole, 1)
        asymmetry = self._basis.asymmetry(sample)
        if self._particle_hole is not None:
            asymmetry = max(asymmetry, np.abs(self._mirrored(sample.conj()) - sample).max())
        if self._tolerance or asymmetry <= asymmetry_allowed(sample):
            return self._symmetric_gradient(pullback, whole + self._mirrored(whole.conj()))
        # The lattice has less symmetry than the impurity, so G' matters in more channels.
        lesser = BlockSolution(self._impurity, *self._question, kept=sample)
        return lesser._symmetric_gradient(lesser.scalar.green(omega)[1], whole)

    def _symmetric_gradient(
        self, pullback: Pullback, coefficients: Complex
    ) -> tuple[Real, list[Star]]:
        """The channels give the response to a symmetric δH, and there is none to any other."""
        by_channel = np.tensordot(self._basis.patterns, coefficients, ((1, 2), (1, 2)))
        by_strengths, matrix = self._basis.unfolded(pullback(by_channel))
        if self._particle_hole is not None:
            matrix = (matrix - self._particle_hole @ matrix @ self._particle_hole.T) / 2
        stars, end = [], 0
        for level, eps, _ in self._impurity.blocks:
            rows = slice(end, end + len(level))
            bath = slice(rows.stop, end := rows.stop + len(eps))
            stars.append(Star(matrix[rows, rows], matrix[bath, bath], 2 * matrix[bath, rows]))
        return by_strengths, stars


def _check_size(impurity: BlockImpurity) -> None:
    if impurity.orbitals > MOST_ORBITALS:
        raise InputError(f"an impurity has at most {MOST_ORBITALS} correlated sites or orbitals")
    if impurity.nambu and (sites := sum(impurity.modes) / 2) > MOST_PAIRED_SITES:
        raise InputError(
            f"the reference system has {sites:g} sites in all, "
            f"and at most {MOST_PAIRED_SITES} are supported with pairing"
        )
