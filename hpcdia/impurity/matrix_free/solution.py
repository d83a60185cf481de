"""G' from one Krylov space for each occupied state and link, and its gradient by adjoint solves.

With c† for a link, Re Σ coefficient × G'(iω) = Σ_i p_i ⟨i|c K(H − E_i) c†|i⟩ for one smooth K. A
change of H acts in K, on each E_i and p_i, and on each |i⟩. Every part is a sum of a few ⟨v|δH|v⟩,
so the cost does not grow with the number of parameters.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial, reduce
from operator import or_
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Real
from hpcdia.impurity.accuracy import EXACT, Accuracy
from hpcdia.impurity.imaginary_axis import LehmannSums
from hpcdia.impurity.matrix_free.ensemble import Ensemble
from hpcdia.impurity.matrix_free.excitations import (
    Bundle,
    Excitation,
    Kernel,
    Spectrum,
    adjoint,
    follow,
    spectra_of,
)
from hpcdia.impurity.matrix_free.solvers import dots, respond
from hpcdia.impurity.matrix_free.space import Space, States, is_shared
from hpcdia.impurity.model import Parameters, Purpose, SolvedImpurity, with_scale
from hpcdia.impurity.sharing import results_of

# Occupied states closer than so many T are degenerate, since K has Lanczos' error between them.
_CLOSE_STATES = 2e-4
_ROOM = 1.6e9  # bytes of Lanczos vectors that an evaluation keeps for the gradient
_FEW_STATES = 8  # up to so many, ranks share the single runs of a state


class MatrixFreeSolution(SolvedImpurity):
    """The solution from the few states that are occupied. Beyond `most`: TooManyStates."""

    def __init__(
        self,
        space: Space,
        impurity: Parameters,
        T: float,
        most: float,
        purpose: Purpose,
        accuracy: Accuracy = EXACT,
    ) -> None:
        self._space, self._impurity, self._T, self._accuracy = space, impurity, T, accuracy
        self._shared = is_shared(space)
        self._ensemble = ensemble = Ensemble(space, impurity, T, math.ceil(most), accuracy)
        self.free_energy, self.degeneracy = ensemble.free_energy, float(ensemble.partition)
        self.odd_orbitals = reduce(or_, map(space.odd_orbitals, ensemble.weights))
        self.left_out, self.resolution = ensemble.left_out + accuracy.error, ensemble.resolution

        # The compiled product makes a long vector again as fast as fresh memory takes it.
        room = _ROOM * (purpose is Purpose.GRADIENT and not self._shared)
        self._bundles = self._bundled(purpose)
        self._excitations = [
            excitation for bundle in self._bundles for excitation in bundle.excitations
        ]
        parts = (partial(follow, bundle, room) for bundle in self._bundles)
        self._runs = list(results_of(parts, shared=self._shared))
        self._spectra = list(map(spectra_of, self._bundles, self._runs))
        self.lehmann = self._lehmann(self._spectra)

    def coarser(self) -> LehmannSums:
        """Return G' from a quarter fewer Lanczos steps, to show how far its poles have settled."""
        return self._lehmann([spectra_of(*pair, 0.75) for pair in zip(self._bundles, self._runs)])

    def _bundled(self, purpose: Purpose) -> list[Bundle]:
        """Return all excitations, those of the likeliest states first: their runs are longest."""
        ensemble, space, by_state = self._ensemble, self._space, []
        lowest = max(np.pi * self._T, 1e3 * ensemble.resolution)
        limits = lowest / self._impurity.scale, sum(map(len, ensemble.weights.values()))
        for label, weights in ensemble.weights.items():
            energies, vectors = ensemble.states[label]
            links = space.links(label).for_levels(energies, len(weights), self._T)
            residuals = self._accuracy.lanczos_residuals(weights, purpose, *limits)
            vectors = vectors[: len(weights)].astype(self._accuracy.number, copy=False)
            for level, state in enumerate(zip(vectors, weights, energies, residuals)):
                by_state.append([Excitation(link, level, *state) for link in links])
        by_state.sort(key=lambda of_state: of_state[0].residual)
        every = [excitation for of_state in by_state for excitation in of_state]
        if not self._shared:
            return [Bundle.of(space, every, lowest)]
        groups = by_state if len(by_state) > _FEW_STATES else [[excitation] for excitation in every]
        return [Bundle.of(space, group, lowest) for group in groups]

    def _lehmann(self, by_bundle: Sequence[Sequence[Spectrum]]) -> LehmannSums:
        every, spectra = self._excitations, [spectrum for some in by_bundle for spectrum in some]
        energies = np.concatenate([spectrum.energies for spectrum in spectra])
        weights = np.concatenate(
            [e.p * spectrum.amplitudes**2 for e, spectrum in zip(every, spectra)]
        )
        links, counts = [e.link for e in every], [len(spectrum.energies) for spectrum in spectra]
        return LehmannSums(energies, weights, links, counts, self._impurity.channels)

    def _gradient(self, kernel: Real, slope: Real) -> Real:
        ensemble, space, T = self._ensemble, self._space, self._T
        counts = [len(spectrum.energies) for some in self._spectra for spectrum in some]
        total, returning = self._adjoints(np.split([kernel, slope], np.cumsum(counts), axis=1))
        # Ω' itself, and the normalisation of the Boltzmann weights.
        thermal = 1 + (float(self.lehmann.weights @ kernel) / T if T else 0)
        close = max(_CLOSE_STATES, self._accuracy.green ** (1 / 3)) * T + ensemble.resolution
        turning = _Turning(space, T, close, self._accuracy.negligible * self._impurity.scale)
        parts = (
            partial(turning.of, label, ensemble.states[label], thermal * p, returning[label])
            for label, p in ensemble.weights.items()
        )
        gradient = space.to_star @ sum(results_of(parts, shared=self._shared), total)
        if T == 0:
            return gradient
        origins = np.repeat([excitation.origin for excitation in self._excitations], counts)
        by_scale = self.lehmann.by_scale(kernel, slope, origins, T)
        return with_scale(gradient, self._impurity.star, by_scale)

    def _adjoints(self, functions: Sequence[Real]) -> tuple[Real, dict[int, Real]]:
        """Return the change of K(H), and what returns to each sector as [K or K', level, state]."""
        ensemble, each, parts = self._ensemble, iter(functions), []
        for bundle, runs, spectra in zip(self._bundles, self._runs, self._spectra):
            coefficients = [next(each) for _ in spectra]
            kernel = Kernel(coefficients, self._T, ensemble.resolution, self._accuracy.negligible)
            parts.append(partial(adjoint, bundle, runs, spectra, kernel))
        total = np.zeros(self._space.to_star.shape[1])
        returning: dict[int, Real] = {
            label: np.zeros((2, len(p), ensemble.states[label].vectors.shape[1]))
            for label, p in ensemble.weights.items()
        }
        for within, vectors in results_of(parts, shared=self._shared):
            total += within
            for (label, level), pair in vectors.items():
                returning[label][:, level] += pair
        return total, returning


