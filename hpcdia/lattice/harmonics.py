"""The five real d orbitals: their names, their rotations, and Coulomb's repulsion among them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import permutations, product

import numpy as np

from hpcdia.arrays import Real

D_SHELL = ("z2", "xz", "yz", "x2-y2", "xy")  # in Wannier90's order
T2G, EG = ("xz", "yz", "xy"), ("z2", "x2-y2")
DEFAULT_NAMES = {len(D_SHELL): D_SHELL, len(T2G): T2G}

Names = tuple[str, ...]

# Each orbital is rᵀ Q r, with orthonormal, traceless Q.
_FORMS = {
    "z2": np.diag([-1, -1, 2]) / 6**0.5,
    "xz": np.array([[0, 0, 1], [0, 0, 0], [1, 0, 0]]) / 2**0.5,
    "yz": np.array([[0, 0, 0], [0, 0, 1], [0, 1, 0]]) / 2**0.5,
    "x2-y2": np.diag([1, -1, 0]) / 2**0.5,
    "xy": np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]]) / 2**0.5,
}
_ROUNDING = 1e-12


def shell_rotation(rotation: Real, names: Names = D_SHELL) -> Real:
    """Return the orbitals along rotated axes, as columns. `rotation` may be a stack of 3 × 3."""
    forms = np.array([_FORMS[name] for name in names])
    turned = rotation[..., None, :, :] @ forms @ rotation.swapaxes(-1, -2)[..., None, :, :]
    return np.einsum("mab,...nab->...mn", forms, turned)


@cache
def generators() -> Real:
    """Return the derivative of `shell_rotation` by the angle about each axis."""
    forms = np.array([_FORMS[name] for name in D_SHELL])
    turns = np.cross(np.eye(3)[:, None], np.eye(3)).swapaxes(1, 2)
    return 2 * np.einsum("mab,xac,ncb->xmn", forms, turns, forms)


@cache
def cubic_rotations(names: Names = D_SHELL) -> Real:
    """Return the action of the cube's 24 rotations on a whole shell, with the identity first."""
    signs = [(1, *rest) for rest in product((1, -1), repeat=2)]  # d orbitals are even
    axes = [np.eye(3)[list(order)] * sign for order in permutations(range(3)) for sign in signs]
    actions = shell_rotation(np.array(axes), names)
    return np.where(np.abs(actions - actions.round()) < _ROUNDING, actions.round(), actions)


def permutes_orbitals(actions: Real) -> np.ndarray:
    """Tell which of some orthogonal matrices only exchange orbitals and change their signs."""
    return np.abs(actions).max(axis=-1).min(axis=-1) > 1 - _ROUNDING


def invariant_matrix(actions: Real) -> Real:
    """Return a symmetric matrix that a group keeps, with no zero or equal entries by accident."""
    size = actions.shape[-1]
    generic = np.random.RandomState(0).uniform(1, 2, (size, size))
    mean = (actions @ (generic + generic.T) @ actions.swapaxes(1, 2)).mean(axis=0)
    return mean.round(9)


@cache
def multipole_tensor(order: int, names: Names = D_SHELL) -> Real:
    """Return ⟨a b|P_order(cos γ)|c d⟩, which Slater's integral F^order multiplies."""
    # The rule is exact up to the eighth degree on the sphere.
    heights, weights = np.polynomial.legendre.leggauss(5)
    z, angle = (grid.ravel() for grid in np.meshgrid(heights, 2 * np.pi * np.arange(9) / 9))
    points = np.c_[np.sqrt(1 - z * z) * np.cos(angle), np.sqrt(1 - z * z) * np.sin(angle), z]
    values = np.array([np.einsum("pa,ab,pb->p", points, _FORMS[name], points) for name in names])
    densities = 7.5 * values[:, None] * values * np.tile(weights, 9) / 18
    legendre = np.polynomial.Legendre.basis(order)(points @ points.T)
    tensor = np.einsum("acq,bdq->abcd", densities @ legendre, densities)
    return np.where(np.abs(tensor) < _ROUNDING, 0.0, tensor)


def subshell_of(names: Sequence[str]) -> Names | None:
    """Return the t2g or the eg orbitals, if all of the names belong to one of the two."""
    return next((subshell for subshell in (T2G, EG) if set(names) <= set(subshell)), None)
