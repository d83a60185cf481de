"""The Lehmann sum of G' and, in reverse mode, the derivatives of any linear function of it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Real
from hpcdia.impurity.blocks import Link
from hpcdia.impurity.spectrum import Levels, Spectrum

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
    """Every transition out of an occupied level, in flat arrays.

    Each adds weight / (z − sign × energy) to G'; see `Link` for sign 0.
    """

    def __init__(self, spectrum: Spectrum) -> None:
        self.spectrum = spectrum
        levels, boltzmann = spectrum.levels, spectrum.weights
        incoming: dict[int, list[Link]] = {}
        for index in boltzmann:
            for link in spectrum.model.symmetry.links[index]:
                incoming.setdefault(link.target, []).append(link)
        occupied = {i: levels[i].lowest(len(p)) for i, p in boltzmann.items()}

        self.arrivals: list[Arrivals] = []
        energies, weights, signs, counts, start = [], [], [], [], 0
        for target, links in incoming.items():
            rows, row = [], 0
            for link in links:
                rows.append(slice(row, row := row + len(boltzmann[link.source])))
                signs.append(link.sign)
                counts.append(len(boltzmann[link.source]) * len(levels[target].energies))
            excited = np.hstack([link.matrix @ occupied[link.source].vectors for link in links])
            amplitudes = excited.T @ levels[target].vectors
            origins = np.concatenate([occupied[link.source].energies for link in links])
            p = np.concatenate([boltzmann[link.source] for link in links])
            weighted = p[:, None] * amplitudes
            span = slice(start, start := start + amplitudes.size)
            self.arrivals.append(
                Arrivals(target, list(zip(links, rows)), amplitudes, weighted, span)
            )
            energies.append(levels[target].energies - origins[:, None])
            weights.append(weighted * amplitudes)
        self.energies: Real = np.concatenate(energies, axis=None)
        self.weights: Real = np.concatenate(weights, axis=None)
        self.signs: Real | None = np.repeat(np.array(signs, float), counts) if any(signs) else None

    def gradient(self, kernel: Real, slope: Real) -> Real:
        """Return the derivatives of Ω' + Σ weight × K(energy) by (U, level, each ε, each V).

        `kernel` and `slope` hold K and K' at each transition. The sum's response to any δH is
        Tr(δH M) with one matrix M per block, so the cost is independent of the number of terms.
        """
        spectrum, blocks = self.spectrum, self.spectrum.model.symmetry.blocks
        beta = 1 / spectrum.T if spectrum.T else 0.0
        top = max(spectrum.levels[i].energies[len(p) - 1] for i, p in spectrum.weights.items())
        # [function or its slope, transition]: as the target's level moves, and as the source's does.
        by_target = np.stack([kernel, slope])
        by_source = np.stack([kernel, -beta * kernel - slope])

        arriving, leaving = {}, {}
        for target, links, amplitudes, weighted, span in self.arrivals:
            shape = (2, *amplitudes.shape)
            arriving[target] = amplitudes, by_target[:, span].reshape(shape) * weighted
            back = (by_source[:, span].reshape(shape) * weighted) @ spectrum.levels[
                target
            ].vectors.T
            for link, rows in links:
                part = link.transpose @ back[:, rows].reshape(-1, back.shape[2]).T
                leaving[link.source] = (
                    leaving[link.source] + part if link.source in leaving else part
                )

        # Ω' itself, and the normalisation of the Boltzmann weights.
        thermal = 1 + beta * float(self.weights @ kernel)
        total = np.zeros(len(spectrum.model.parameters))
        for index, levels in spectrum.levels.items():
            p = spectrum.weights.get(index)
            X, Y = _Sum(len(levels.energies)), _Sum(len(levels.energies))
            if index in arriving:
                amplitudes, (X.left, Y.left) = arriving[index]
                X.right = Y.right = amplitudes
            if p is not None:
                X.first_rows, Y.first_rows = (leaving[index].T @ levels.vectors).reshape(
                    2, len(p), -1
                )
                Y.first_rows.flat[:: len(levels.energies) + 1] += (
                    thermal * blocks[index].multiplicity * p
                )
            close = _CLOSE * np.maximum(levels.energies - top, 0) + (
                _CLOSE * spectrum.T + spectrum.resolution
            )
            total += blocks[index].traces(_response(levels, X, Y, close))
        return spectrum.model.to_star @ total  # type: ignore[no-any-return]


class _Sum:
    """The square matrix leftᵀ right, plus something in its first rows. Either part may be absent."""

    left: Real | None = None
    right: Real | None = None
    first_rows: Real | None = None

    def __init__(self, size: int) -> None:
        self._size = size

    def whole(self) -> Real:
        matrix = np.zeros((self._size,) * 2) if self.left is None else self.left.T @ self.right
        if self.first_rows is not None:
            matrix[: len(self.first_rows)] += self.first_rows
        return matrix

    def diagonal(self) -> Real:
        diagonal = (
            np.zeros(self._size) if self.left is None else (self.left * self.right).sum(axis=0)
        )
        if self.first_rows is not None:
            diagonal[: len(self.first_rows)] += self.first_rows.diagonal()
        return diagonal


def _response(levels: Levels, X: _Sum, Y: _Sum, close: Real) -> Real:
    """Return, in the block's own basis, a matrix whose symmetric part is M.

    In the eigenbasis M_jk = (X_jk − X_kj)/(E_j − E_k), or Y_jk for levels that are `close`.
    """
    energies, vectors = levels
    gaps = energies[:, None] - energies
    response = X.whole()
    response = response - response.T
    if (energies[1:] - energies[:-1] < close[1:]).any():
        meet = np.abs(gaps) < np.maximum.outer(close, close)
        gaps[meet] = 1
        response = np.where(meet, Y.whole(), response / gaps)
    else:
        diagonal = slice(None, None, len(energies) + 1)
        gaps.ravel()[diagonal] = 1
        response /= gaps
        response.flat[diagonal] = Y.diagonal()
    return vectors @ response @ vectors.T  # type: ignore[no-any-return]
