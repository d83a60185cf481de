"""Which orbitals order, and how they alternate: the lowest pattern of a simple mean field.

On each atom, the occupied states lie below the empty ones by the same large U. That leaves it to
the hopping and the levels to choose them, as in Kugel and Khomskii's exchange. The pattern only
seeds DMFT, and shows which symmetry the order keeps. Energies are in spreads.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.lattice.equivalence import Layout
from hpcdia.numerics.stacks import adjoint

_REPULSION, _EXCHANGE = 4.0, 1.0  # as weak as in any Mott insulator, so that no pattern is missed
_STRIDE = 3.0  # times the turn of a plain iteration, which is small because the repulsion is large
_STARTS, _MOST_STEPS, _SETTLED = 4, 400, 1e-5
_ROUGH_STEPS = 25  # by which the starts are compared
_MOST_SIGNS = 4  # atoms for which every pattern of signs is a start
_CLEAR = 0.25  # the least amplitude of a pattern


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
    """`H` is on a mesh, and `layout` is that without order.

    Each atom has its spin along its entry in `moments`. With none, the electrons have no spin.
    """

    H: Complex
    layout: Layout
    moments: Sequence[int] | None
    electrons: int  # of an atom
    spectators: int  # the others of the cell
    uniform: bool  # equivalent atoms stay so
    is_diagonal: bool  # the orbitals cannot mix

    def pattern(self) -> list[Real] | None:
        """Return each atom's occupied orbitals as a matrix in its frame, or None for no order."""
        rough = [self._relaxed(start, _ROUGH_STEPS) for start in self._starts()]
        ordered = [found for found in rough if self._is_ordered(found[1])]
        for _, start in sorted(ordered, key=lambda found: round(found[0], 6)):
            if self._is_ordered(end := self._relaxed(start, _MOST_STEPS)[1]):
                return [state.sum(axis=0) for state in end]
        return None

    def _is_ordered(self, states: list[Real]) -> bool:
        summed = [state.sum(axis=0) for state in states]
        return orbital_amplitude(self.layout, summed, self.uniform) > _CLEAR

    def _starts(self) -> Iterator[list[Real]]:
        """Yield states that alternate along a random direction, with each pattern of signs."""
        sizes = [site.frame.shape[1] for site in self.layout.sites]
        halves = np.repeat([1, -1], -(-len(sizes) // 2))[: len(sizes)]
        count = 1 if self.uniform else min(len(sizes), _MOST_SIGNS)
        patterns = [
            np.resize((1, *rest), len(sizes)) for rest in product((1, -1), repeat=count - 1)
        ]
        if len(sizes) > count > 1:  # then the second half of the cell is the first reversed
            patterns = [signs * halves for signs in patterns]
        random = np.random.RandomState(0)
        for _, signs in product(range(_STARTS), patterns):
            noise = self._allowed(random.uniform(-0.1, 0.1, (max(sizes), max(sizes))))
            yield [
                self._occupied(sign * (noise + noise.T)[:size, :size] + 2 * self._exchange(atom))
                for atom, (size, sign) in enumerate(zip(sizes, signs))
            ]

    def _allowed(self, matrices: Real) -> Real:
        return matrices * np.eye(matrices.shape[-1]) if self.is_diagonal else matrices

    def _exchange(self, atom: int) -> Real:
        """Return Hund's field as [spin, orbital, orbital]."""
        signs = [0] if self.moments is None else [self.moments[atom], -self.moments[atom]]
        return np.multiply.outer(signs, _EXCHANGE * np.eye(self.layout.sites[atom].frame.shape[1]))

    def _occupied(self, matrices: Real) -> Real:
        """Return the projector on the `electrons` states in which some matrices are largest."""
        values, axes = np.linalg.eigh(matrices)
        ranks = (-values).argsort(axis=None, kind="stable").argsort().reshape(values.shape)
        return axes * (ranks < self.electrons)[:, None] @ axes.swapaxes(1, 2)

    def _relaxed(self, states: list[Real], steps: int) -> tuple[float, list[Real]]:
        """Turn the occupied orbitals downhill, and return the energy with their projectors."""
        sites = self.layout.sites
        filled = (len(sites) * self.electrons + self.spectators) * len(self.H)
        for _ in range(steps):
            shift = np.zeros((len(states[0]), *self.H.shape[1:]))
            for atom, (site, state) in enumerate(zip(sites, states)):
                field = _REPULSION * (np.eye(state.shape[1]) / 2 - state) - self._exchange(atom)
                shift += site.frame @ field @ site.frame.T
            energies, bands = np.linalg.eigh(self.H + shift[:, None])
            weights = (energies <= np.sort(energies, axis=None)[filled - 1]) / len(self.H)
            whole = (bands * weights[:, :, None] @ adjoint(bands)).real.sum(axis=1)
            before, states = states, []
            for state, density in zip(before, self._on_atoms(whole)):
                turn = state @ density @ (np.eye(state.shape[1]) - state)
                states.append(self._occupied(state + _STRIDE * (turn + turn.swapaxes(1, 2))))
            if max(np.abs(new - old).max() for new, old in zip(states, before)) < _SETTLED:
                break
        return float(np.sort(energies, axis=None)[:filled].sum() / len(self.H)), states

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
