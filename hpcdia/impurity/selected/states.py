"""The lowest states of one sector, in a set of determinants that grows toward them.

Those outside the set get their amplitudes and their energy from perturbation theory. The largest
enter the next set, and the rest measure the error.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.impurity.selected import kernels
from hpcdia.impurity.selected.solvers import lowest_levels, overlaps
from hpcdia.impurity.selected.space import Hamiltonian, Space, one_electron

# Of the least amplitude in a set, times the scale: the floor of a contribution to the determinants
# outside, and the residual of a state.
FLOOR, _RESIDUAL = 0.02, 0.3
_SEED_AMPLITUDE = 0.01
_SETTLED = 0.03  # a set is final if a selection would add less than this share


@dataclass(frozen=True, eq=False)
class States:
    """`cut` is about the least amplitude that the set has room for."""

    space: Space
    energies: Real
    vectors: Real  # [determinant, state]
    cut: float

    @classmethod
    def in_seeds(cls, hamiltonian: Hamiltonian, determinants: Index, count: int = 1) -> States:
        space = Space(hamiltonian, determinants)
        return cls._solved(space, np.zeros((len(space), 0)), count, _SEED_AMPLITUDE)

    @classmethod
    def _solved(cls, space: Space, guess: Real, count: int, cut: float) -> States:
        residual = _RESIDUAL * cut * space.hamiltonian.modes.scale
        return cls(space, *lowest_levels(space, guess, count, residual), cut)

    def __len__(self) -> int:
        return len(self.energies)

    @property
    def hamiltonian(self) -> Hamiltonian:
        return self.space.hamiltonian

    @cached_property
    def numbers(self) -> Index:
        """The electrons of each group, in the leading determinant."""
        return self.hamiltonian.modes.numbers(self.leading(1)[0])

    def leading(self, count: int) -> Index:
        """Return the determinants of the largest weight in any state."""
        return self.space.determinants[largest(np.abs(self.vectors).max(axis=1), count)]

    @cached_property
    def _outside(self) -> tuple[Index, Real, Real]:
        """The determinants outside, their amplitudes in each state, and the energy that adds."""
        floor = FLOOR * self.cut * self.hamiltonian.modes.scale
        others, couplings = self.hamiltonian.outside(self.space.determinants, self.vectors, floor)
        halves = (self.hamiltonian.diagonal(others)[:, None] - self.energies) / 2
        # As for two levels, so that a determinant at the state's own energy gives no infinity.
        amplitudes = -couplings / (
            np.abs(halves) + np.sqrt(halves**2 + np.abs(couplings) ** 2) + 1e-300
        )
        return others, amplitudes, overlaps(amplitudes, couplings)

    @property
    def corrections(self) -> Real:
        """The energy of second order, which is negative."""
        return self._outside[2]

    @property
    def estimates(self) -> Real:
        return self.energies + self.corrections

    @property
    def left_out(self) -> Real:
        """The weight of each state outside the set."""
        return overlaps(self._outside[1], self._outside[1])

    def grown(self, size: int, least: float, weights: Real | float = 1.0) -> States:
        """Return the states in up to `size` determinants with amplitudes above the `least`.

        If hardly any would be new, these states themselves are returned.
        """
        others, amplitudes, _ = self._outside
        every = np.concatenate([self.vectors, amplitudes])
        importance = (np.abs(every) ** 2 * weights).max(axis=1)
        chosen = largest(importance, size)
        cut = max(least, importance[chosen].min() ** 0.5 if len(chosen) == size else 0.0)
        chosen = chosen[importance[chosen] >= cut**2 * (1 - 1e-9)]
        if np.sum(chosen >= len(self.space)) <= _SETTLED * len(chosen) and cut > self.cut / 2:
            return self
        determinants = np.append(self.space.determinants, others)[chosen]
        order = determinants.argsort()  # H then joins nearby rows
        space = Space(self.hamiltonian, determinants[order])
        return self._solved(space, every[chosen[order]], len(self), cut)

    def with_more(self, seeds: Index, count: int) -> States:
        """Return `count` states, in a set with some more determinants."""
        determinants = kernels.distinct(np.append(self.space.determinants, seeds))[0]
        guess = np.zeros((len(determinants), len(self)), self.vectors.dtype)
        guess[: len(self.space)] = self.vectors
        return self._solved(Space(self.hamiltonian, determinants), guess, count, self.cut)

    def only(self, kept: Index) -> States:
        states = replace(self, energies=self.energies[kept], vectors=self.vectors[:, kept])
        others, amplitudes, corrections = self._outside
        states.__dict__["_outside"] = others, amplitudes[:, kept], corrections[kept]
        return states

    @cached_property
    def raised_spins(self) -> Real:
        """By how much S(S + 1) of each state exceeds the least of its sector.

        The two spins of each group must have the same modes.
        """
        modes, determinants = self.hamiltonian.modes, self.space.determinants
        sense = 1 if self.numbers @ modes.spins >= 0 else -1
        ups, downs = (
            np.concatenate([group for group, s in zip(modes.groups, modes.spins) if s == spin])
            for spin in (sense, -sense)
        )
        targets, terms = [], []
        for up, down in zip(ups, downs):
            removed = one_electron(determinants, down, -1)
            added = one_electron(removed.targets, up, 1)
            signs = added.values * removed.values[added.sources]
            targets.append(added.targets)
            terms.append(signs[:, None] * self.vectors[removed.sources[added.sources]])
        places = kernels.distinct(np.concatenate(targets))[1]
        return np.array([(np.bincount(places, t) ** 2).sum() for t in np.concatenate(terms).T])


def largest(values: Real, count: int) -> Index:
    """Return the indices of the largest values, in no order."""
    if count >= len(values):
        return np.arange(len(values))
    return np.argpartition(values, -count)[-count:]
