"""The operators from which an interaction is built, by name.

Flavour 2m + σ is orbital m with spin σ. A term yields its products (value, a, b, c, d), each of
which stands for value × c†_a c†_b c_d c_c. It gets the number of orbitals and, if these are the
sites of a cluster, the bonds between them.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import combinations, permutations, product
from typing import Callable

import numpy as np

from hpcdia.lattice.harmonics import multipole_tensor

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


def multipole(order: int, orbitals: int, bonds: Bonds) -> Iterator[Product]:
    """What Slater's F^order multiplies, on a whole d shell in Wannier90's order."""
    tensor = multipole_tensor(order)
    for (a, b, c, d), first, second in product(np.argwhere(tensor).tolist(), SPINS, SPINS):
        yield tensor[a, b, c, d] / 2, 2 * a + first, 2 * b + second, 2 * c + first, 2 * d + second


def multipole_densities(order: int, orbitals: int, bonds: Bonds) -> Iterator[Product]:
    """The products of two densities among those of `multipole`."""
    products = multipole(order, orbitals, bonds)
    return ((value, a, b, c, d) for value, a, b, c, d in products if {a, b} == {c, d})


# Result files name a term by its place here, so a new one goes at the end.
TERMS: dict[str, Callable[[int, Bonds], Iterable[Product]]] = {
    "U": on_site,
    "charge": charge,
    "hund": hund,
    "ising": ising,
    "pair": pair_hopping,
    "F2": partial(multipole, 2),
    "F4": partial(multipole, 4),
    "F2_densities": partial(multipole_densities, 2),
    "F4_densities": partial(multipole_densities, 4),
}


def _densities(value: float, first: int, second: int) -> Product:
    return value, first, second, first, second


def _pairs(orbitals: int, bonds: Bonds) -> Iterable[tuple[int, int]]:
    return bonds or combinations(range(orbitals), 2)
