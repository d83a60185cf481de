"""Ω′, Σ and their gradient from selected determinants. G′ follows from Σ by Dyson's equation."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.errors import InputError
from hpcdia.impurity.model import Purpose
from hpcdia.impurity.poles import Poles as PoleList
from hpcdia.impurity.ritz_poles import least_broadening
from hpcdia.impurity.selected import solvers
from hpcdia.impurity.selected.ensemble import Ensemble, Occupied
from hpcdia.impurity.selected.excitations import Adjoint, Excitation, Poles, commutator_unit
from hpcdia.impurity.selected.modes import Modes
from hpcdia.impurity.selected.self_energy import GroupSelfEnergy
from hpcdia.impurity.selected.truncation import Truncation
from hpcdia.impurity.sharing import results_of
from hpcdia.impurity.solution import BlockPullback, ImpuritySolution, Settings
from hpcdia.impurity.star import Impurity, StarGradient
from hpcdia.impurity.symmetry import Symmetry
from hpcdia.model.shell import MIXED_BY_INTERACTION
from hpcdia.numerics.stacks import inverse

_LOWEST = 3e-3  # in scales: the frequency down to which Σ is converged, where T is lower
_LONGER_FOR_SPECTRA = 2.0  # times the Lanczos steps
_SHARED_FROM = 2000  # determinants of all occupied states
_COARSER = 4  # the factor on the cuts that shows which features of a spectrum have settled
_CLOSE = 1e-3  # in scales: closer states are taken to be a multiplet, which δH does not mix
# The iterations, and what the floor hides of the second order, change Ω′ by less than this times
# the scale and the squared amplitude.
_HIDDEN_ENERGY = 200.0
_ERROR_BY_ENERGY = 2.0  # Ω′ errs by less than this times the energy of second order
# Σ varies on the first of these times the scale, times a Z of at least the second.
_COHERENT, _LEAST_Z = 0.25, 0.1


class PoleLists(NamedTuple):
    """Those of each flavour."""

    of_green: list[PoleList]
    of_sigma: list[PoleList]


class SelectedSolution(ImpuritySolution):
    """Without `use_symmetry`, every flavour and sector is solved. Raises TooManyStates.

    A selection breaks particle-hole symmetry slightly. So Σ is averaged with its mirror image, if
    a symmetry that is `shared` with the lattice has one.
    """

    def __init__(
        self,
        impurity: Impurity,
        T: float,
        settings: Settings,
        truncation: Truncation,
        shared: Symmetry | None = None,
        use_symmetry: bool = True,
    ) -> None:
        self.impurity, self._T, self._settings, self._truncation = impurity, T, settings, truncation
        self._modes = modes = Modes(impurity, use_symmetry)
        if impurity.structure.size == 1 and len(modes.groups) < modes.flavours:
            raise InputError(MIXED_BY_INTERACTION)
        mirrors = (
            (list(images) for images, mirror in shared.operations if mirror) if shared else iter(())
        )
        self._mirror_images = next(mirrors, None)
        self._ensemble = ensemble = Ensemble(modes, T, truncation)
        self.determinants = max(len(sector.space) for sector in ensemble.occupied)
        self._shared = sum(sector.vectors.size for sector in ensemble.occupied) >= _SHARED_FROM

        self._height = max(np.pi * T, _LOWEST * modes.scale)
        self._excitations = list(self._by_class())
        length = _LONGER_FOR_SPECTRA if settings.purpose is Purpose.SPECTRUM else 1.0
        parts = (partial(e.solve, self._height, length) for _, e in self._excitations)
        self._sets, poles = zip(*results_of(parts, shared=self._shared))
        self._sigmas = []
        for index, members in enumerate(modes.classes):
            of_class = (p for (number, _), p in zip(self._excitations, poles) if number == index)
            joined, rows = Poles(*map(np.concatenate, zip(*of_class))), len(modes.rows(members[0]))
            self._sigmas.append(GroupSelfEnergy(joined, rows, commutator_unit(modes)))

        uncoupled, self._free_slopes = modes.free_levels(T)
        self.free_energy = float(ensemble.free_energy + uncoupled)
        self.degeneracy, self.odd_orbitals = ensemble.partition, self._odd_orbitals()
        self.left_out = float(ensemble.tail)
        hidden = _HIDDEN_ENERGY * truncation.amplitude**2 * modes.scale
        self.energy_error = hidden - _ERROR_BY_ENERGY * float(ensemble.correction)
        shift_of_poles = -_ERROR_BY_ENERGY * float(ensemble.correction)
        self.truncation = ensemble.error + shift_of_poles / self._coherence()
        self.is_short_of_memory = ensemble.is_short_of_memory

    def _coherence(self) -> float:
        """Return the energy on which Σ varies near μ, where poles err by the second order."""
        omega = _COHERENT * self._modes.scale
        slope = max(
            -sigma(np.array([1j * omega]))[0].diagonal().imag.min() / omega
            for sigma in self._sigmas
        )
        return omega * max(1 / (1 + float(slope)), _LEAST_Z)

    def _by_class(self) -> Iterator[tuple[int, Excitation]]:
        """One state has the symmetry of its sector. Several have it only if none was cut off."""
        modes = self._modes
        class_of = {group: index for index, groups in enumerate(modes.classes) for group in groups}
        for sector in self._ensemble.occupied:
            alike = modes.classes_in(sector.numbers)
            if len(sector.weights) > 1:
                alike = [[group] for group in class_of]
            for members in alike:
                index = class_of[members[0]]
                share = len(members) / len(modes.classes[index])
                for change in (1, -1):
                    yield index, Excitation(sector, members[0], change, share)

    def _odd_orbitals(self) -> int:
        modes, odd = self._modes, 0
        if len(modes.groups) == modes.flavours and modes.interaction.conserved.parities:
            for sector in self._ensemble.occupied:
                charges = sector.numbers[modes.images].reshape(len(modes.images), -1, 2).sum(axis=2)
                odd |= int(2 ** np.arange(charges.shape[1]) @ (charges % 2).any(axis=0))
        return odd

    # Functions

    @property
    def excitations(self) -> tuple[Real, Real]:
        x, amplitudes = zip(*((s.poles.positions, s.poles.amplitudes[:, 0]) for s in self._sigmas))
        return np.abs(np.concatenate(x)) + 1e-9 * self._modes.scale, np.abs(
            np.concatenate(amplitudes)
        ) ** 2

    def sigma_at(self, z: Complex) -> Complex:
        if self._mirror_images is None:
            return self._sigma(z)
        return (self._sigma(z) - self._sigma(-z)[self._mirror_images]) / 2

    def _sigma(self, z: Complex) -> Complex:
        structure = self.impurity.structure
        blocks = np.zeros((structure.count, len(z), structure.size, structure.size), complex)
        for members, sigma in zip(self._modes.classes, self._sigmas):
            values = sigma(z)
            for block, rows, columns in map(self._modes.places, members):
                blocks[block][:, rows, columns] = values
        return blocks

    def green_at(self, z: Complex) -> Complex:
        unit = np.eye(self.impurity.structure.size)
        return inverse(z[:, None, None] * unit - self.impurity.stacked.field(z) - self.sigma_at(z))

    def green(self, omega: Real) -> tuple[Complex, BlockPullback]:
        values = self.green_at(1j * omega)
        return values, partial(self._gradient, omega, values)

    @cached_property
    def poles(self) -> PoleLists | None:
        modes = self._modes
        mixes = len(modes.groups) < modes.flavours or self.impurity.structure.spinors
        if self._settings.purpose is not Purpose.SPECTRUM or mixes:
            return None
        found = {}
        for members, sigma in zip(modes.classes, self._sigmas):
            h = modes.h[np.ix_(modes.groups[members[0]], modes.groups[members[0]])]
            found.update(dict.fromkeys(members, (sigma.green_pole_list(h), sigma.pole_list)))
        return PoleLists(*map(list, zip(*(found[flavour] for flavour in range(modes.flavours)))))

    def resolution(self, reach: float) -> float:
        cuts = self._truncation
        cuts = cuts._replace(
            amplitude=_COARSER * cuts.amplitude,
            weight=_COARSER * cuts.weight,
            determinants=cuts.determinants // _COARSER,
        )
        coarser = SelectedSolution(self.impurity, self._T, Settings(Purpose.VALUES), cuts)
        return least_broadening(self.green_at, coarser.green_at, reach)

    # The gradient

    def _gradient(
        self, omega: Real, green: Complex, coefficients: Complex
    ) -> tuple[Real, StarGradient]:
        """Return the pullback, by δG′ = G′ (δ level + δΔ + δΣ) G′."""
        modes, z, by_sigma = self._modes, 1j * omega, green @ coefficients @ green
        of_groups = [
            by_sigma[b][:, i, j] for b, i, j in map(self._modes.places, range(len(modes.groups)))
        ]
        if not (
            self._settings.symmetric or self._settings.tolerance
        ) and modes.differ_within_classes(of_groups):
            # The lattice has less symmetry than the impurity.
            lesser = SelectedSolution(
                self.impurity, self._T, self._settings, self._truncation, use_symmetry=False
            )
            return lesser._gradient(omega, green, coefficients)
        kernels = [
            sigma.kernel(z, np.sum([of_groups[group] for group in members], axis=0))
            for members, sigma in zip(modes.classes, self._sigmas)
        ]
        parts = (
            partial(excitation.adjoint, determinants, self._height, kernels[index])
            for (index, excitation), determinants in zip(self._excitations, self._sets)
        )
        adjoints = list(results_of(parts, shared=self._shared))
        by_strengths, by_h = self._through_states(adjoints)
        by_star = modes.star_gradient(modes.symmetrised(by_h), self._free_slopes)
        by_field = self.impurity.stacked.pullback(z, by_sigma)
        return by_strengths, StarGradient(*map(np.add, by_star, by_field))

    def _through_states(self, adjoints: list[Adjoint]) -> tuple[Real, Real]:
        """Add what δH does to each occupied state, its energy and its weight."""
        modes, ensemble, beta = self._modes, self._ensemble, 1 / self._T if self._T else 0.0
        strengths = np.array(modes.interaction.strengths)
        by_strengths, by_h = (sum(adjoint[part] for adjoint in adjoints) for part in (0, 1))
        mean, energy = sum(adjoint.values.sum() for adjoint in adjoints), 0.0
        for sector in ensemble.occupied:
            of_sector = (a for a, (_, e) in zip(adjoints, self._excitations) if e.sector is sector)
            *_, by_vectors, by_energies, values = (np.sum(part, axis=0) for part in zip(*of_sector))
            by_energies = by_energies + sector.weights - beta * (values - mean * sector.weights)
            partners = sector.vectors * by_energies + _turning(sector, by_vectors)
            more_strengths, more_h = sector.space.slopes(partners, sector.vectors)
            by_strengths, by_h = by_strengths + more_strengths, by_h + more_h
            energy += float(sector.weights @ sector.energies)
        # The entropy is (⟨H⟩ − Ω′)/T, so ⟨H⟩ must have the second-order energy that Ω′ has.
        missing = (ensemble.energy - energy) / (
            np.vdot(modes.h, modes.h).real + strengths @ strengths or 1
        )
        return by_strengths + missing * strengths, by_h + missing * modes.h


def _turning(sector: Occupied, by_vectors: Real) -> Real:
    """Return the u with Σ by_vectors · δψ = Σ ⟨u|δH|ψ⟩."""
    gaps = sector.energies - sector.lower_energies[:, None]
    is_apart = np.abs(gaps) > _CLOSE * sector.space.hamiltonian.modes.scale
    toward_known = sector.lower @ (
        sector.lower.conj().T @ by_vectors * is_apart / (gaps + ~is_apart)
    )
    rest = solvers.resolved(sector.space, sector.energies, by_vectors, sector.lower, 1e-5)
    return toward_known - rest
