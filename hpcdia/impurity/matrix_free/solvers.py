"""Preconditioned solvers for the lowest states of a sector, and for their response to a change."""

from __future__ import annotations

import numpy as np
from scipy.linalg.blas import daxpy, saxpy

from hpcdia.arrays import Real
from hpcdia.errors import NotConverged
from hpcdia.impurity.matrix_free.space import Sector, States

_DEGREE = 11  # of the preconditioner; if odd, it is positive whatever the spectrum
_MOST_STEPS = 300
# A Ritz value lies above a ceiling once its residual is this fraction of its distance from there.
_DECIDED = 0.01
# Davidson's basis restarts when it has this many vectors for each wanted one.
_BASIS = 6
# Nearly degenerate states converge only together, so a restart must keep them all. A run that has
# not ended after so many steps is taken to have such states, and keeps this many vectors more.
_SLOW_STEPS, _MORE_KEPT = 150, 16
_LONG = 5000  # numbers in a vector that is worth a call of its own


def dots(left: Real, right: Real) -> Real:
    """Return the scalar product of each pair of rows."""
    return (left[:, None, :] @ right[:, :, None]).ravel()


def add_multiples(rows: Real, factors: Real, others: Real) -> None:
    """Add factor × other to each row, in one pass over the memory."""
    if rows.shape[1] < _LONG or not rows.flags.c_contiguous:
        rows += factors[:, None].astype(rows.dtype) * others
        return
    for row, factor, other in zip(rows, factors, others):
        (saxpy if rows.itemsize == 4 else daxpy)(other, row, a=factor)


def precondition(sector: Sector, shift: float, residuals: Real) -> Real:
    """Return roughly (H − shift)⁻¹ × residuals, for a shift at or just below the lowest level.

    This is Jacobi's iteration, accelerated by Chebyshev's polynomials of the fourth kind. Any
    approximation leads the outer solver to the same answer, so single precision does no harm.
    """
    shift = min(shift, float(sector.diagonal.min()))
    jacobi = sector.jacobi(shift)
    diagonal, scaling = (sector.diagonal - shift - jacobi).astype("f"), (-2 / jacobi).astype("f")
    sizes = np.sqrt(dots(residuals, residuals))[:, None]
    source = residuals.astype("f")
    source *= (-1 / np.maximum(sizes, 1e-30)).astype("f") * scaling
    before, now = np.zeros_like(source), source.copy()
    for degree in range(1, _DEGREE):
        following = sector.apply(now, diagonal)
        following *= scaling
        following -= before
        add_multiples(following, np.full(len(source), 2 * degree + 1), source)
        before, now = now, following
    return now * sizes


def davidson(
    sector: Sector, start: Real, known: States, ceiling: float, tolerance: float
) -> tuple[States, float | None]:
    """Return the lowest states orthogonal to the `known` ones, at most one for each row of `start`.

    Each has a residual below `tolerance`. They end before the first that is certainly above the
    ceiling. If there was such a one, its energy is returned too. The vectors have the precision of
    `start`.
    """
    wanted, number = len(start), start.dtype
    basis, images = np.empty((2, _BASIS * wanted + 2, start.shape[1]), number)
    projected = np.zeros((len(basis), len(basis)))
    # Energies near zero keep the rounding of long scalar products small.
    origin = sector.diagonal.min()
    diagonal = (sector.diagonal - origin).astype(number)
    previous: Real = np.zeros((0, 0))
    size, new, spare = 0, start, 1
    for step in range(_MOST_STEPS):
        if step == _SLOW_STEPS:
            spare, room = spare + _MORE_KEPT, (0, 2 * _MORE_KEPT)
            basis, images = (np.pad(rows, (room, (0, 0))) for rows in (basis, images))
            projected = np.pad(projected, room)
        new = _orthonormal(new, known.vectors, basis[:size])
        added = slice(size, size := size + len(new))
        basis[added], images[added] = new, sector.apply(new, diagonal)
        projected[added, :size] = images[added] @ basis[:size].T
        energies, rotation = np.linalg.eigh(projected[:size, :size])
        lowest = rotation[:, :wanted].T.astype(number, order="C")
        vectors, residuals = lowest @ basis[:size], lowest @ images[:size]
        add_multiples(residuals, -energies[:wanted], vectors)
        if len(known.vectors):
            residuals -= (residuals @ known.vectors.T) @ known.vectors
        errors = np.sqrt(dots(residuals, residuals))

        found = origin + energies[:wanted]
        above = errors < _DECIDED * (found - ceiling)
        count = int(above.argmax()) if above.any() else wanted
        # Well above the ceiling, a few more steps decide what would otherwise be left open.
        settled = (errors < tolerance) & (found < ceiling + tolerance)
        if settled[:count].all():
            beyond = float(found[count]) if count < wanted else None
            return States(found[:count], vectors[:count]), beyond
        shift = known.energies.min(initial=found[0] - errors[0])
        new = precondition(sector, shift, residuals[~(settled | above)])

        if size + len(new) > len(basis):
            # Keeping the last step's vectors too loses almost nothing in a restart.
            last = np.pad(previous, ((0, 0), (0, size - previous.shape[1])))
            kept = np.linalg.qr(np.vstack([rotation[:, : wanted + spare].T, last]).T)[0].T
            for rows in basis, images:
                rows[: len(kept)] = kept.astype(number) @ rows[:size]
            size, lowest = len(kept), lowest @ kept.T
            projected[:size, :size] = kept @ (rotation * energies) @ rotation.T @ kept.T
        previous = lowest
    raise NotConverged("the lowest states of the impurity model did not converge")


def _orthonormal(new: Real, *others: Real) -> Real:
    """Return an orthonormal basis of what the new vectors add to some orthonormal sets."""
    for _ in range(3):
        lengths = np.sqrt(dots(new, new))
        for other in others:
            if len(other):
                new = new - (new @ other.T) @ other
        values, rotation = np.linalg.eigh(new @ new.T / np.outer(lengths, lengths))
        kept = values > 450 * np.finfo(new.dtype).eps * values[-1]
        new = np.dot((rotation[:, kept] / np.sqrt(values[kept])).T / lengths, new)
        if values[kept].min(initial=1) > 0.1:  # so rounding has not been amplified
            break
    return new


def respond(sector: Sector, known: States, energies: Real, sources: Real, tolerance: float) -> Real:
    """Solve (H − energy) y = source for each row, among the states above the `known` ones.

    H − energy is positive there, so the method is that of conjugate gradients.
    """

    def project(vectors: Real) -> Real:
        vectors -= np.dot(vectors @ known.vectors.T, known.vectors)
        return vectors

    solutions, residuals = np.zeros_like(sources), project(sources.copy())
    active, directions = np.arange(len(sources)), 0 * sources
    last: Real = np.ones(len(sources))
    for _ in range(_MOST_STEPS):
        if not (going := dots(residuals, residuals) > tolerance**2).all():
            active, last = active[going], last[going]
            residuals, directions = residuals[going], directions[going]
        if len(active) == 0:
            return solutions
        corrections = project(precondition(sector, known.energies[0], residuals))
        overlaps = dots(corrections, residuals)
        directions = corrections + (overlaps / last)[:, None] * directions
        images = sector.apply(directions, sector.diagonal - energies[active, None])
        steps = (overlaps / dots(directions, images))[:, None]
        solutions[active] += steps * directions
        residuals, last = project(residuals - steps * images), overlaps
    raise NotConverged("the response of the impurity model's lowest states did not converge")
