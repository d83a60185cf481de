"""The operators from which an interaction is built, by name.

Flavour 2m + σ is orbital m with spin σ. A term yields its products (value, a, b, c, d), each of
which stands for value × c†_a c†_b c_d c_c. It gets the number of orbitals and, if these are the
sites of a cluster, the bonds between them.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import combinations, permutations, product
from typing import Callable

Bonds = tuple[tuple[int, int], ...]
Product = tuple[float, int, int, int, int]

UP, DOWN = SPINS = 0, 1


def on_site(orbitals: int, bonds: Bonds) -> Iterator[Product]:
    """Σ_m n_m↑ n_m↓"""
    for m in range(orbitals):
        yield _densities(1, 2 * m + UP, 2 * m + DOWN)


def charge(orbitals: int, bonds: Bonds) -> Iterator[Product]:
    """Σ_{m<n} n_m n_n"""
    for (m, n), first, second in product(combinations(range(orbitals), 2), SPINS, SPINS):
        yield _densities(1, 2 * m + first, 2 * n + second)


def hund(orbitals: int, bonds: Bonds) -> Iterator[Product]:
    """−2 Σ S_m · S_n, over the bonds of a cluster or the pairs of an atom's orbitals."""
    yield from ising(orbitals, bonds)
    for m, n in _pairs(orbitals, bonds):
        yield 1, 2 * m + UP, 2 * n + DOWN, 2 * n + UP, 2 * m + DOWN
        yield 1, 2 * n + UP, 2 * m + DOWN, 2 * m + UP, 2 * n + DOWN


def ising(orbitals: int, bonds: Bonds) -> Iterator[Product]:
    """−2 Σ Sz_m Sz_n, over the same pairs."""
    for (m, n), first, second in product(_pairs(orbitals, bonds), SPINS, SPINS):
        yield _densities(-0.5 if first == second else 0.5, 2 * m + first, 2 * n + second)


def pair_hopping(orbitals: int, bonds: Bonds) -> Iterator[Product]:
    """Σ_{m≠n} c†_m↑ c†_m↓ c_n↓ c_n↑"""
    for m, n in permutations(range(orbitals), 2):
        yield 1, 2 * m + UP, 2 * m + DOWN, 2 * n + UP, 2 * n + DOWN


# Result files name a term by its place here, so a new one goes at the end.
TERMS: dict[str, Callable[[int, Bonds], Iterable[Product]]] = {
    "U": on_site,
    "charge": charge,
    "hund": hund,
    "ising": ising,
    "pair": pair_hopping,
}


def _densities(value: float, first: int, second: int) -> Product:
    return value, first, second, first, second


def _pairs(orbitals: int, bonds: Bonds) -> Iterable[tuple[int, int]]:
    return bonds or combinations(range(orbitals), 2)
