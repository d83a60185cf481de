"""Blocks of spin SU(2) × charge SU(2), for a particle-hole symmetric impurity model.

A pair of levels ±ε with coupling V is the chain impurity —(√2 V)— b —(ε)— a, and the level at μ
hangs on the impurity directly. This graph is bipartite and has no on-site energies, which is all
that SO(4) asks for. It has the blocks of the single chain, but H stays linear in the star's own
parameters. The terms are, in order: U, the hopping √2 V of each pair, the ε of each pair, and the
V of the level at μ if there is one.
"""

from __future__ import annotations

from functools import cache, reduce
from itertools import combinations
from operator import matmul

import numpy as np

from hpcdia.arrays import Real
from hpcdia.impurity.blocks import Block, Blocks, Link, Links, tabulate
from hpcdia.impurity.fock import DOWN, UP, Fock, pair_multiplets, spin_multiplets
from hpcdia.impurity.matrices import Matrix, entries, repack, side_by_side


@cache
def so4(sites: int) -> Blocks:
    """Return the blocks (S, η), each spanned by its highest-weight states."""
    fock = Fock(2 * sites)
    pairs = (sites - 1) // 2
    bonds = [(0, 2 * k + 1) for k in range(pairs)] + [(2 * k + 1, 2 * k + 2) for k in range(pairs)]
    bonds += [(0, sites - 1)] * (1 - sites % 2)
    terms = [fock.diagonal((fock.number(UP) - 0.5) * (fock.number(DOWN) - 0.5))]
    terms += [sum(fock.hopping(2 * i + s, 2 * j + s) for s in (UP, DOWN)) for i, j in bonds]
    signs = (-1.0) ** np.arange(sites)
    flip = _sign_flip(fock, signs)

    # Twice S and twice η, the likeliest ground state first.
    labels = [(s, total - s) for total in range(sites % 2, sites + 1, 2) for s in range(total + 1)]
    labels.sort(key=lambda label: (sum(label), label[1]))
    bases: list[Matrix] = []
    blocks = []
    for spin, eta in labels:
        negative_of = labels.index((eta, spin)) if eta > spin else None
        # The flip squares to +1 only at these sizes; elsewhere it cannot halve a real matrix.
        chiral = spin == eta and sites % 4 == 0
        if negative_of is not None:
            basis = flip @ bases[negative_of]
        else:
            basis = _highest_weights(fock, spin, eta, signs)
        if chiral:
            basis = _even_then_odd(fock, basis, flip)
        bases.append(basis)
        size = basis.shape[1]
        table = tabulate([entries(basis.T @ (term @ basis)) for term in terms], size)
        blocks.append(Block(size, (spin + 1) * (eta + 1), *table, negative_of, chiral))

    links: list[list[Link]] = [[] for _ in blocks]
    for source, (spin, eta) in enumerate(labels):
        for direction, step in ((UP, 1), (DOWN, -1)):
            if (spin + step, eta + 1) in labels:
                target = labels.index((spin + step, eta + 1))
                # Wigner–Eckart: c is a (½, ½) tensor, and G' is the average of its components.
                weight = (max(spin, spin + step) + 1) * (eta + 2) / 2
                matrix = np.sqrt(weight) * bases[target].T @ fock.create(direction) @ bases[source]
                forth, back = repack(matrix), repack(matrix.T)
                links[source].append(Link(source, target, 0, 0, forth, back))
                links[target].append(Link(target, source, 0, 0, back, forth))
    return Blocks(tuple(blocks), tuple(Links(leaving, leaving) for leaving in map(tuple, links)))


def _highest_weights(fock: Fock, spin: int, eta: int, signs: Real) -> Matrix:
    """Singly occupied sites carry the spin and the others the pseudospin, independently."""
    everywhere = range(len(signs))
    pieces = []
    for count in range(spin, len(signs) - eta + 1, 2):
        for single in combinations(everywhere, count):
            rest = [site for site in everywhere if site not in single]
            spin_states, spin_part = spin_multiplets(single, spin)
            pair_states, pair_part = pair_multiplets(rest, eta, signs)
            states = np.add.outer(spin_states, pair_states).ravel()
            pieces.append((states, np.kron(spin_part, pair_part)))
    return fock.basis(pieces)


def _sign_flip(fock: Fock, signs: Real) -> Matrix:
    """Return the map c↓ ↔ c†↓, c↑ → sign c↑, which swaps S with η and turns H into −H."""
    swaps = [fock.create(mode) + fock.create(mode).T for mode in range(DOWN, fock.modes, 2)]
    phase = np.prod([sign ** fock.number(2 * site) for site, sign in enumerate(signs)], axis=0)
    return reduce(matmul, swaps, fock.diagonal(phase))


def _even_then_odd(fock: Fock, basis: Matrix, flip: Matrix) -> Matrix:
    """Recombine a basis into the flip's eigenvectors, between which alone H has elements."""
    single = fock.number(UP) != fock.number(DOWN)
    half = basis[:, np.flatnonzero(abs(basis).T @ single)]
    return side_by_side(half + flip @ half, half - flip @ half) / np.sqrt(2)
