"""The Lehmann sum of G' and, in reverse mode, the derivatives of any linear function of it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hpcdia.arrays import Real
from hpcdia.impurity.blocks import Link
from hpcdia.impurity.spectrum import Levels, Spectrum

# Below this fraction of the scale on which a function varies, its slope is a better divided
# difference than the quotient: the errors ε/δ and δ² meet here.
_CLOSE = 1e-5


@dataclass(frozen=True)
class Group:
    """The transitions along one link, as [occupied level of the source, level of the target]."""

    link: Link
    amplitudes: Real
    span: slice  # their place in the flat arrays


class Transitions:
    """Every transition out of an occupied level, in flat arrays.

    Each adds weight / (z − sign × energy) to G'; see `Link` for sign 0.
    """

    def __init__(self, spectrum: Spectrum) -> None:
        self.spectrum = spectrum
        self.groups: list[Group] = []
        energies, weights, start = [], [], 0
        for index, p in spectrum.weights.items():
            source = spectrum.levels[index]
            occupied = np.ascontiguousarray(source.vectors[:, : len(p)])
            for link in spectrum.model.symmetry.links[index]:
                target = spectrum.levels[link.target]
                amplitudes = (link.matrix @ occupied).T @ target.vectors
                self.groups.append(Group(link, amplitudes, slice(start, start + amplitudes.size)))
                energies.append((target.energies - source.energies[: len(p), None]).ravel())
                weights.append((p[:, None] * amplitudes**2).ravel())
                start += amplitudes.size
        self.energies: Real = np.concatenate(energies)
        self.weights: Real = np.concatenate(weights)
        self.signs: Real = np.repeat(
            [float(group.link.sign) for group in self.groups], list(map(len, energies))
        )

    def gradient(self, kernel: Real, slope: Real) -> Real:
        """Return the derivatives of Ω' + Σ weight × K(energy) by (U, level, each ε, each V).

        `kernel` and `slope` hold K and K' at each transition. The sum's response to any δH is
        Tr(δH M) with one matrix M per block, so the cost is independent of the number of terms.
        """
        spectrum = self.spectrum
        beta = 1 / spectrum.T if spectrum.T else 0.0
        top = max(spectrum.levels[i].energies[len(p) - 1] for i, p in spectrum.weights.items())
        responses = {i: _Response(levels, spectrum, top) for i, levels in spectrum.levels.items()}
        for group in self.groups:
            link, amplitudes = group.link, group.amplitudes
            weighted = spectrum.weights[link.source][:, None] * amplitudes
            value = weighted * kernel[group.span].reshape(amplitudes.shape)
            change = weighted * slope[group.span].reshape(amplitudes.shape)
            responses[link.target].add_arrivals(amplitudes, value, change)
            responses[link.source].add_departures(
                group, spectrum.levels[link.target], value, -beta * value - change
            )

        # Ω' itself, and the normalisation of the Boltzmann weights.
        thermal = 1 + beta * float(self.weights @ kernel)
        total = np.zeros(len(spectrum.model.parameters))
        for index, response in responses.items():
            block = spectrum.model.symmetry.blocks[index]
            if index in spectrum.weights:
                p = spectrum.weights[index]
                response.diagonal[: len(p)] += thermal * block.multiplicity * p
            total += block.traces(response.matrix())
        return spectrum.model.to_star @ total  # type: ignore[no-any-return]


class _Response:
    """The matrix M of one block: M_jk = (X_jk − X_kj)/(E_j − E_k), or Y_jk where levels meet."""

    def __init__(self, levels: Levels, spectrum: Spectrum, highest_occupied: float) -> None:
        self._levels = levels
        energies = levels.energies
        smooth_over = spectrum.T + np.maximum(energies - highest_occupied, 0)
        self._close = _CLOSE * smooth_over + spectrum.resolution
        size = len(energies)
        self._X = np.zeros((size, size))
        any_meet = (energies[1:] - energies[:-1] < self._close[1:]).any()
        self._Y = np.zeros((size, size)) if any_meet else None
        self.diagonal = np.zeros(size)

    def add_arrivals(self, amplitudes: Real, value: Real, change: Real) -> None:
        self._X += value.T @ amplitudes
        self.diagonal += np.einsum("ij,ij->j", change, amplitudes)
        if self._Y is not None:
            self._Y += change.T @ amplitudes

    def add_departures(self, group: Group, target: Levels, value: Real, change: Real) -> None:
        def pulled_back(rows: Real) -> Real:
            return (group.link.transpose @ (target.vectors @ rows.T)).T @ self._levels.vectors  # type: ignore[no-any-return]

        occupied = len(value)
        self._X[:occupied] += pulled_back(value)
        self.diagonal[:occupied] += np.einsum("ij,ij->i", change, group.amplitudes)
        if self._Y is not None:
            self._Y[:occupied] += pulled_back(change)

    def matrix(self) -> Real:
        """Return, in the block's own basis, a matrix whose symmetric part is M."""
        energies, vectors = self._levels.energies, self._levels.vectors
        gaps = np.subtract.outer(energies, energies)
        diagonal = slice(None, None, len(energies) + 1)
        if self._Y is None:
            gaps.flat[diagonal] = np.inf
            response = (self._X - self._X.T) / gaps
        else:
            meet = np.abs(gaps) < np.maximum.outer(self._close, self._close)
            gaps[meet] = np.inf
            response = np.where(meet, self._Y, (self._X - self._X.T) / gaps)
        response.flat[diagonal] = self.diagonal
        return vectors @ response @ vectors.T  # type: ignore[no-any-return]
