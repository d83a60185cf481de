"""Iterations with H in a `Space`: its lowest levels, linear equations, and Krylov spaces."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Real
from hpcdia.impurity.selected.space import Space
from hpcdia.numerics.stacks import adjoint

ALWAYS_DENSE = 90  # determinants
_MOST_STEPS = 400
# A direction is dropped if its squared length is below this, among vectors of about unit length.
_DEPENDENT = 1e-13
_BASIS = 20  # vectors of Davidson's method, beside four for each level


def lowest_levels(space: Space, guess: Real, count: int, residual: float) -> tuple[Real, Real]:
    """Return the lowest energies and their vectors, by Davidson's method from a guess."""
    if len(space) <= max(ALWAYS_DENSE, 12 * count):
        energies, vectors = np.linalg.eigh(space.dense())
        return energies[:count], vectors[:, :count]
    if guess.shape[1] < count:
        lowest = np.argsort(space.diagonal, kind="stable")[: 2 * count + 2]
        guess = np.c_[guess, np.arange(len(space))[:, None] == lowest]
    room, least = _BASIS + 4 * count + guess.shape[1], 0.05 * space.hamiltonian.modes.scale
    basis, products = np.empty((2, room, len(space)), space.hamiltonian.values.dtype)
    small, used, new = np.empty((room, room), basis.dtype), 0, orthonormal(guess)[0].T
    for _ in range(_MOST_STEPS):
        added = slice(used, used := used + len(new))
        basis[added], products[added] = new, space.times(new.T).T
        small[added, :used] = products[added].conj() @ basis[:used].T
        energies, axes = np.linalg.eigh(small[:used, :used])
        vectors = axes[:, :count].T @ basis[:used]
        residuals = axes[:, :count].T @ products[:used] - energies[:count, None] * vectors
        (open_,) = (overlaps(residuals.T, residuals.T) > residual**2).nonzero()
        if not len(open_):
            break
        if used + len(open_) > room:
            kept = axes[:, : (used := 2 * count + 2)].T
            basis[:used], products[:used] = (kept @ a[: kept.shape[1]] for a in (basis, products))
            small[:used, :used] = np.diag(energies[:used])
        new = residuals[open_] / np.maximum(space.diagonal - energies[open_, None], least)
        new /= np.sqrt(overlaps(new.T, new.T))[:, None]
        for _ in range(2):
            new = orthonormal((new - (new.conj() @ basis[:used].T).conj() @ basis[:used]).T)[0].T
        if not len(new):
            break
    return energies[:count], vectors.T


def overlaps(left: Real, right: Real) -> Real:
    """Return Re ⟨left|right⟩ of each column."""
    return np.einsum("ds,ds->s", left.conj(), right).real


def orthonormal(vectors: Real, least: float = _DEPENDENT) -> tuple[Real, Real]:
    """Return Q with orthonormal columns and R, so that vectors = Q R but for short directions."""
    gram = adjoint(vectors) @ vectors
    squares, axes = np.linalg.eigh(gram) if len(gram) != 1 else (gram[0].real, np.ones((1, 1)))
    lengths, axes = np.sqrt(squares[squares > least]), axes[:, squares > least]
    return vectors @ (axes / lengths), adjoint(axes * lengths)


def resolved(space: Space, energies: Real, sources: Real, without: Real, share: float) -> Real:
    """Solve (H − energy) x = source by conjugate gradients, apart from the columns `without`.

    H − energy must be positive there. A `share` of each source may be left.
    """

    def projected(vectors: Real) -> Real:
        return vectors - without @ (adjoint(without) @ vectors)

    least = 0.05 * space.hamiltonian.modes.scale
    jacobi = 1 / np.maximum(space.diagonal[:, None] - energies, least)
    solution, rest = np.zeros_like(sources), projected(sources)
    direction = projected(jacobi * rest)
    size = overlaps(rest, direction)
    enough = share**2 * size + 1e-200
    for _ in range(_MOST_STEPS):
        if (size <= enough).all():
            break
        product = projected(space.times(direction) - energies * direction)
        curvature = overlaps(direction, product)
        is_open = (size > enough) & (curvature > 0)
        length = np.divide(size, curvature, out=np.zeros(len(size)), where=is_open)
        solution += length * direction
        rest -= length * product
        steepest = projected(jacobi * rest)
        size, before = overlaps(rest, steepest) * is_open, size
        direction = steepest + size / (before + 1e-300) * direction
    return solution


class Krylov(NamedTuple):
    """One step of the block Lanczos method: H is `level` in its vectors."""

    vectors: Real
    level: Real
    coupling: Real  # to the step before or, in the first, to the start vectors


def krylov_steps(space: Space, starts: Real) -> Iterator[Krylov]:
    """Yield steps until the space is exhausted. A small one is a single step."""
    if not len(space):
        return
    if len(space) <= 3 * ALWAYS_DENSE:
        yield Krylov(np.eye(len(space)), space.dense(), starts)
        return
    least = 100 * _DEPENDENT * space.hamiltonian.modes.scale**2
    vectors, coupling = _twice_orthonormal(starts, _DEPENDENT)
    before = None
    while vectors.shape[1]:
        rest = space.times(vectors)
        if before is not None:
            rest -= before @ adjoint(coupling)
        level = adjoint(vectors) @ rest
        yield Krylov(vectors, (level + adjoint(level)) / 2, coupling)
        before, (vectors, coupling) = vectors, _twice_orthonormal(rest - vectors @ level, least)


def _twice_orthonormal(vectors: Real, least: float) -> tuple[Real, Real]:
    """One pass loses as many digits as the squares of the lengths differ."""
    first, factor = orthonormal(vectors, least)
    lengths = np.linalg.norm(factor, axis=1)
    if not len(lengths) or lengths[0] > 1e-2 * lengths[-1]:
        return first, factor
    second, correction = orthonormal(first)
    return second, correction @ factor
