"""An interaction is a list of named terms, each with its strength."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Callable

import numpy as np

from hpcdia.arrays import Real
from hpcdia.lattice.angular import UNNAMED
from hpcdia.lattice.harmonics import D_SHELL, Names, multipole_tensor, subshell_of
from hpcdia.model.operators import Conserved, Operators, conserved_by, operators_of
from hpcdia.model.terms import TERMS, Bonds

KANAMORI, DENSITY, SLATER, SLATER_DENSITY = "kanamori", "density", "slater", "slater-density"
F4_OVER_F2 = 0.625  # of atomic 3d orbitals

# In packed numbers, in place of a term: an entry of `Operators.order`, or one of its `harmonics`.
_ORBITAL, _HARMONIC = -1, -2
_HARMONICS = (*D_SHELL, UNNAMED)


@dataclass(frozen=True)
class Interaction:
    """H = Σ strength × term, with each term in its particle-hole symmetric form.

    The usual form, in n and not n − ½, is H + `half_filling` × N − `constant`. The first term is
    Hubbard's U. A term of strength zero is listed for its expectation value, ∂Ω/∂strength.
    """

    operators: Operators
    strengths: tuple[float, ...]

    @classmethod
    def of(
        cls,
        strengths: Mapping[str, float],
        orbitals: int,
        bonds: Bonds = (),
        order: tuple[int, ...] = (),
    ) -> Interaction:
        """Return the interaction with these strengths, in the order of `TERMS`."""
        names = tuple(sorted(strengths, key=list(TERMS).index))
        operators = operators_of(names, orbitals, bonds, False, order, ())
        return cls(operators, tuple(float(strengths[name]) for name in names))

    def in_j_frame(self, harmonics: Names) -> Interaction:
        """Return the same interaction among the states of `j_frame`."""
        terms = self.operators
        turned = operators_of(terms.names, terms.orbitals, (), False, terms.order, harmonics)
        return Interaction(turned, self.strengths)

    @property
    def U(self) -> float:
        return self.strengths[0]

    @property
    def orbitals(self) -> int:
        return self.operators.orbitals

    @property
    def is_on_one_atom(self) -> bool:
        """Whether its orbitals are those of an atom, and not the sites of a cluster."""
        return self.orbitals == 1 or "charge" in self.operators.names

    @cached_property
    def active(self) -> tuple[bool, ...]:
        return tuple(map(bool, self.strengths))

    @cached_property
    def conserved(self) -> Conserved:
        return conserved_by(self.operators, self.active)

    @cached_property
    def half_filling(self) -> float:
        """The μ that half fills symmetric bands."""
        return float(self.operators.hartree @ self.strengths)

    @property
    def constant(self) -> float:
        return self.orbitals * self.half_filling / 2

    @cached_property
    def largest(self) -> float:
        """The size of the largest coupling. It is zero for free electrons."""
        return float(np.abs(self.strengths * self.operators.sizes).max())

    @cached_property
    def reach(self) -> float:
        """A bound on the interaction that one electron feels."""
        return float(self.operators.reaches @ np.abs(self.strengths))

    @property
    def transfer_bound(self) -> float:
        """A bound on the norm of the part of H that is not diagonal."""
        return float((np.abs(self.strengths) @ self.operators.transfer_bounds).max())

    @property
    def exchange(self) -> float:
        """The largest strength of a term that splits multiplets, but raises no level."""
        # The entries of such a term have both signs, so it splits by twice their size.
        splittings = np.abs(self.strengths) * np.minimum(2 * self.operators.sizes, 1)
        return float(splittings[self.operators.hartree <= 0].max(initial=0))

    @property
    def mean_repulsions(self) -> tuple[float, float]:
        """Those of two electrons with opposite and with equal spins, over all their orbitals."""
        densities, count = np.tensordot(self.strengths, self.operators.densities, 1), self.orbitals
        opposite = float(densities[::2, 1::2].mean())
        return opposite, densities[::2, ::2].sum() / count / (count - 1) if count > 1 else opposite

    @property
    def is_repulsive(self) -> bool:
        """Whether every two flavours repel each other."""
        return bool(np.tensordot(self.strengths, self.operators.densities, 1).min() >= 0)

    def spin_correlation(self, by_strength: Real) -> float:
        """Return Σ ⟨S_m · S_n⟩ over an atom's pairs of orbitals or a cluster's bonds.

        `by_strength` holds ∂Ω/∂strength. If only Sz Sz is listed, the state must be a singlet.
        """
        slopes = dict(zip(self.operators.names, by_strength.tolist()))
        return -(slopes["hund"] if "hund" in slopes else 3 * slopes.get("ising", 0.0)) / 2

    def pack(self, paired: bool = False) -> list[float]:
        """Return the numbers that docs/file-format.md lists for an impurity.

        Six of them give the usual terms. Each other term adds its place in `TERMS` and strength.
        """
        named = dict(zip(self.operators.names, self.strengths))
        is_density = _density_terms(0, 0, 0).keys() <= named.keys()
        is_atom = is_density or _kanamori_terms(0, 0, 0, 0).keys() <= named.keys()
        names = "U", "charge", "ising" if is_density else "hund", "pair"
        head = [*(named.get(name, 0.0) for name in names), float(is_density), float(is_atom)]
        usual = _usual_terms(head, self.operators.bonds, paired)
        further = (name for name in named if usual.get(name) != named[name])
        pairs = [(list(TERMS).index(name), named[name]) for name in further]
        pairs += [(_ORBITAL, orbital) for orbital in self.operators.order]
        pairs += [(_HARMONIC, _HARMONICS.index(name)) for name in self.operators.harmonics]
        return head + [float(number) for pair in pairs for number in pair]

    @staticmethod
    def unpack(
        numbers: Sequence[float], orbitals: int, bonds: Bonds = (), paired: bool = False
    ) -> Interaction:
        return _unpacked(tuple(numbers), orbitals, bonds, paired)


@lru_cache(maxsize=16)
def _unpacked(numbers: tuple[float, ...], orbitals: int, bonds: Bonds, paired: bool) -> Interaction:
    named, order, harmonics = _usual_terms(numbers[:6], bonds, paired), [], []
    for index, value in zip(numbers[6::2], numbers[7::2]):
        if index == _ORBITAL:
            order.append(int(value))
        elif index == _HARMONIC:
            harmonics.append(_HARMONICS[int(value)])
        else:
            named[list(TERMS)[int(index)]] = value
    interaction = Interaction.of(named, orbitals, bonds, tuple(order))
    return interaction.in_j_frame(tuple(harmonics)) if harmonics else interaction


def _usual_terms(head: Sequence[float], bonds: Bonds, paired: bool) -> dict[str, float]:
    U, charge, J, pair, is_density, is_atom = head
    if not is_atom:
        return _hubbard_terms(U, bonds, paired)
    return _density_terms(U, charge, J) if is_density else _kanamori_terms(U, charge, J, pair)


def hubbard(U: float, sites: int = 1, bonds: Bonds = (), paired: bool = False) -> Interaction:
    """Return U on each site. The exchange on a cluster's bonds is listed to be measured."""
    return Interaction.of(_hubbard_terms(U, bonds, paired), sites, bonds)