class _Turning(NamedTuple):
    """The derivatives that come from the occupied states themselves."""

    space: Space
    T: float
    close: float  # energy
    tolerance: float

    def of(self, label: int, known: States, p: Real, returning: Real) -> Real:
        sector, T, (sources, slopes) = self.space.sector(label), self.T, returning
        energies, vectors = known.energies[: len(p)], known.vectors[: len(p)]

        # Each turns towards the other known states. Close ones move each other's level instead.
        overlaps, gaps = sources @ known.vectors.T, energies[:, None] - known.energies
        meet = np.abs(gaps) < self.close
        moving = -slopes @ known.vectors.T - (overlaps / T if T else 0)
        mixing = np.where(meet, moving, 2 * overlaps / np.where(meet, 1, gaps))
        np.fill_diagonal(mixing, mixing.diagonal() + self.space.multiplicity(label) * p)
        # And towards all the rest.
        partners = mixing @ known.vectors
        if len(known.energies) < len(sector.diagonal):
            partners -= 2 * respond(sector, known, energies, sources, self.tolerance)

        # ⟨u|δH|v⟩ is a quarter of the difference between the averages in u + v and in u − v.
        sizes = np.sqrt(dots(partners, partners)) + 1e-100
        partners /= sizes[:, None]
        both = np.concatenate([partners + vectors, partners - vectors])
        return sector.averages(both, np.concatenate([sizes, -sizes]) / 4)
