"""Krylov spaces in which a resolvent acts on a vector as it does in the whole sector."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Callable

import numpy as np

from hpcdia.arrays import Complex, Index, Real
from hpcdia.errors import NotConverged
from hpcdia.impurity.matrix_free.solvers import dots
from hpcdia.impurity.matrix_free.space import Sector

_STEPS = 6  # between two checks of convergence
_MOST_STEPS = 4000
# Bytes of Lanczos vectors that are combined at once, when they have to be made a second time.
_REPLAYED = 400e6

Chunk = tuple[Index, Real]  # the runs that are still going, and their vectors [run, step, state]


class Lanczos:
    """Lanczos runs from several start vectors, side by side.

    Run k ends when (z_k − H)⁻¹ start has a residual below its tolerance. That residual is a product
    over the pivots of the tridiagonal matrix, so it costs nothing to follow. Rounding spoils the
    orthogonality of the vectors, but not the resolvent, so nothing is reorthogonalised.
    """

    def __init__(
        self, sector: Sector, starts: Callable[[], Real], z: Complex, tolerances: Real, room: float
    ) -> None:
        """Keep the vectors if they fit into `room` bytes; otherwise they are made again."""
        self._sector, self._starts, self._z, self._tolerances = sector, starts, z, tolerances
        self._chunks: list[Chunk] = []
        self.bytes = 0
        for chunk in self._run():
            self._chunks.append(chunk)
            self.bytes += chunk[1].nbytes
            if self.bytes > room:
                self._chunks.clear()
        self.bytes *= bool(self._chunks)

    def ritz(self, run: int, fraction: float = 1.0) -> tuple[Real, Real, Real]:
        """Return the Ritz values, their overlaps with the start, and their vectors as columns."""
        steps = max(round(fraction * self._lengths[run]), 1)
        matrix = np.diag(self._diagonal[run, :steps]) + np.diag(self._coupling[run, 1:steps], -1)
        energies, vectors = np.linalg.eigh(matrix)
        return energies, self._coupling[run, 0] * vectors[0], vectors

    def combine(self, coefficients: Sequence[Real]) -> list[Real]:
        """Return, for each run, coefficients[combination, step] × its Lanczos vectors."""
        size = len(self._sector.diagonal)
        results: list[Real] = [np.zeros((len(rows), size)) for rows in coefficients]
        done = 0
        for chunks in [self._chunks] if self._chunks else self._replay():
            parts: dict[int, list[Real]] = {}
            for runs, vectors in chunks:
                for run, own in zip(runs.tolist(), vectors):
                    parts.setdefault(run, []).append(own)
            for run, owns in parts.items():
                rows = coefficients[run][:, done : done + _STEPS * len(owns)]
                for start in range(0, size, 2048):
                    slab = slice(start, start + 2048)
                    results[run][:, slab] += rows @ np.concatenate([own[:, slab] for own in owns])
            done += _STEPS * len(chunks)
        return results

    def _replay(self) -> Iterator[list[Chunk]]:
        chunks: list[Chunk] = []
        for chunk in self._run():
            chunks.append(chunk)
            if len(chunks) * chunk[1].nbytes > _REPLAYED:
                yield chunks
                chunks.clear()
        yield chunks

    def _run(self) -> Iterator[Chunk]:
        sector, following = self._sector, self._starts()
        count, size = following.shape
        self._diagonal, self._coupling = np.zeros((2, count, _MOST_STEPS + _STEPS))
        self._lengths = np.zeros(count, int)
        runs, before = np.arange(count), np.zeros((count, size))
        coupling = residual = np.sqrt(dots(following, following))
        pivot, step = np.full(count, np.inf, complex), 0
        while len(runs):
            if step >= _MOST_STEPS:
                raise NotConverged("the Green's function of the impurity model did not converge")
            vectors, z = np.empty((len(runs), _STEPS, size)), self._z[runs]
            for now in vectors.swapaxes(0, 1):
                np.multiply(following, 1 / np.maximum(coupling, 1e-100)[:, None], out=now)
                following = sector.apply(now, sector.diagonal)
                following -= coupling[:, None] * before
                diagonal = dots(following, now)
                following -= diagonal[:, None] * now
                self._diagonal[runs, step], self._coupling[runs, step] = diagonal, coupling
                pivot = z - diagonal - coupling**2 * (1 / pivot)
                coupling, before, step = np.sqrt(dots(following, following)), now, step + 1
                residual = residual * coupling / np.abs(pivot)
            self._lengths[runs] = step
            yield runs, vectors
            if not (going := residual > self._tolerances[runs]).all():
                runs, following, before = runs[going], following[going], before[going]
                coupling, residual, pivot = coupling[going], residual[going], pivot[going]
