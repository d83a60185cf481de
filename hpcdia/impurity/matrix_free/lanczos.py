"""Krylov spaces in which a resolvent acts on a vector as it does in the whole sector."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Index, Real
from hpcdia.errors import NotConverged
from hpcdia.impurity.matrix_free.solvers import add_multiples, dots
from hpcdia.impurity.matrix_free.space import Sector

_STEPS = 6  # between two checks of convergence
_MOST_STEPS = 4000
_TINY = 1e-30  # a shorter vector is rounding
_COMBINED = 200e6  # bytes of Lanczos vectors that are combined at once

Chunk = tuple[Index, Real]  # the runs that are still going, and their vectors [run, step, state]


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
        self._chunks: list[Chunk] = []
        self.bytes = 0
        for chunk in self._run(runs):
            self._chunks.append(chunk)
            self.bytes += chunk[1].nbytes
            if self.bytes > room:
                self._chunks.clear()
        self.bytes *= bool(self._chunks)

    def __getstate__(self) -> dict[str, Any]:
        """Another rank makes the vectors again, which is faster than sending them."""
        return {**vars(self), "_chunks": [], "bytes": 0}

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
        for chunks in _grouped(self._chunks or self._run(runs)):
            parts: dict[int, list[Real]] = {}
            for going, vectors in chunks:
                for run, own in zip(going.tolist(), vectors):
                    parts.setdefault(run, []).append(own)
            for run, owns in parts.items():
                rows = coefficients[run][:, done : done + _STEPS * len(owns)].astype(number)
                for start in range(0, size, 2048):
                    slab = slice(start, start + 2048)
                    results[run][:, slab] += rows @ np.concatenate([own[:, slab] for own in owns])
            done += _STEPS * len(chunks)
        return results

    def _run(self, runs: Runs) -> Iterator[Chunk]:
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
        while len(going):
            if step >= _MOST_STEPS:
                raise NotConverged("the Green's function of the impurity model did not converge")
            vectors = np.empty((len(going), _STEPS, size), number)
            entries = np.zeros((2, count, _STEPS))
            for now, (diagonals, couplings) in zip(
                vectors.swapaxes(0, 1), entries.transpose(2, 0, 1)
            ):
                np.multiply(following, 1 / np.maximum(coupling, _TINY)[:, None], out=now)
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
            yield going, vectors
            if not (kept := residual > tolerances[going]).all():
                going, following, before = going[kept], following[kept], before[kept]
                coupling, residual, pivot = coupling[kept], residual[kept], pivot[kept]


def _grouped(chunks: Iterable[Chunk]) -> Iterator[list[Chunk]]:
    """Kept vectors are grouped as those that are made again, so that both give the same digits."""
    group: list[Chunk] = []
    for chunk in chunks:
        group.append(chunk)
        if len(group) * chunk[1].nbytes > _COMBINED:
            yield group
            group.clear()
    yield group