def _hubbard_terms(U: float, bonds: Bonds, paired: bool) -> dict[str, float]:
    if not bonds:
        return {"U": U}
    return {"U": U, "ising" if paired else "hund": 0.0}  # Nambu spinors have no spin flips


def _kanamori_terms(U: float, charge: float, J: float, pair: float) -> dict[str, float]:
    return {"U": U, "charge": charge, "hund": J, "pair": pair}


def _density_terms(U: float, charge: float, J: float) -> dict[str, float]:
    return {"U": U, "charge": charge, "ising": J, "hund": 0.0}


# The strengths of each `interaction` that a user can name, from U, U′ and J; but for Slater's.
INTERACTIONS: dict[str, Callable[[float, float, float], dict[str, float]]] = {
    KANAMORI: lambda U, U_prime, J: _kanamori_terms(U, U_prime - J / 2, J, J),
    DENSITY: lambda U, U_prime, J: _density_terms(U, U_prime - J / 2, J),
}


def of_atom(orbitals: int, U: float, U_prime: float, J: float, kind: str = KANAMORI) -> Interaction:
    """Return one of the `INTERACTIONS`. On a single orbital only U acts."""
    if orbitals == 1:
        U_prime = J = 0.0
    return Interaction.of(INTERACTIONS[kind](U, U_prime, J), orbitals)


# For each of Slater's interactions: its terms F² and F⁴, and its form within the t2g or eg shell.
SLATER_FORMS = {
    SLATER: (("F2", "F4"), KANAMORI),
    SLATER_DENSITY: (("F2_densities", "F4_densities"), DENSITY),
}


def of_d_shell(names: Names, U: float, J: float, ratio: float, kind: str = SLATER) -> Interaction:
    """Return Slater's interaction with U = F⁰, J = (F² + F⁴)/14 and the `ratio` F⁴/F².

    The orbitals are the whole shell, or some of the t2g or eg ones. There it is Kanamori's.
    """
    (F2, F4), (terms, within) = 14 * J / (1 + ratio) * np.array([1, ratio]), SLATER_FORMS[kind]
    if subshell := subshell_of(names):
        tensor = F2 * multipole_tensor(2, subshell) + F4 * multipole_tensor(4, subshell)
        couplings = U + tensor[0, 0, 0, 0], U + tensor[0, 1, 0, 1], tensor[0, 1, 1, 0]
        return of_atom(len(names), *couplings, within)
    order = () if names == D_SHELL else tuple(map(D_SHELL.index, names))
    strengths = {"U": U, "charge": U, "hund": 0.0, **dict(zip(terms, (F2, F4)))}
    return Interaction.of(strengths, len(names), order=order)


# All that a user can name.
KINDS: Collection[str] = ChainMap[str, Any](SLATER_FORMS, INTERACTIONS)
