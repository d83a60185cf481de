"""Bands whose DOS is analytic between its van Hove points.

Each stretch of the integral over ε is bent into a semicircle below the real axis. That keeps it
clear of any ζ on or above the axis, so one fixed quadrature serves every ζ. With the semicircle
from a to b written as ε = (a + bs)/(1 + s), s = −i eᵘ, the nodes crowd geometrically toward the
singular ends, and the trapezoid rule in u has an error of exp(−π²/step).

The logarithm is integrated by parts, so that it shares the kernel 1/(ζ − ε) with G.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.lattice.quadrature.series import TERMS, SeriesBand, powers

Distance = Callable[[float], Complex]  # e → ε − e, accurate however close ε is to a kink e

_STEP = 0.25
_NODES = 432  # toward each end of a stretch: the last is far closer to it than INFINITESIMAL
# Nodes this much closer to a kink than every ζ is are summed in advance, as a few moments.
_LUMP_RATIO = 2e-3
_LUMP_TERMS = 6


def arithmetic_geometric_mean(a: Complex, b: Complex) -> Complex:
    """Return M(a, b) = πa / 2K(1 − b²/a²), for a and b less than half a turn apart."""
    ratio = b / a
    # Most nodes crowd a kink, where one of these two limits is exact to rounding.
    small = np.abs(ratio) < 1e-9
    mean = (1 + ratio) / 2
    mean[small] = np.pi / (2 * np.log(4 / ratio[small]))
    rest = ~small & (np.abs(ratio - 1) > 1e-8)
    if rest.any():
        mean[rest] = arithmetic_geometric_mean(mean[rest], np.sqrt(ratio[rest]))
    return a * mean


class ContourBand(SeriesBand):
    """A subclass gives its kinks and its DOS, both in units of |t|, for a band centred on 0."""

    centre = 0.0

    def __init__(self, t: float, variance: float, kinks: Iterable[float]) -> None:
        self._t = t
        self._ends = ends = np.array(sorted(set(kinks)), float)
        self.spread = abs(t) * variance**0.5
        self.kinks = abs(t) * ends
        self.edges = (float(self.kinks[0]), float(self.kinks[-1]))
        anchors, offsets, weights = self._quadrature()
        self._kernel = _Kernel(ends, anchors[::2], offsets[::2], 2 * weights[::2])
        radius = np.abs(ends).max()
        moments = weights[:, 0] @ powers((anchors + offsets) / radius, TERMS - 1)
        super().__init__(abs(t), radius, np.concatenate([[1], moments.real]))

    @abstractmethod
    def _continued_dos(self, middle: float, distance: Distance) -> Complex:
        """Return ρ at complex ε, continued from the stretch whose midpoint is `middle`."""

    def dos(self, energy: Real) -> Real:
        inside = (self.edges[0] < energy) & (energy < self.edges[1])
        return np.where(inside, -self.green(energy + 0j).imag / np.pi, 0)

    def _nearby(self, z: Complex) -> tuple[Complex, Complex]:
        G, remainder = self._kernel.cauchy_sums(z).T
        above, below = z - self._ends[0], z - self._ends[-1]
        flat = (above * np.log(above) - below * np.log(below)) / (
            self._ends[-1] - self._ends[0]
        ) - 1
        return G, flat + remainder

    def _quadrature(self) -> tuple[Real, Complex, Complex]:
        """Return each node's kink, its offset from that, and its weights ρ dε and (N − N₀) dε.

        N is the integrated DOS, and N₀ that of a flat band with the same edges. The nodes are half
        a step apart, because N and the high moments converge more slowly than G does.
        """
        u = (np.arange(-2 * _NODES, 2 * _NODES) + 1) * _STEP / 2
        s = -1j * np.exp(u)
        share, slope = s / (1 + s), s / (1 + s) ** 2
        stretches = []
        excess = 0.0  # N − N₀ at the start of the stretch
        for low, high in zip(self._ends, self._ends[1:]):
            length = high - low
            anchor = np.where(u < 0, low, high)
            offset = length * np.where(u < 0, share, -1 / (1 + s))
            dos = self._continued_dos((low + high) / 2, partial(_distance, anchor, offset))
            states = (dos * length * slope).sum().real * _STEP / 2
            gain = states - length / np.ptp(self._ends)
            integrated = excess + gain * share + _antiderivative((dos * length - states) * slope)
            weights = np.stack([dos, integrated], axis=1) * (length * slope * _STEP / 2)[:, None]
            stretches.append((anchor, offset, weights))
            excess += gain
        anchors, offsets, weights = map(np.concatenate, zip(*stretches))
        return anchors, offsets, weights


def _distance(anchor: Real, offset: Complex, energy: float) -> Complex:
    return (anchor - energy) + offset


def _antiderivative(samples: Complex) -> Complex:
    """Integrate, by Fourier series, half-step samples that vanish at the ends and add up to 0."""
    rates = 2j * np.pi * np.fft.fftfreq(samples.size, _STEP / 2)
    rates[0] = 1
    integral = np.fft.ifft(np.fft.fft(samples) / rates)
    return integral - integral[: _NODES // 4].mean()


class _Kernel:
    """The nodes that crowd toward each kink, nearest first, with running sums of their moments."""

    def __init__(self, kinks: Real, anchors: Real, offsets: Complex, weights: Complex) -> None:
        self._kinks = kinks[:, None]
        self._clusters = []
        order = np.argsort(np.abs(offsets), kind="stable")
        for nodes in (order[anchors[order] == kink] for kink in kinks):
            terms = np.vander(offsets[nodes], _LUMP_TERMS, True)[:, :, None] * weights[nodes, None]
            lumps = np.concatenate([np.zeros_like(terms[:1]), np.cumsum(terms, axis=0)])
            self._clusters.append((np.abs(offsets[nodes]), offsets[nodes], weights[nodes], lumps))

    def cauchy_sums(self, z: Complex) -> Complex:
        """Return Σ weight / (z − node) for both kinds of weight."""
        gaps = z - self._kinks
        reaches = _LUMP_RATIO * np.abs(gaps).min(axis=1)
        inverses = powers(1 / gaps, _LUMP_TERMS)
        sums = np.zeros((z.size, 2), complex)
        for gap, reach, inverse, cluster in zip(gaps, reaches, inverses, self._clusters):
            distances, offsets, weights, lumps = cluster
            cut = distances.searchsorted(reach)
            kernel = gap[:, None] - offsets[cut:]
            sums += np.reciprocal(kernel, out=kernel) @ weights[cut:] + inverse @ lumps[cut]
        return sums
