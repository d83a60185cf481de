"""Which orbitals order, and how they alternate: the lowest pattern of a simple mean field.

Each electron repels all others on its atom by the same, large U. That leaves it to the hopping and
the levels to choose the orbitals, as in Kugel and Khomskii's exchange. The pattern only seeds DMFT,
and shows which symmetry the order keeps. Energies are in spreads.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.lattice.equivalence import Layout

_REPULSION, _EXCHANGE, _SMEARING = 5.0, 1.0, 0.1
_STARTS, _MOST_STEPS, _SETTLED = 3, 300, 1e-6
_ROUGH_STEPS = 25  # by which the starts are compared
_MOST_SIGNS = 4  # atoms for which every pattern of signs is a start
_CLEAR = 0.1  # the least amplitude of a pattern


def orbital_amplitude(layout: Layout, densities: Sequence[Real], uniform: bool) -> float:
    """Return the largest difference between what the `layout` takes to be equivalent.

    `densities` are the atoms' matrices in its frames. They are compared with each other or, for a
    `uniform` order, the equivalent orbitals of each are.
    """
    differences = [0.0]
    for site, density in zip(layout.sites, densities):
        if uniform:
            classes = (np.ravel(members) for members in layout.groups[site.kind] if members[1:])
            differences += [np.ptp(np.linalg.eigvalsh(density[np.ix_(m, m)])) for m in classes]
        else:
            alike = (d for other, d in zip(layout.sites, densities) if other.kind == site.kind)
            differences += [np.abs(density - other).max() for other in alike]
    return float(max(differences))


class MeanField(NamedTuple):
    """`H` is on a mesh, and `layout` is that without order. The cell holds so many `electrons`.

    Each atom has its spin along its entry in `moments`. With none, the electrons have no spin.
    """

    H: Complex
    layout: Layout
    moments: Sequence[int] | None
    electrons: int
    uniform: bool  # equivalent atoms stay so
    is_diagonal: bool  # the orbitals cannot mix

    def pattern(self) -> list[Real] | None:
        """Return each atom's density matrix in its frame, or None if no pattern lasts."""
        rough = [self._iterated(start, _ROUGH_STEPS) for start in self._starts()]
        for _, start in sorted(rough, key=lambda found: round(found[0], 6)):
            if self._is_ordered(start) and self._is_ordered(
                end := self._iterated(start, _MOST_STEPS)[1]
            ):
                return [density.sum(axis=0) for density in end]
        return None

    def _is_ordered(self, densities: list[Real]) -> bool:
        summed = [density.sum(axis=0) for density in densities]
        return orbital_amplitude(self.layout, summed, self.uniform) > _CLEAR

    def _starts(self) -> Iterator[list[Real]]:
        """Yield densities [spin, orbital, orbital] that alternate along a random direction."""
        sizes = [site.frame.shape[1] for site in self.layout.sites]
        halves = np.repeat([1, -1], -(-len(sizes) // 2))[: len(sizes)]
        patterns = [
            (1, *rest) for rest in product((1, -1), repeat=min(len(sizes), _MOST_SIGNS) - 1)
        ]
        if self.uniform:
            patterns = [(1,) * len(sizes)]
        elif len(sizes) > _MOST_SIGNS:  # then the second half of the cell is the first reversed
            patterns = [tuple(np.resize(signs, len(sizes)) * halves) for signs in patterns]
        random, spins = np.random.RandomState(0), 1 + (self.moments is not None)
        for _, signs in product(range(_STARTS), patterns):
            field = random.normal(size=(max(sizes), max(sizes)))
            field = self._allowed(
                field + field.T - 2 * np.eye(len(field)) * field.diagonal().mean()
            )
            field /= 2 * np.abs(np.linalg.eigvalsh(field)).max()
            yield [
                np.array([np.eye(size) / 2 + sign * field[:size, :size]] * spins)
                for size, sign in zip(sizes, signs)
            ]

    def _allowed(self, matrices: Real) -> Real:
        return matrices * np.eye(matrices.shape[-1]) if self.is_diagonal else matrices

    def _iterated(self, densities: list[Real], steps: int) -> tuple[float, list[Real]]:
        """Return the energy and the densities after some steps. A pure state lies lowest."""
        sites, moments = self.layout.sites, self.moments or [0] * len(self.layout.sites)
        for _ in range(steps):
            shift, constant = np.zeros((len(densities[0]), *self.H.shape[1:])), 0.0
            for site, moment, density in zip(sites, moments, densities):
                unit = np.eye(density.shape[1])
                exchange = np.multiply.outer([moment, -moment][: len(density)], _EXCHANGE * unit)
                shift += site.frame @ (_REPULSION * (unit / 2 - density) - exchange) @ site.frame.T
                constant += _REPULSION / 2 * np.vdot(density, density)
            energies, states = np.linalg.eigh(self.H + shift[:, None])
            filled = self.electrons * len(self.H)
            fermi = np.sort(energies, axis=None)[filled - 1 : filled + 1].mean()
            weights = (1 - np.tanh((energies - fermi) / (2 * _SMEARING))) / (2 * len(self.H))
            whole = np.einsum(
                "skab,skb,skcb->sac", states, weights, states.conj(), optimize=True
            ).real
            before, densities = densities, self._on_atoms(whole)
            if max(np.abs(new - old).max() for new, old in zip(densities, before)) < _SETTLED:
                break
        return float(
            np.vdot(weights, energies - fermi) + fermi * self.electrons + constant
        ), densities

    def _on_atoms(self, whole: Real) -> list[Real]:
        sites, moments = self.layout.sites, self.moments or [1] * len(self.layout.sites)
        densities = [self._allowed(site.frame.T @ whole @ site.frame) for site in sites]
        if not self.uniform:
            return densities
        along = [density[::moment] for density, moment in zip(densities, moments)]
        return [
            np.mean([d for other, d in zip(sites, along) if other.kind == site.kind], axis=0)[
                ::moment
            ]
            for site, moment in zip(sites, moments)
        ]
