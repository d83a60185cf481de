"""Occupied states with an electron added or removed: their Lanczos runs, and their gradient.

Each function of a `Bundle` is a part of an evaluation, for any rank.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Real
from hpcdia.impurity.blocks import Link
from hpcdia.impurity.matrix_free.lanczos import Lanczos, Runs
from hpcdia.impurity.matrix_free.space import Space

# Below this fraction of the scale on which K varies, its slope stands for a divided difference.
_CLOSE_RITZ = 1e-5
_BATCH = 60_000  # numbers in the vectors that are multiplied side by side


class Excitation(NamedTuple):
    """An occupied state, the `level`-th of the link's source, with an electron added or removed."""

    link: Link
    level: int
    vector: Real
    p: float  # the state's Boltzmann weight
    origin: float  # its energy
    residual: float  # at which its run ends


class Spectrum(NamedTuple):
    """The Ritz pairs of an excitation."""

    energies: Real  # above its origin
    amplitudes: Real
    vectors: Real  # [Lanczos step, Ritz value]


class Bundle(NamedTuple):
    """Excitations that one rank follows, in batches that have the same target."""

    space: Space
    batches: list[list[Excitation]]
    lowest: float  # the frequency at which Lanczos converges most slowly

    @classmethod
    def of(cls, space: Space, excitations: Sequence[Excitation], lowest: float) -> Bundle:
        arriving: dict[int, list[Excitation]] = {}
        for excitation in excitations:
            arriving.setdefault(excitation.link.target, []).append(excitation)
        batches = []
        for some in arriving.values():
            count = max(_BATCH // max(some[0].link.matrix.shape[0], 1), 1)
            batches += [some[i : i + count] for i in range(0, len(some), count)]
        return cls(space, batches, lowest)

    @property
    def excitations(self) -> list[Excitation]:
        return [excitation for batch in self.batches for excitation in batch]

    def runs(self) -> Iterator[Runs]:
        for batch in self.batches:
            starts = np.array([excitation.link.matrix @ excitation.vector for excitation in batch])
            origins, residuals = np.array(
                [(excitation.origin, excitation.residual) for excitation in batch]
            ).T
            sector = self.space.sector(batch[0].link.target)
            yield Runs(sector, starts, origins + 1j * self.lowest, residuals)


class Adjoint(NamedTuple):
    """What some excitations add to the gradient."""

    within: Real  # by the change of K(H) itself
    returning: dict[tuple[int, int], Real]  # p c K c†|i⟩ and the same with K', by sector and level


def follow(bundle: Bundle, room: float) -> list[Lanczos]:
    """Run Lanczos for each batch, and keep so many bytes of its vectors for the gradient."""
    done = []
    for runs in bundle.runs():
        done.append(Lanczos(runs, room))
        room -= done[-1].bytes
    return done


def spectra_of(bundle: Bundle, done: Sequence[Lanczos], fraction: float = 1.0) -> list[Spectrum]:
    """Return the Ritz pairs of each excitation, from a fraction of its steps."""
    spectra = []
    for batch, lanczos in zip(bundle.batches, done):
        for run, excitation in enumerate(batch):
            energies, amplitudes, vectors = lanczos.ritz(run, fraction)
            seen = np.abs(amplitudes) > 1e-15
            heights = energies[seen] - excitation.origin
            spectra.append(Spectrum(heights, amplitudes[seen], vectors[:, seen]))
    return spectra


class Kernel(NamedTuple):
    """K and K' at the Ritz values of each excitation, and how finely they are resolved."""

    functions: Sequence[Real]
    T: float
    resolution: float
    negligible: float


def adjoint(
    bundle: Bundle, done: Sequence[Lanczos], spectra: Sequence[Spectrum], kernel: Kernel
) -> Adjoint:
    within, returning = np.zeros(bundle.space.to_star.shape[1]), dict[tuple[int, int], Real]()
    each = zip(spectra, kernel.functions)
    for batch, runs, lanczos in zip(bundle.batches, bundle.runs(), done):
        combinations, weights = [], []
        for excitation, (spectrum, functions) in zip(batch, each):
            functions = excitation.p * functions
            values, rows = _within_kernel(spectrum, functions, kernel)
            rows = np.vstack([functions * spectrum.amplitudes, rows])
            combinations.append(rows @ spectrum.vectors.T)
            weights.append(values)
        combined = lanczos.combine(runs, combinations)
        for (link, level, *_), vectors in zip(batch, combined):
            back = np.array([link.transpose @ vector for vector in vectors[:2]])
            returning[link.source, level] = returning.get((link.source, level), 0) + back
        parts = [vectors[2:] for vectors in combined]
        within += runs.sector.averages(
            parts[0] if len(parts) == 1 else np.concatenate(parts), np.concatenate(weights)
        )
    return Adjoint(within, returning)


def _within_kernel(spectrum: Spectrum, functions: Real, kernel: Kernel) -> tuple[Real, Real]:
    """Return the change of K(H) as Σ value × ⟨v|δH|v⟩, with each v in the Ritz basis.

    Its matrix holds divided differences of K. These are smooth, so its rank is low.
    """
    (x, amplitudes, _), (values, slope) = spectrum, functions
    gaps = x[:, None] - x
    meet = np.abs(gaps) < _CLOSE_RITZ * (np.abs(x) + kernel.T) + kernel.resolution
    quotients = (values[:, None] - values) / np.where(meet, 1, gaps)
    matrix = np.where(meet, (slope[:, None] + slope) / 2, quotients)
    return _low_rank(amplitudes[:, None] * matrix * amplitudes, kernel.negligible)


def _low_rank(matrix: Real, negligible: float) -> tuple[Real, Real]:
    """Return the eigenvalues of a symmetric matrix that are not negligible, and their vectors."""
    used = np.flatnonzero(np.abs(matrix).max(axis=0, initial=0) > negligible / 10)
    values, vectors = np.linalg.eigh(matrix[np.ix_(used, used)])
    kept = np.abs(values) > negligible + 1e-15 * np.abs(values).max(initial=0)
    rows = np.zeros((np.count_nonzero(kept), len(matrix)))
    rows[:, used] = vectors[:, kept].T
    return values[kept], rows
