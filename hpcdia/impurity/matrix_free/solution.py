"""G' from one Krylov space for each occupied state and link, and its gradient by adjoint solves.

With c† for a link, Re Σ coefficient × G'(iω) = Σ_i p_i ⟨i|c K(H − E_i) c†|i⟩ for one smooth K. A
change of H acts in K, on each E_i and p_i, and on each |i⟩. Every part is a sum of a few ⟨v|δH|v⟩,
so the cost does not grow with the number of parameters.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial, reduce
from operator import or_
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.blocks import Link
from hpcdia.impurity.imaginary_axis import LehmannSums
from hpcdia.impurity.matrix_free.ensemble import Ensemble
from hpcdia.impurity.matrix_free.lanczos import Lanczos
from hpcdia.impurity.matrix_free.solvers import dots, respond
from hpcdia.impurity.matrix_free.space import Space
from hpcdia.impurity.model import Purpose, System, with_scale

# What each part of the gradient may lose by truncation.
_NEGLIGIBLE = 1e-12
# Below these fractions of the scale on which K varies, its slope stands for a divided difference:
# between Ritz values, where K is exact, and between occupied states, where it has Lanczos' error.
_CLOSE_RITZ, _CLOSE_STATES = 1e-5, 2e-4
_ROOM = 1.6e9  # bytes of Lanczos vectors that are kept for the gradient
_BATCH = 60_000  # numbers in the vectors that are multiplied side by side


class _Excitation(NamedTuple):
    """An occupied state, the `level`-th of the link's source, with an electron added or removed."""

    link: Link
    level: int
    p: float  # the state's Boltzmann weight
    origin: float  # its energy


class _Spectrum(NamedTuple):
    """The Ritz pairs of an excitation."""

    energies: Real  # above its origin
    amplitudes: Real
    vectors: Real  # [Lanczos step, Ritz value]


