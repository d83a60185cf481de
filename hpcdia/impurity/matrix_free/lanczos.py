"""Krylov spaces in which a resolvent acts on a vector as it does in the whole sector."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dgemm, sgemm

from hpcdia.arrays import Complex, Real
from hpcdia.errors import NotConverged
from hpcdia.impurity.matrix_free.solvers import add_multiples, dots
from hpcdia.impurity.matrix_free.space import Sector

_STEPS = 6  # between two checks of convergence
_MOST_STEPS = 4000
_TINY = 1e-30  # a shorter vector is rounding
_COMBINED = 110e6  # bytes of Lanczos vectors that are combined at once


class Runs(NamedTuple):
    """What decides some Lanczos runs. They work in the precision of their `starts`."""

    sector: Sector
    starts: Real
    z: Complex
    tolerances: Real


class Lanczos:
    """Lanczos runs from several start vectors, side by side.

    Run k ends when (z_k − H)⁻¹ start has a residual below its tolerance. That residual is a product
    over the pivots of the tridiagonal matrix, so it costs nothing to follow. Rounding spoils the
    orthogonality of the vectors, but not the resolvent, so nothing is reorthogonalised.
    """

    def __init__(self, runs: Runs, room: float) -> None:
        """Keep the vectors if they fit into `room` bytes; otherwise they are made again."""
        self._groups: list[Real] = []
        self.bytes = 0
        for group in self._run(runs, _group_steps(runs) if room > 0 else _STEPS):
            self.bytes += group.nbytes
            self._groups = [*self._groups, group.copy()] if self.bytes <= room else []
        self.bytes *= bool(self._groups)

    def ritz(self, run: int, fraction: float = 1.0) -> tuple[Real, Real, Real]:
        """Return the Ritz values, their overlaps with the start, and their vectors as columns."""
        steps = max(round(fraction * self._lengths[run]), 1)
        matrix = np.diag(self._diagonal[run, :steps]) + np.diag(self._coupling[run, 1:steps], -1)
        energies, vectors = np.linalg.eigh(matrix)
        return energies, self._coupling[run, 0] * vectors[0], vectors

    def combine(self, runs: Runs, coefficients: Sequence[Real]) -> list[Real]:
        """Return, for each run, coefficients[combination, step] × its Lanczos vectors."""
        size, number = runs.starts.shape[1], runs.starts.dtype
        results: list[Real] = [np.zeros((len(rows), size), number) for rows in coefficients]
        done = 0
        for group in self._groups or self._run(runs, _group_steps(runs)):
            for vectors, rows, result in zip(group, coefficients, results):
                rows = rows[:, done : done + len(vectors)].astype(number)
                if rows.size:  # in place, and so transposed for Fortran
                    gemm = sgemm if number == np.float32 else dgemm
                    gemm(1, vectors[: rows.shape[1]].T, rows.T, 1, result.T, overwrite_c=True)
            done += group.shape[1]
        return results

    def _run(self, runs: Runs, steps: int) -> Iterator[Real]:
        """Yield the vectors as [run, step, state], so many steps at a time, in one array."""
        sector, following, z, tolerances = runs
        (count, size), number = following.shape, following.dtype
        # Energies near zero lose least to rounding.
        origin = z.real.min()
        shifted, z = (sector.diagonal - origin).astype(number), z - origin
        self._diagonal, self._coupling = np.zeros((2, count, 0))
        self._lengths = np.zeros(count, int)
        going, before = np.arange(count), np.zeros((count, size), number)
        coupling = residual = np.sqrt(dots(following, following))
        pivot, step = np.full(count, np.inf, complex), 0
        group = np.empty((count, steps, size), number)
        while len(going):
            if step >= _MOST_STEPS:
                raise NotConverged("the Green's function of the impurity model did not converge")
            entries = np.zeros((2, count, _STEPS))
            for slot, (diagonals, couplings) in enumerate(entries.transpose(2, 0, 1), step % steps):
                now = group[:, slot] if len(going) == count else following
                np.multiply(following, 1 / np.maximum(coupling, _TINY)[:, None], out=now)
                if len(going) < count:
                    group[going, slot] = now
                following = sector.apply(now, shifted)
                add_multiples(following, -coupling, before)
                diagonal = dots(following, now)
                add_multiples(following, -diagonal, now)
                diagonals[going], couplings[going] = diagonal, coupling
                pivot = z[going] - diagonal - coupling**2 * (1 / pivot)
                coupling, before = np.sqrt(dots(following, following)), now
                residual = residual * coupling / np.abs(pivot)
            self._diagonal = np.hstack([self._diagonal, origin + entries[0]])
            self._coupling = np.hstack([self._coupling, entries[1]])
            self._lengths[going] = step = step + _STEPS
            if not (kept := residual > tolerances[going]).all():
                going, following, before = going[kept], following[kept], before[kept]
                coupling, residual, pivot = coupling[kept], residual[kept], pivot[kept]
            if step % steps == 0 or len(going) == 0:
                yield group[:, : (step - 1) % steps + 1]


def _group_steps(runs: Runs) -> int:
    return _STEPS * int(np.clip(_COMBINED / (_STEPS * runs.starts.nbytes + 1), 1, 5))
