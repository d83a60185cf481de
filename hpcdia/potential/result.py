"""The output of the functional."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.star import StarGradient
from hpcdia.numerics.packing import packed, unpacked
from hpcdia.potential.bath_error import BathError

_ARRAYS_OF_AN_IMPURITY = 6


class ImpurityResult(NamedTuple):
    """What belongs to one impurity. Σ is without the Hartree term of half filling."""

    by_interaction: Real  # by each of `Interaction.strengths`
    gradient: StarGradient
    Z: Real  # [block, row, row]: ω (Im ζ)⁻¹ at the first Matsubara frequency, or at ω → 0
    zeta: Complex  # [block, probe, row, row]: iω − Σ = 1/G′ + level + Δ
    dmft_field: Complex  # the same shape: the level + Δ that DMFT asks for, ζ − 1/G_loc


class Potential(NamedTuple):
    """Ω of one cell, its partial derivative by each number of a `Reference`, and diagnostics."""

    omega: float
    by_T: float
    dmft_residual: float  # max |G_loc − G′|
    bath_residual: float  # R in spreads, summed over the atoms and averaged over the spins
    felt_residual: float  # the part of R that Σ feels
    error: float  # of Ω, from what the engine has cut and from the lattice's k-sum
    by_local: Real  # the lattice's ⟨c†_j c_i⟩; for c↓† the diagonal is −n↓
    impurities: tuple[ImpurityResult, ...]
    bath_error: BathError  # summed over the atoms
    truncation: float = 0.0  # the error of an observable, from a selection of determinants
    is_short_of_memory: bool = False  # for that selection

    def pack(self) -> list[float]:
        """Return flat numbers: shapes, and values in which the result is linear."""
        arrays = [np.array([*self[:6], *self[-2:], *self.bath_error], float), self.by_local]
        for by_interaction, gradient, Z, *probed in self.impurities:
            arrays += [by_interaction, *gradient, Z, np.array(probed, complex)]
        return packed(arrays)

    @classmethod
    def unpack(cls, numbers: Sequence[float]) -> Potential:
        head, by_local, *rest = unpacked(numbers)
        results = []
        for start in range(0, len(rest), _ARRAYS_OF_AN_IMPURITY):
            by_interaction, level, bath, V, Z, probed = rest[start : start + _ARRAYS_OF_AN_IMPURITY]
            results.append(ImpurityResult(by_interaction, StarGradient(level, bath, V), Z, *probed))
        omega, by_T, largest, residual, felt, error, cut, is_short, *of_bath = head.tolist()
        diagnostics = largest, residual, felt, error
        cuts = BathError(*of_bath), cut, bool(is_short)
        return cls(omega, by_T, *diagnostics, by_local, tuple(results), *cuts)