class MatrixFreeSolution:
    """A `SolvedImpurity` from the few states that are occupied. Beyond `most`: TooManyStates."""

    def __init__(
        self, space: Space, impurity: System, T: float, most: int, purpose: Purpose
    ) -> None:
        self._space, self._T, self._scale = space, T, impurity.scale
        self._star = impurity.star
        self._channels = impurity.channels
        self._ensemble = ensemble = Ensemble(space, impurity, T, most)
        self.free_energy, self.degeneracy = ensemble.free_energy, float(ensemble.partition)
        self.odd_orbitals = reduce(or_, map(space.odd_orbitals, ensemble.weights))
        self.left_out, self.resolution = ensemble.left_out, ensemble.resolution

        # Lanczos converges most slowly at the lowest frequency.
        lowest, room = (
            max(np.pi * T, 1e3 * ensemble.resolution),
            _ROOM * (purpose is Purpose.GRADIENT),
        )
        self._runs: list[tuple[Sequence[_Excitation], Lanczos]] = []
        for batch in self._batches():
            p, origins = np.array([(one.p, one.origin) for one in batch]).T
            sector, starts = space.sector(batch[0].link.target), partial(_starts, ensemble, batch)
            lanczos = Lanczos(sector, starts, origins + 1j * lowest, _residuals(p, purpose), room)
            self._runs.append((batch, lanczos))
            room -= lanczos.bytes
        self._spectra = self._ritz_pairs(1.0)
        self.lehmann = self._lehmann(self._spectra)

    def coarser(self) -> LehmannSums:
        """Return G' from a quarter fewer Lanczos steps, to show how far its poles have settled."""
        return self._lehmann(self._ritz_pairs(0.75))

    def _batches(self) -> Iterator[Sequence[_Excitation]]:
        """Yield the excitations, a few with the same target at a time."""
        arriving: dict[int, list[_Excitation]] = {}
        for label, weights in self._ensemble.weights.items():
            energies = self._ensemble.states[label].energies
            states = list(enumerate(zip(weights, energies)))
            for link in self._space.links(label).for_levels(energies, len(weights), self._T):
                new = [_Excitation(link, level, p, energy) for level, (p, energy) in states]
                arriving.setdefault(link.target, []).extend(new)
        for target, excitations in arriving.items():
            count = max(_BATCH // len(self._space.sector(target).diagonal), 1)
            yield from (excitations[i : i + count] for i in range(0, len(excitations), count))

    def _ritz_pairs(self, fraction: float) -> list[_Spectrum]:
        spectra = []
        for batch, lanczos in self._runs:
            for run, excitation in enumerate(batch):
                energies, amplitudes, vectors = lanczos.ritz(run, fraction)
                seen = np.abs(amplitudes) > 1e-15
                heights = energies[seen] - excitation.origin
                spectra.append(_Spectrum(heights, amplitudes[seen], vectors[:, seen]))
        return spectra

    def _lehmann(self, spectra: Sequence[_Spectrum]) -> LehmannSums:
        every = [excitation for batch, _ in self._runs for excitation in batch]
        energies = np.concatenate([one.energies for one in spectra])
        weights = np.concatenate([e.p * one.amplitudes**2 for e, one in zip(every, spectra)])
        links, counts = [e.link for e in every], [len(one.energies) for one in spectra]
        return LehmannSums(energies, weights, links, counts, self._channels)

    def gradient(self, coefficients: Complex) -> Real:
        ensemble, (kernel, slope) = self._ensemble, self.lehmann.kernel(coefficients)
        # p_i c K c†|i⟩ and the same with K', as [K or K', occupied level, state].
        returning = {
            label: np.zeros((2, len(p), ensemble.states[label].vectors.shape[1]))
            for label, p in ensemble.weights.items()
        }
        total, spectra, end = np.zeros(self._space.to_star.shape[1]), iter(self._spectra), 0
        for batch, lanczos in self._runs:
            combinations, weights = [], []
            for excitation, spectrum in zip(batch, spectra):
                span = slice(end, end := end + len(spectrum.energies))
                functions = excitation.p * np.array([kernel[span], slope[span]])
                values, rows = self._within_kernel(spectrum, *functions)
                rows = np.vstack([functions * spectrum.amplitudes, rows])
                combinations.append(rows @ spectrum.vectors.T)
                weights.append(values)
            combined = lanczos.combine(combinations)
            for (link, level, _, _), vectors in zip(batch, combined):
                returning[link.source][:, level] += [link.transpose @ v for v in vectors[:2]]
            parts = [vectors[2:] for vectors in combined]
            total += self._space.sector(batch[0].link.target).averages(
                parts[0] if len(parts) == 1 else np.concatenate(parts), np.concatenate(weights)
            )
        # Ω' itself, and the normalisation of the Boltzmann weights.
        thermal = 1 + (float(self.lehmann.weights @ kernel) / self._T if self._T else 0)
        for label, (sources, slopes) in returning.items():
            total += self._through_states(label, sources, slopes, thermal)
        gradient = self._space.to_star @ total
        if self._T == 0:
            return gradient
        origins = [excitation.origin for batch, _ in self._runs for excitation in batch]
        repeated = np.repeat(origins, [len(one.energies) for one in self._spectra])
        return with_scale(
            gradient, self._star, self.lehmann.by_scale(kernel, slope, repeated, self._T)
        )

    def _within_kernel(self, spectrum: _Spectrum, kernel: Real, slope: Real) -> tuple[Real, Real]:
        """Return the change of K(H) as Σ value × ⟨v|δH|v⟩, with each v in the Ritz basis.

        Its matrix holds divided differences of K. These are smooth, so its rank is low.
        """
        x, amplitudes, _ = spectrum
        gaps = x[:, None] - x
        meet = np.abs(gaps) < _CLOSE_RITZ * (np.abs(x) + self._T) + self._ensemble.resolution
        quotients = (kernel[:, None] - kernel) / np.where(meet, 1, gaps)
        matrix = np.where(meet, (slope[:, None] + slope) / 2, quotients)
        return _low_rank(amplitudes[:, None] * matrix * amplitudes)

    def _through_states(self, label: int, sources: Real, slopes: Real, thermal: float) -> Real:
        """Return the derivatives that come from the occupied states of a sector themselves."""
        ensemble, sector, T = self._ensemble, self._space.sector(label), self._T
        p, known = ensemble.weights[label], ensemble.states[label]
        energies, vectors = known.energies[: len(p)], known.vectors[: len(p)]

        # Each turns towards the other known states. Close ones move each other's level instead.
        overlaps, gaps = sources @ known.vectors.T, energies[:, None] - known.energies
        meet = np.abs(gaps) < _CLOSE_STATES * T + ensemble.resolution
        moving = -slopes @ known.vectors.T - (overlaps / T if T else 0)
        mixing = np.where(meet, moving, 2 * overlaps / np.where(meet, 1, gaps))
        np.fill_diagonal(mixing, mixing.diagonal() + thermal * self._space.multiplicity(label) * p)
        # And towards all the rest.
        partners = mixing @ known.vectors
        if len(known.energies) < len(sector.diagonal):
            partners -= 2 * respond(sector, known, energies, sources, _NEGLIGIBLE * self._scale)

        # ⟨u|δH|v⟩ is a quarter of the difference between the averages in u + v and in u − v.
        sizes = np.sqrt(dots(partners, partners)) + 1e-100
        partners /= sizes[:, None]
        both = np.concatenate([partners + vectors, partners - vectors])
        return sector.averages(both, np.concatenate([sizes, -sizes]) / 4)


def _starts(ensemble: Ensemble, batch: Sequence[_Excitation]) -> Real:
    """Not a method: a solution would then refer to itself, and keep its vectors for long."""
    states = ensemble.states
    return np.array([link.matrix @ states[link.source].vectors[i] for link, i, _, _ in batch])


def _residuals(p: Real, purpose: Purpose) -> Real:
    """Return the residual at which Lanczos stops, for states of weight p.

    G' errs by p times its square, and the gradient by a fraction of p times itself. Poles take
    longer to settle, so a spectrum gets about twice the steps.
    """
    if purpose is Purpose.SPECTRUM:
        return 1e-20 / p**1.5
    for_values = 1e-7 / np.sqrt(p)
    return for_values if purpose is Purpose.VALUES else np.minimum(for_values, 1e-9 / p)


def _low_rank(matrix: Real) -> tuple[Real, Real]:
    """Return the eigenvalues of a symmetric matrix that are not negligible, and their vectors."""
    used = np.flatnonzero(np.abs(matrix).max(axis=0, initial=0) > _NEGLIGIBLE / 10)
    values, vectors = np.linalg.eigh(matrix[np.ix_(used, used)])
    kept = np.abs(values) > _NEGLIGIBLE + 1e-15 * np.abs(values).max(initial=0)
    rows = np.zeros((np.count_nonzero(kept), len(matrix)))
    rows[:, used] = vectors[:, kept].T
    return values[kept], rows
