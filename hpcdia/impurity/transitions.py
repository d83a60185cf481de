"""The Lehmann sum of G' and, in reverse mode, the derivatives of any linear function of it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Real
from hpcdia.impurity.blocks import Link
from hpcdia.impurity.imaginary_axis import LehmannSums
from hpcdia.impurity.spectrum import Spectrum

# Below this fraction of the scale on which a function varies, its slope is a better divided
# difference than the quotient: the errors ε/δ and δ² meet here.
_CLOSE = 1e-5


class Arrivals(NamedTuple):
    """The transitions into one block, as [occupied level of any source, level of the block]."""

    target: int
    links: list[tuple[Link, slice]]  # each with its rows
    amplitudes: Real
    weighted: Real  # the amplitudes times the Boltzmann weight of their row
    span: slice  # their place in the flat arrays


class Transitions:
    """Every transition out of an occupied level."""

    def __init__(self, spectrum: Spectrum, channels: int) -> None:
        self.spectrum = spectrum
        levels, boltzmann = spectrum.levels, spectrum.weights
        incoming: dict[int, list[Link]] = {}
        for link in spectrum.links:
            incoming.setdefault(link.target, []).append(link)
        occupied = {i: levels[i].lowest(len(p)) for i, p in boltzmann.items()}

        self.arrivals: list[Arrivals] = []
        energies, weights, counts, start = [], [], [], 0
        for target, links in incoming.items():
            rows, row = [], 0
            for link in links:
                rows.append(slice(row, row := row + len(boltzmann[link.source])))
                counts.append(len(boltzmann[link.source]) * len(levels[target].energies))
            excited = _joined([link.matrix @ occupied[link.source].vectors for link in links])
            amplitudes = excited.T @ levels[target].vectors
            origins = _joined([occupied[link.source].energies for link in links])
            p = _joined([boltzmann[link.source] for link in links])
            weighted = p[:, None] * amplitudes
            span = slice(start, start := start + amplitudes.size)
            self.arrivals.append(
                Arrivals(target, list(zip(links, rows)), amplitudes, weighted, span)
            )
            energies.append(levels[target].energies - origins[:, None])
            weights.append(weighted * amplitudes)
        every = [link for links in incoming.values() for link in links]
        flat = np.concatenate(energies, axis=None), np.concatenate(weights, axis=None)
        self.lehmann = LehmannSums(*flat, every, counts, channels)

    def origins(self) -> Real:
        """Return the energy of the level that each transition starts from."""
        levels = self.spectrum.levels
        return np.concatenate(
            [
                np.repeat(
                    levels[link.source].energies[: rows.stop - rows.start], amplitudes.shape[1]
                )
                for _, links, amplitudes, _, _ in self.arrivals
                for link, rows in links
            ]
        )

    def gradient(self, kernel: Real, slope: Real) -> Real:
        """Return the derivatives of Ω' + Σ weight × K(energy) by the star parameters.

        `kernel` and `slope` hold K and K' at each transition. The sum's response to any δH is
        Tr(δH M) with one matrix M per block, so the cost is independent of the number of terms.
        """
        spectrum, blocks = self.spectrum, self.spectrum.model.structure.blocks
        beta = 1 / spectrum.T if spectrum.T else 0.0
        top = max(spectrum.levels[i].energies[len(p) - 1] for i, p in spectrum.weights.items())
        # A function and half its slope, as the target's level moves and as the source's does.
        by_target = np.array([kernel, slope / 2])
        by_source = np.array([kernel, (beta * kernel + slope) / -2])

        arriving: dict[int, tuple[Real, Real]] = {}
        leaving: dict[int, Real] = {}
        for target, links, amplitudes, weighted, span in self.arrivals:
            shape, vectors = (2, *amplitudes.shape), spectrum.levels[target].vectors
            arriving[target] = by_target[:, span].reshape(shape) * weighted, amplitudes
            back = (by_source[:, span].reshape(shape) * weighted) @ vectors.T
            for link, rows in links:
                part = link.transpose @ back[:, rows].reshape(-1, len(vectors)).T
                if (earlier := leaving.setdefault(link.source, part)) is not part:
                    earlier += part

        # Ω' itself, and the normalisation of the Boltzmann weights.
        thermal = 1 + beta * float(self.lehmann.weights @ kernel)
        # Functions vary on the scale of T among the occupied levels, and more slowly above them.
        floor = _CLOSE * (spectrum.T - top) + spectrum.resolution
        responses: dict[int, Real] = {}
        for index, levels in spectrum.levels.items():
            size, first_rows = len(levels.energies), None
            if index in leaving:
                p = spectrum.weights[index]
                first_rows = (leaving[index].T @ levels.vectors).reshape(2, len(p), size)
                first_rows[1].flat[:: size + 1] += thermal / 2 * blocks[index].multiplicity * p
            left, right = arriving.get(index) or (np.zeros((2, 0, size)), np.zeros((0, size)))
            close = _CLOSE * np.maximum(levels.energies, top) + floor
            responses[index] = _response(levels.energies, left, right, first_rows, close)

        total = np.zeros(len(spectrum.model.parameters))
        for index in sorted(responses, reverse=True):
            response, vectors = responses.pop(index), spectrum.levels[index].vectors
            mirror = blocks[index].negative_of
            if mirror in responses and len(response) == len(responses[mirror]) == len(vectors):
                # It has the same eigenvectors, so one rotation serves both.
                responses[mirror] -= response[::-1, ::-1]
            else:
                total += blocks[index].traces(vectors @ response @ vectors.T)
        return spectrum.model.to_star @ (2 * total)


def _joined(arrays: list[Real]) -> Real:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays, -1)


def _response(
    energies: Real, left: Real, right: Real, first_rows: Real | None, close: Real
) -> Real:
    """Return a matrix in the eigenbasis that, added to its transpose, is M.

    M_jk = (X_jk − X_kj)/(E_j − E_k), or Y_jk for levels that are `close`. The pair (X, Y/2) is
    leftᵀ right from the arrivals, plus `first_rows` from the departures.
    """

    def whole(which: int) -> Real:
        matrix = left[which].T @ right
        if first_rows is not None:
            matrix[: first_rows.shape[1]] += first_rows[which]
        return matrix

    if len(energies) == 1:
        return whole(1)
    response, gaps = whole(0), energies[:, None] - energies
    if np.count_nonzero(energies[1:] - energies[:-1] < close[1:]):
        meet = np.abs(gaps) < np.maximum.outer(close, close)
        gaps[meet] = 1
        return np.where(meet, whole(1), response / gaps)
    slopes = np.add.reduce(left[1] * right)
    if first_rows is not None:
        slopes[: first_rows.shape[1]] += first_rows[1].diagonal()
    diagonal = slice(None, None, len(energies) + 1)
    gaps.ravel()[diagonal] = 1
    response /= gaps
    response.flat[diagonal] = slopes
    return response
