"""The symmetry of a model in blocks, and the few scalar Green's functions that then fix G'.

A channel (a, b) is the G' of (c_a + c_b)/√2, or of c_a if a = b, which either engine can give. An
operation is a signed permutation of the rows: of the orbitals, and perhaps of the spins.
"""

from __future__ import annotations

from functools import cache, lru_cache
from itertools import combinations_with_replacement, permutations, product
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Index, Real
from hpcdia.impurity.star import Impurity
from hpcdia.model.operators import Operators

# An operation may change H by this fraction of its largest entry.
SAME = 1e-13


class Group(NamedTuple):
    """Operations on the rows, as [operation, row, row], and what follows from them."""

    operations: Real
    flips_spins: bool  # one of them exchanges the spins, and does nothing else
    channels: tuple[tuple[int, int], ...]
    patterns: Real  # G' = Σ channel's G' × pattern, as [channel, row, row]


def symmetry_of(impurity: Impurity, kept: Complex | None = None) -> tuple[Group, Real]:
    """Return the group that keeps H and the matrix `kept`, and its action on all modes."""
    h, rows, bath = impurity.one_body, impurity.correlated, impurity.bath
    h = h / (np.abs(h).max() or 1)
    key = impurity.orbitals, impurity.structure.has_holes
    eps, V = h[bath, bath], h[bath[:, None], rows]
    # Any function of the bath sorts out most candidates at once.
    chosen = _keeping(key, h[rows[:, None], rows] + (V.T * np.exp(eps)) @ V, 100 * SAME)
    chosen &= _keeping_terms(impurity.interaction.operators, impurity.structure.has_holes)
    if kept is not None:
        chosen &= _keeping(key, kept, asymmetry_allowed(kept))
    (chosen,) = chosen.nonzero()

    actions, exact = _on_all_modes(impurity, _matrices(*key)[chosen], 1)
    group = _group(*key, tuple(chosen[exact].tolist()))
    return group, actions[exact][: len(group.operations)]


def particle_hole_of(impurity: Impurity) -> Real | None:
    """Return an R with R h Rᵀ = −h that only changes signs among the rows, if there is one."""
    if impurity.structure.has_holes:
        return None
    signs = _matrices(impurity.orbitals, False)[: 2**impurity.orbitals : 2]
    actions, exact = _on_all_modes(impurity, signs, -1)
    exact &= _keeping_terms(impurity.interaction.operators, False)[: 2**impurity.orbitals : 2]
    return actions[exact.argmax()] if exact.any() else None


def _on_all_modes(impurity: Impurity, turns: Real, sense: int) -> tuple[Real, np.ndarray]:
    """Return operations on the rows as R on all modes, and whether R h Rᵀ = `sense` × h."""
    h, rows, bath = impurity.one_body, impurity.correlated, impurity.bath
    h = h / (np.abs(h).max() or 1)
    actions = np.zeros((len(turns), *h.shape))
    actions[:, rows[:, None], rows] = turns
    if len(bath):
        # Levels turn into one another as their couplings do.
        eps, V = h[bath, bath], h[bath[:, None], rows]
        same, images = (np.abs(eps[:, None] - sign * eps) <= SAME for sign in (1, sense))
        overlaps = V @ V.T * same
        inverse = np.linalg.pinv(overlaps, 1e-12, hermitian=True)
        change = (sense * V @ turns @ V.T * images - overlaps) @ inverse
        actions[:, bath[:, None], bath] = np.eye(len(bath)) + change
    back = actions.swapaxes(1, 2)
    errors = np.abs(actions @ h @ back - sense * h) + np.abs(actions @ back - np.eye(len(h)))
    return actions, errors.max(axis=(1, 2)) <= 10 * SAME


def asymmetry_allowed(matrix: Complex) -> float:
    """Return by how much an operation may change a matrix that rounding has passed through."""
    return 1e-9 * max(float(np.abs(matrix).max()), 1.0)


def _keeping(key: tuple[int, bool], matrix: Real | Complex, tolerance: float) -> np.ndarray:
    places, signs = _entries(*key)
    return np.abs(matrix.take(places) * signs - matrix.ravel()).max(axis=1) <= tolerance


@cache
def _keeping_terms(operators: Operators, nambu: bool) -> np.ndarray:
    """Tell which of the `_candidates` keep every term of the interaction."""
    orbitals = operators.orbitals
    flavours = (2 * np.arange(orbitals) + np.arange(2)[:, None]).ravel()  # of each row
    rows = flavours.argsort()
    candidates = zip(*_candidates(orbitals, nambu))
    return np.array(
        [operators.is_kept_by(flavours[images][rows], signs[rows]) for images, signs in candidates]
    )


@cache
def _candidates(orbitals: int, nambu: bool) -> tuple[Index, Index]:
    """Return the images and signs of the signed permutations of the rows, identity first.

    The sign of all c↓ changes that of the pairing, and so lets a d wave turn by a right angle.
    """
    images, signs = [], []
    for order, rest in product(
        permutations(range(orbitals)), product((1, -1), repeat=orbitals - 1)
    ):
        up, down, phases = [*order], [orbitals + m for m in order], np.array([1, *rest])
        images += [up + down, up + down if nambu else down + up]
        signs += [np.append(phases, phases), np.append(phases, -phases if nambu else phases)]
    return np.array(images), np.array(signs)


@cache
def _entries(orbitals: int, nambu: bool) -> tuple[Index, Index]:
    """Return where each entry of a flattened matrix comes from, and with which sign."""
    images, signs = _candidates(orbitals, nambu)
    places = 2 * orbitals * images[:, :, None] + images[:, None]
    return places.reshape(len(images), -1), (signs[:, :, None] * signs[:, None]).reshape(
        len(images), -1
    )


@cache
def _matrices(orbitals: int, nambu: bool) -> Real:
    images, signs = _candidates(orbitals, nambu)
    return np.eye(2 * orbitals)[images] * signs[:, :, None]


@lru_cache(maxsize=64)
def _group(orbitals: int, nambu: bool, members: tuple[int, ...]) -> Group:
    operations, size = _matrices(orbitals, nambu)[list(members)], 2 * orbitals
    # Near the threshold the members may form no group. The mean of a group's action is a projector.
    mean = np.einsum("gab,gcd->acbd", operations, operations).reshape(size**2, -1) / len(members)
    if np.abs(mean @ mean - mean).max() > 1e-9:
        return _group(orbitals, nambu, (0,))

    pairs = sorted(combinations_with_replacement(range(size), 2), key=lambda ab: ab[0] != ab[1])
    channels, measured = [], np.zeros((0, size**2))
    for a, b in pairs:
        if nambu or a // orbitals == b // orbitals:
            vector = np.eye(size)[a] + np.eye(size)[b]
            more = np.vstack([measured, mean @ np.kron(vector, vector) / (vector @ vector)])
            if np.linalg.matrix_rank(more, 1e-9) == len(more):
                channels.append((a, b))
                measured = more
    patterns = np.linalg.solve(measured @ measured.T, measured).reshape(-1, size, size)
    # The entries are small fractions, and equivalent ones must be equal to the last bit.
    whole = np.round(24 * patterns) / 24
    whole = np.where(np.abs(whole - patterns) < 1e-9, whole, patterns)
    return Group(operations, 1 in members and not nambu, tuple(channels), whole)
