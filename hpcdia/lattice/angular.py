"""The orbital and the spin angular momentum of an atom, and the states of their sum j.

A matrix on spinors has the rows of spin up first: row σM + m is orbital m of M with spin σ.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.lattice.harmonics import D_SHELL, EG, Names, generators, shell_rotation

PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
UNNAMED = ""  # an orbital that is no known harmonic, and has no angular momentum

_ROUNDING = 1e-12
# The orbitals that change their sign under half a turn about each axis.
_ODD = {"x": ("xz", "xy"), "y": ("yz", "xy"), "z": ("xz", "yz")}


@cache
def orbital_momentum(names: Names) -> Complex:
    """Return L[axis, orbital, orbital] of l = 2, projected on some of its real harmonics."""
    return 1j * _projected(generators(), names)


def coupling(L: Complex) -> Complex:
    """Return L·S on spinors."""
    return np.add.reduce([np.kron(sigma / 2, along) for sigma, along in zip(PAULI, L)])


def spin_components(matrices: Complex) -> Complex:
    """Return the M[component, ...] with matrices = 1 ⊗ M₀ + Σ σ_a ⊗ M_a."""
    size = matrices.shape[-1] // 2
    halves = matrices.reshape(*matrices.shape[:-2], 2, size, 2, size)
    return np.einsum("ats,...smtn->a...mn", [np.eye(2), *PAULI], halves) / 2


def time_reversal(orbitals: int) -> Real:
    """Return the U for which time reversal takes a spinor ψ to U ψ*, if the orbitals are real."""
    return np.kron([[0.0, -1.0], [1.0, 0.0]], np.eye(orbitals))


def closest_rotation(overlaps: Real) -> Real:
    """Return the rotation O with the largest |Σ O_ab overlaps_ab|, or the identity for zeros."""
    if np.abs(overlaps).max() < _ROUNDING:
        return np.eye(3)
    left, _, right = np.linalg.svd(overlaps)
    return left @ right * np.linalg.det(left @ right)


def spin_rotation(rotation: Real) -> Complex:
    """Return the unitary S with S† σ_a S = Σ_b rotation_ab σ_b."""
    unit, images = np.eye(2), np.tensordot(rotation, PAULI, 1)
    equations = [np.kron(sigma, unit) - np.kron(unit, b.T) for sigma, b in zip(PAULI, images)]
    return 2**0.5 * np.linalg.svd(np.vstack(equations))[2][-1].conj().reshape(2, 2)


@cache
def j_frame(names: Names) -> Complex:
    """Return the levels of a cubic atom with spin-orbit coupling as columns: for t2g, those of j.

    Column M + m is the Kramers partner of column m. With their phases, L·S and the interaction are
    real, and so is any operator that half a turn about y and time reversal together leave alone.
    """
    count, named = len(names), np.array(names)
    signs = {axis: np.where(np.isin(named, odd), -1.0, 1.0) for axis, odd in _ODD.items()}
    phases = np.tile(np.where(signs["y"] < 0, 1j, 1), 2)
    is_eg = np.tile(np.isin(named, EG), 2)
    within = coupling(orbital_momentum(names)) * np.equal.outer(is_eg, is_eg)
    # A quarter turn about z tells the two Kramers pairs of a quartet apart.
    of_orbitals = _projected(shell_rotation(np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]])), names)
    quarter_turn = np.kron(np.diag([1 - 1j, 1 + 1j]), of_orbitals)
    sorting = within + 10 * np.diag(is_eg) + 0.01 * (quarter_turn + quarter_turn.conj().T)
    sorting = (phases.conj()[:, None] * sorting * phases).real
    first = np.eye(2 * count)[:, np.kron([1, -1], signs["z"]) > 0]
    first = phases[:, None] * first @ np.linalg.eigh(first.T @ sorting @ first)[1]
    frame = np.hstack([first, np.kron(PAULI[0], np.diag(signs["x"])) @ first])
    return np.where(np.abs(frame) < _ROUNDING, 0, frame)


def _projected(on_shell: Real, names: Names) -> Real:
    picked = 1.0 * np.equal.outer(np.array(D_SHELL, object), np.array(names, object))
    return picked.T @ on_shell @ picked
