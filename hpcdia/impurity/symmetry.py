"""The discrete symmetries of an impurity model, and what its interaction conserves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Index, Real
from hpcdia.model.operators import Conserved, Operators, conserved_by, spin_averaged


class Operation(NamedTuple):
    """A map of flavour f, with its bath, onto `images[f]`.

    A `mirror` also exchanges particles with holes, and so reverses the order of the bath's levels.
    """

    images: tuple[int, ...]
    mirror: bool


def link_kinds(
    operations: Sequence[Operation], images: Index, source: int, steps: Sequence[tuple[int, int]]
) -> list[int]:
    """Return equal numbers for the steps out of a sector that the symmetry turns into each other.

    A step is a flavour and the sector that it leads to. `images` is [operation, sector].
    """
    flavours, targets = np.transpose(steps)
    kinds = [
        moved[targets] * len(operation.images) + np.take(operation.images, flavours)
        for operation, moved in zip(operations, images)
        if moved[source] == source
    ]
    return list(np.min(kinds, axis=0).tolist())


@dataclass(frozen=True)
class Symmetry:
    """The shape of an impurity model: all that its blocks depend on.

    The star parameters are the strengths of the interaction, each flavour's level, and then ε and V
    as [flavour, longest bath]. Flavours that an operation joins share one G', their channel.
    """

    lengths: tuple[int, ...]  # of each flavour's bath
    operations: tuple[Operation, ...]  # a group, with the identity first
    operators: Operators  # the terms of the interaction
    active: tuple[bool, ...]  # which of them have a strength

    @property
    def orbitals(self) -> int:
        return len(self.lengths) // 2

    @property
    def modes(self) -> int:
        return len(self.lengths) + sum(self.lengths)

    @property
    def conserved(self) -> Conserved:
        return conserved_by(self.operators, self.active)

    @cached_property
    def spins_are_alike(self) -> bool:
        return Operation(tuple(f ^ 1 for f in range(len(self.lengths))), False) in self.operations

    @cached_property
    def isotropic(self) -> bool:
        """Tell whether the total spin is conserved."""
        return self.spins_are_alike and self.conserved.total_spin

    @property
    def terms(self) -> Operators:
        """The operators as they act. Only their scalar part does, if the spin is conserved."""
        return spin_averaged(self.operators) if self.isotropic else self.operators

    @cached_property
    def even(self) -> bool:
        """Tell whether each flavour is its own mirror image, so that G'(z) = −G'(−z)."""
        return Operation(self.operations[0].images, True) in self.operations

    @property
    def maps_to_doped(self) -> bool:
        """Tell whether this is one half-filled band in a field or in Néel order.

        Then c↓ ↔ c†↓ gives the doped model at −U, which conserves the total spin.
        """
        return self.operations[1:] == (Operation((1, 0), True),)

    @cached_property
    def leaders(self) -> list[int]:
        """The first flavour of each channel."""
        return sorted(set(self._leader_of))

    @cached_property
    def channels(self) -> Index:
        """The channel of each flavour."""
        return np.searchsorted(self.leaders, self._leader_of)

    @cached_property
    def orientations(self) -> Real:
        """−1 for a flavour whose G'(z) is −G'(−z) of its channel, and 1 for the others."""
        plain = [images for images, mirror in self.operations if not mirror]
        direct = [
            any(mapping[f] == to for mapping in plain) for f, to in enumerate(self._leader_of)
        ]
        return np.where(direct, 1.0, -1.0)

    @cached_property
    def mirrored(self) -> Index:
        """The flavours of negative orientation."""
        return np.flatnonzero(self.orientations < 0)

    @cached_property
    def _leader_of(self) -> list[int]:
        return [min(images) for images in zip(*(operation.images for operation in self.operations))]

    @cached_property
    def _members(self) -> Real:
        return np.eye(len(self.leaders))[self.channels].T

    def pole_of(self, flavour: int, change: int) -> tuple[int, int, float]:
        """Return the channel, the `Link.sign` and the share of adding `change` electrons."""
        channel = int(self.channels[flavour])
        sign = 0 if self.even else change * int(self.orientations[flavour])
        return channel, sign, 1 / float(self._members[channel].sum())

    def to_channels(self, coefficients: Complex) -> Complex:
        """Return the b with Re Σ b G' over the channels = Re Σ coefficient × G' over flavours."""
        oriented = coefficients.copy()
        oriented.real *= self.orientations[:, None]
        return self._members @ oriented

    def labels(self, numbers: Index, by_spin: bool = False) -> Index:
        """Return as one integer what H conserves of `numbers`, the electrons as [flavour, state].

        That is the charge and Sz; the charge of each orbital with its bath, or else its parity; and
        its Sz, unless the states are sorted `by_spin`.
        """
        charges, spins = numbers[0::2] + numbers[1::2], numbers[0::2] - numbers[1::2]
        digits, conserved = [charges.sum(axis=0), spins.sum(axis=0)], self.conserved
        if conserved.parities:
            digits += list(charges if conserved.charges else charges % 2)
        if conserved.spins and not by_spin:
            digits += list(spins)
        return 64 ** np.arange(len(digits))[::-1] @ np.array(digits)

    def odd_orbitals(self, numbers: Index) -> int:
        """Return a bit for each orbital whose charge is odd in any of these states."""
        odd = ((numbers[0::2] + numbers[1::2]) % 2).any(axis=1)
        return int(2 ** np.arange(self.orbitals) @ odd)

    @cached_property
    def places(self) -> tuple[Index, Index, Index]:
        """Where each level, each ε and each V stands among the star parameters."""
        flavours, longest = len(self.lengths), max(self.lengths)
        levels = len(self.operators) + np.arange(flavours)
        eps = levels[-1] + 1 + np.arange(flavours * longest).reshape(flavours, longest)
        return levels, eps, eps + eps.size

    @cached_property
    def shares(self) -> Real:
        """∂(independent parameter)/∂(star parameter), as [star, independent].

        An independent parameter is the mean of those that the operations exchange.
        """
        levels, eps, V = self.places
        size = len(self.operators) + levels.size + 2 * eps.size
        mean = np.zeros((size, size))
        strengths = np.arange(len(self.operators))
        for images, mirror in self.operations:
            sign = -1 if mirror else 1
            mean[strengths, strengths] += 1
            mean[levels[list(images)], levels] += sign
            for f, (image, length) in enumerate(zip(images, self.lengths)):
                mean[eps[image, :length][::sign], eps[f, :length]] += sign
                mean[V[image, :length][::sign], V[f, :length]] += 1
        first = [i for i in range(size) if mean[i, i] and not mean[:i, i].any()]
        return mean[:, first] / len(self.operations)


@cache
def symmetry_of(
    lengths: tuple[int, ...],
    twins: tuple[int, ...],
    mirrors: tuple[int, ...],
    operators: Operators,
    active: tuple[bool, ...],
) -> Symmetry:
    """Return the symmetry that exchanges orbitals, spins, and particles with holes.

    For each flavour, `twins` has the first one equal to it, and `mirrors` the first one equal to
    its mirror image, or −1.
    """
    operations = []
    for mirror, flip, orbitals in product(
        (False, True), (0, 1), permutations(range(len(lengths) // 2))
    ):
        images = tuple(2 * orbital + (spin ^ flip) for orbital in orbitals for spin in (0, 1))
        keeps_baths = tuple(twins[image] for image in images) == (mirrors if mirror else twins)
        if keeps_baths and operators.is_kept_by(np.array(images)):
            operations.append(Operation(images, mirror))
    return Symmetry(lengths, tuple(operations), operators, active)
