"""What the engines need to know of a list of terms. All of it follows from their tensors.

A term is ¼ Σ U_abcd c†_a c†_b c_d c_c, with U antisymmetric in a, b and in c, d. The engines take
it in its particle-hole symmetric form, which has n − ½ in place of each n:

    usual form = symmetric form + hartree × (N − orbitals/2)
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cache, cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.lattice.angular import j_frame
from hpcdia.lattice.harmonics import Names
from hpcdia.model.terms import DOWN, TERMS, UP, Bonds, Product

Word = tuple[tuple[int, int], ...]  # c† as (orbital, 1) and c as (orbital, −1); the last acts first

_ROUNDING = 1e-12


class SpinProduct(NamedTuple):
    """value × an operator on the up electrons × one on the down electrons."""

    value: float
    up: Word
    down: Word


class Conserved(NamedTuple):
    """What some terms keep, beyond the total charge and, outside a `j_frame`, Sz."""

    charges: bool  # of each orbital
    parities: bool  # of those charges
    spins: bool  # Sz of each orbital
    total_spin: bool


@dataclass(frozen=True, eq=False)
class Operators:
    """Terms on so many orbitals. `operators_of` makes each such list once."""

    names: tuple[str, ...]
    orbitals: int
    bonds: Bonds
    spin_averaged: bool  # each term is replaced by its average over all rotations of the spin
    order: tuple[int, ...]  # which of the terms' orbitals each one is; none if they are in order
    harmonics: Names  # if given, the flavours are the states of their `j_frame`

    def __reduce__(self) -> tuple[object, ...]:
        return operators_of, tuple(getattr(self, field.name) for field in fields(self))

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def tensors(self) -> Real:
        """U as [term, a, b, c, d]."""
        tensors = np.zeros((len(self), *[2 * self.orbitals] * 4))
        for tensor, name in zip(tensors, self.names):
            for value, *flavours in TERMS[name](self.orbitals, self.bonds):
                tensor[tuple(flavours)] += value
        tensors = tensors - tensors.swapaxes(1, 2)
        tensors = tensors - tensors.swapaxes(3, 4)
        if self.order:
            flavours = np.add.outer(2 * np.array(self.order), (UP, DOWN)).ravel()
            tensors = tensors[np.ix_(np.arange(len(self)), flavours, flavours, flavours, flavours)]
        _check(tensors, self.names)
        if self.harmonics:
            tensors = turned(tensors, by_flavour(j_frame(self.harmonics))).real
            tensors[np.abs(tensors) < _ROUNDING] = 0
        return _spin_average(tensors) if self.spin_averaged else tensors

    @cached_property
    def densities(self) -> Real:
        """W as [term, a, b], where Σ_{a<b} W_ab n_a n_b is the diagonal part of a term."""
        return np.einsum("tabab->tab", self.tensors).copy()

    @cached_property
    def hartree(self) -> Real:
        """How far each term raises every level of a half-filled atom."""
        return self.densities[:, 0].sum(axis=1) / 2

    @cached_property
    def sizes(self) -> Real:
        """The largest entry of each term, up to one. A strength times its size is a coupling."""
        return np.abs(self.tensors).reshape(len(self), -1).max(axis=1).clip(None, 1)

    def diagonal(self, excess: Real) -> Real:
        """Return the diagonal of each symmetric term, from n − ½ as [flavour, state]."""
        return (self.densities @ excess * excess).sum(axis=1) / 2

    @cached_property
    def transfers(self) -> tuple[list[Product], ...]:
        """The products of each term that move electrons, with a < b and c < d."""
        return tuple(
            [
                (float(tensor[a, b, c, d]), a, b, c, d)
                for a, b, c, d in np.argwhere(np.abs(tensor) > _ROUNDING).tolist()
                if a < b and c < d and (a, b) != (c, d)
            ]
            for tensor in self.tensors
        )

    @cached_property
    def spin_products(self) -> tuple[list[SpinProduct], ...]:
        """The same, with the operators of each spin apart."""
        return tuple([_by_spin(*transfer) for transfer in term] for term in self.transfers)

    @cached_property
    def transfer_bounds(self) -> Real:
        """Σ |value| of the transfers that act on each state of the atom, as [term, state]."""
        filled = np.indices([2] * (2 * self.orbitals)).reshape(2 * self.orbitals, -1) > 0
        bounds = np.zeros((len(self), filled.shape[1]))
        for bound, term in zip(bounds, self.transfers):
            for value, a, b, c, d in term:
                blocked = filled[list({a, b} - {c, d})].any(axis=0)
                bound += abs(value) * (filled[c] & filled[d] & ~blocked)
        return bounds

    @cached_property
    def reaches(self) -> Real:
        """A bound on the energy that each term adds to one electron."""
        on_diagonal = np.abs(self.densities).sum(axis=2).max(axis=1)
        return on_diagonal + 2 * self.transfer_bounds.max(axis=1)

    def is_kept_by(self, images: Index, signs: Real | Index | None = None) -> bool:
        """Tell whether every term stays the same under c_a → sign_a × c_image(a)."""
        moved = self.tensors[np.ix_(np.arange(len(self)), images, images, images, images)]
        if signs is not None:
            pairs = np.outer(signs, signs)
            moved = moved * np.multiply.outer(pairs, pairs)
        return bool(np.abs(moved - self.tensors).max() < _ROUNDING)


@cache
def operators_of(
    names: tuple[str, ...],
    orbitals: int,
    bonds: Bonds,
    spin_averaged: bool,
    order: tuple[int, ...],
    harmonics: Names,
) -> Operators:
    return Operators(names, orbitals, bonds, spin_averaged, order, harmonics)


def turned(tensors: np.ndarray, turn: np.ndarray) -> np.ndarray:
    """Return tensors [..., a, b, c, d] in the basis of the columns of a unitary matrix."""
    for factor in (turn.conj(), turn.conj(), turn, turn):
        tensors = np.moveaxis(tensors, -4, -1) @ factor
    return tensors


def by_flavour(on_spinors: np.ndarray) -> np.ndarray:
    """Return matrices whose rows of spin up come first, in the order of the flavours."""
    rows = np.arange(on_spinors.shape[-1]).reshape(2, -1).T.ravel()
    return on_spinors[..., rows[:, None], rows]


@cache
def spin_averaged(operators: Operators) -> Operators:
    """Return the terms averaged over spin rotations, as they act if total spin is conserved."""
    names, orbitals, bonds = operators.names, operators.orbitals, operators.bonds
    return operators_of(names, orbitals, bonds, True, operators.order, operators.harmonics)


@cache
def conserved_by(operators: Operators, active: tuple[bool, ...]) -> Conserved:
    """Return what the `active` terms keep."""
    unit, chosen = np.eye(2 * operators.orbitals, dtype=int), np.flatnonzero(active)
    changes = [
        unit[a] + unit[b] - unit[c] - unit[d]
        for term in chosen
        for _, a, b, c, d in operators.transfers[term]
    ]
    up, down = np.array([0 * unit[0], *changes]).reshape(-1, operators.orbitals, 2).T
    anisotropy = (spin_averaged(operators).tensors - operators.tensors)[chosen]
    return Conserved(
        charges=not (up + down).any(),
        parities=not ((up + down) % 2).any(),
        spins=not (up - down).any(),
        total_spin=bool(np.abs(anisotropy).max(initial=0) < _ROUNDING),
    )


def _by_spin(value: float, a: int, b: int, c: int, d: int) -> SpinProduct:
    if a % 2 == b % 2:
        word = (a // 2, 1), (b // 2, 1), (d // 2, -1), (c // 2, -1)
        return SpinProduct(value, word, ()) if a % 2 == UP else SpinProduct(value, (), word)
    if a % 2 == DOWN:
        value, a, b = -value, b, a
    if c % 2 == DOWN:
        value, c, d = -value, d, c
    return SpinProduct(value, ((a // 2, 1), (c // 2, -1)), ((b // 2, 1), (d // 2, -1)))


def _spin_average(tensors: Real) -> Real:
    """Return the part of each tensor that no rotation of the spin changes."""
    by_spin = tensors.reshape(len(tensors), *[tensors.shape[1] // 2, 2] * 4)
    # Project on δ(σa, σc) δ(σb, σd) and δ(σa, σd) δ(σb, σc), whose Gram matrix is [[4, 2], [2, 4]].
    direct = np.einsum("taibjcidj->tabcd", by_spin)
    exchanged = np.einsum("taibjcjdi->tabcd", by_spin)
    average = np.zeros_like(by_spin)
    for i, j in product((UP, DOWN), repeat=2):
        average[:, :, i, :, j, :, i, :, j] += (2 * direct - exchanged) / 6
        average[:, :, i, :, j, :, j, :, i] += (2 * exchanged - direct) / 6
    return average.reshape(tensors.shape)


def _check(tensors: Real, names: tuple[str, ...]) -> None:
    """Raise ValueError for a term that the engines would get wrong."""
    spins = np.arange(tensors.shape[1]) % 2
    changes_spin = np.subtract.outer(*[np.add.outer(spins, spins)] * 2) != 0
    for name, tensor in zip(names, tensors):
        mean_field = np.einsum("abcb->ac", tensor)
        faults = {
            "is not Hermitian": tensor - tensor.transpose(2, 3, 0, 1),
            "changes Sz": tensor * changes_spin,
            "shifts the flavours of a half-filled atom unequally": mean_field
            - mean_field[0, 0] * np.eye(len(mean_field)),
        }
        for fault, deviation in faults.items():
            if np.abs(deviation).max() > _ROUNDING:
                raise ValueError(f"the term {name} {fault}")
