"""Blocks of charge U(1) × spin SU(2), for any star bath.

The terms are, in order: U, the n − 1 of the impurity and of each level, and each coupling.
"""

from __future__ import annotations

from functools import cache
from itertools import combinations

import numpy as np

from hpcdia.impurity.blocks import Symmetry, connect, project
from hpcdia.impurity.fock import DOWN, UP, Fock, spin_multiplets
from hpcdia.impurity.matrices import Matrix


@cache
def u1su2(sites: int) -> Symmetry:
    """Return the blocks (electrons, S), each spanned by its highest-weight states."""
    fock = Fock(sites)
    charges = [fock.number(site, UP) + fock.number(site, DOWN) - 1.0 for site in range(sites)]
    hoppings = [fock.hopping(0, site) for site in range(1, sites)]
    terms = [fock.interaction(), *map(fock.diagonal, charges), *hoppings]

    # Electrons and twice S, the likeliest ground state first.
    labels = [
        (electrons, spin)
        for electrons in range(2 * sites + 1)
        for spin in range(electrons % 2, sites - abs(electrons - sites) + 1, 2)
    ]
    labels.sort(key=lambda label: abs(label[0] - sites) + label[1])
    bases = [_highest_weights(fock, *label) for label in labels]
    blocks = [project(terms, basis, spin + 1) for basis, (_, spin) in zip(bases, labels)]

    raising = {}
    for source, (electrons, spin) in enumerate(labels):
        for direction, step in ((UP, 1), (DOWN, -1)):
            if (electrons + 1, spin + step) in labels:
                target = labels.index((electrons + 1, spin + step))
                # Wigner–Eckart: c† is a spinor, and G' is the average of its components.
                weight = (max(spin, spin + step) + 1) / 2
                matrix = bases[target].T @ fock.create(0, direction) @ bases[source]
                raising[source, target] = np.sqrt(weight) * matrix
    return connect(blocks, raising, sign=1)


def _highest_weights(fock: Fock, electrons: int, spin: int) -> Matrix:
    everywhere = range(fock.sites)
    pieces = []
    for count in range(spin, fock.sites - abs(electrons - fock.sites) + 1, 2):
        for single in combinations(everywhere, count):
            rest = [site for site in everywhere if site not in single]
            states, amplitudes = spin_multiplets(single, spin)
            for full in combinations(rest, (electrons - count) // 2):
                pieces.append((states + sum(3 * 4**site for site in full), amplitudes))
    return fock.basis(pieces)
