"""The input and the output of the functional. Flavour 2m + σ is orbital m with spin σ."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.bath import Bath
from hpcdia.impurity.model import Impurity
from hpcdia.impurity.symmetry import Symmetry, symmetry_of
from hpcdia.lattice.base import Lattice
from hpcdia.model.interaction import Interaction

# At T = 0 a weaker coupling, in spreads, splits the ground state by less than LAPACK resolves.
_WEAKEST_AT_ZERO_T = 5e-7
# Levels that differ by less than this many spreads count as equal.
_SAME_LEVEL = 1e-14


@dataclass(frozen=True)
class Reference:
    """A lattice model and the impurity model that lends it a self-energy.

    Each flavour's chemical potential is measured from its particle-hole symmetric point: `shifts`
    is `Model.shifts` on the lattice, and `levels` = ε_c − `shifts` on the impurity.
    """

    interaction: Interaction
    T: float
    shifts: Real
    levels: Real
    baths: tuple[Bath, ...]
    staggered: bool = False  # the other sublattice has the spins exchanged

    @property
    def orbitals(self) -> int:
        return len(self.baths) // 2

    def reduced(self, lattice: Lattice) -> tuple[Reference, list[Real] | None]:
        """Return the same system with the smallest baths, and each map of `Bath.reduced`.

        There are no maps if the baths are reduced already, as those of a search usually are.
        """
        weakest = 0.0 if self.T else _WEAKEST_AT_ZERO_T * lattice.spread
        if all(bath.is_reduced(weakest) for bath in self.baths):
            return self, None
        baths, maps = zip(*(bath.reduced(weakest) for bath in self.baths))
        return self.with_baths(baths), list(maps)

    def with_baths(self, baths: Sequence[Bath]) -> Reference:
        head = self.interaction, self.T, self.shifts, self.levels
        return Reference(*head, tuple(baths), self.staggered)

    def impurity(self, lattice: Lattice) -> Impurity:
        """Return the impurity model. The baths must be reduced."""
        return Impurity.of(self.interaction, self.levels, self.baths, self.symmetry(lattice))

    def symmetry(self, lattice: Lattice) -> Symmetry:
        """Return the symmetry that lattice and impurity share. The baths must be reduced."""
        flavours, resolution = range(len(self.baths)), _SAME_LEVEL * lattice.spread
        shifts, levels, baths = self.shifts.tolist(), self.levels.tolist(), self.baths

        def first_like(f: int, sense: int) -> int:
            for g in flavours:
                apart = abs(shifts[f] - sense * shifts[g]) + abs(levels[f] - sense * levels[g])
                if apart > resolution or lattice.classes[f // 2] != lattice.classes[g // 2]:
                    continue
                if (sense == 1 and f == g) or baths[f].equals(baths[g], sense):
                    return g
            return -1

        twins = tuple(first_like(f, 1) for f in flavours)
        images = {f: first_like(f, -1) if lattice.symmetric else -1 for f in set(twins)}
        terms = self.interaction.operators, self.interaction.active
        lengths = tuple(len(bath.eps) for bath in baths)
        return symmetry_of(lengths, twins, tuple(images[twin] for twin in twins), *terms)

    def reach(self, lattice: Lattice) -> float:
        """Return a bound on the energy of any excitation, of the impurity or the lattice."""
        flavours = zip(self.shifts.tolist(), self.levels.tolist(), self.baths)
        one_body = max(abs(shift) + abs(level) + 2 * bath.size for shift, level, bath in flavours)
        return self.interaction.reach + self.orbitals * one_body + max(map(abs, lattice.edges))

    def pack(self) -> tuple[float, ...]:
        lengths = [len(bath.eps) for bath in self.baths]
        interaction = self.interaction.pack()
        head = self.T, self.staggered, len(lengths), len(interaction), *interaction, *lengths
        numbers = [*map(float, head), *self.shifts.tolist(), *self.levels.tolist()]
        for bath in self.baths:
            numbers += bath.eps.tolist() + bath.V.tolist()
        return tuple(numbers)

    @classmethod
    def unpack(cls, numbers: Sequence[float]) -> Reference:
        stream = iter(numbers)
        T, staggered, flavours, count = islice(stream, 4)
        interaction = Interaction.unpack(tuple(islice(stream, int(count))), int(flavours) // 2)
        lengths = [int(length) for length in islice(stream, int(flavours))]
        rest, start = np.array(list(stream)), 2 * len(lengths)
        shifts, levels, baths = rest[: len(lengths)], rest[len(lengths) : start], []
        for length in lengths:
            middle, end = start + length, start + 2 * length
            baths.append(Bath(rest[start:middle], rest[middle:end]))
            start = end
        return cls(interaction, T, shifts, levels, tuple(baths), bool(staggered))


@dataclass(frozen=True)
class Potential:
    """Ω, its partial derivative by each number of a `Reference`, and some diagnostics.

    Arrays run over the flavours, but for `by_interaction`, which follows `Interaction.strengths`.
    """

    omega: float
    by_T: float
    dmft_residual: float  # max |G_loc − G'|
    bath_residual: float  # R, in spreads
    felt_residual: float  # the part of R that Σ feels
    error: float  # of Ω, from what the engine has cut and from the lattice's k-sum
    by_interaction: Real
    by_shift: Real  # minus the lattice's density; if staggered, on the impurity's sublattice
    by_level: Real
    Z: Real
    impurity_density: Real
    by_eps: Real  # [flavour, longest bath], zero beyond a bath's length
    by_V: Real
    dmft_field: Complex  # [flavour, probe]: the Δ + ε_c that DMFT asks for, ζ − 1/G_loc
    zeta: Complex  # [flavour, probe]: iω + μ − Σ, from the flavour's mean level

    def pack(self) -> list[float]:
        """Return flat numbers. The first four give the shapes, and the rest is linear."""
        head = [len(self.by_interaction), *self.by_V.shape, self.zeta.shape[1]]
        head += [self.omega, self.by_T, self.dmft_residual, self.bath_residual]
        head += [self.felt_residual, self.error]
        flavours = self.by_shift, self.by_level, self.Z, self.impurity_density
        parts: list[ArrayLike] = [head, self.by_interaction, *flavours, self.by_eps, self.by_V]
        if self.zeta.size:
            parts.append(np.array([self.dmft_field, self.zeta], complex).view(float))
        return np.concatenate(parts, axis=None).tolist()

    @classmethod
    def unpack(cls, numbers: Sequence[float]) -> Potential:
        terms, flavours, longest, probes = map(round, numbers[:4])
        omega, by_T, largest, residual, felt, error = map(float, numbers[4:10])
        rest = np.array(numbers[10:], float)
        baths, fields = terms + 4 * flavours, terms + flavours * (4 + 2 * longest)
        by_shift, by_level, Z, density = rest[terms:baths].reshape(4, flavours)
        by_eps, by_V = rest[baths:fields].reshape(2, flavours, longest)
        field, zeta = rest[fields:].view(complex).reshape(2, flavours, probes)
        arrays = rest[:terms], by_shift, by_level, Z, density, by_eps, by_V
        return cls(omega, by_T, largest, residual, felt, error, *arrays, field, zeta)
