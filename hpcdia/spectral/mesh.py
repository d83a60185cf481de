"""Spectral densities that are linear between the nodes of a mesh, and their Hilbert transform."""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Complex, Real

_CHUNK = 500_000  # entries of the table of frequencies and nodes that are made at once


class FrequencyMesh:
    """Nodes that are even in asinh(ω/`fine`) + ω/`coarse`, and symmetric about ω = 0.

    They crowd around μ as the structure of a Fermi liquid does, and are even at high energy.
    """

    def __init__(self, fine: float, coarse: float, end: float, count: int) -> None:
        table = fine * np.sinh(np.linspace(0, np.arcsinh(end / fine), 4000))
        coordinates = np.arcsinh(table / fine) + table / coarse
        half = np.linspace(0, coordinates[-1], count // 2 + 1)
        half = np.interp(half, coordinates, table)
        self.nodes: Real = np.append(-half[:0:-1], half)
        widths = np.diff(self.nodes)
        self.weights: Real = (np.append(widths, 0) + np.append(0, widths)) / 2

    def kernel(self, z: Complex) -> Complex:
        """Return K[z, node], such that ∫ density(x)/(z − x) dx = K @ density, for Im z > 0."""
        ratios = (z[:, None] - self.nodes[:-1]) / np.diff(self.nodes)
        logarithms = 2 * np.arctanh(0.5 / (ratios - 0.5))
        kernel = np.zeros((len(z), len(self.nodes)), complex)
        kernel[:, :-1] += 1 - (ratios - 1) * logarithms
        kernel[:, 1:] += ratios * logarithms - 1
        return kernel

    def transform(self, density: Real, z: Complex) -> Complex:
        """Return ∫ density[node, column]/(z − x) dx for Im z ≥ 0, where a real z means z + i0."""
        lifted = z.real + 1j * np.maximum(z.imag, 1e-9 * self.weights.min())
        parts = np.array_split(lifted, len(z) * len(self.nodes) // _CHUNK + 1)
        values = np.concatenate([self.kernel(part) @ density for part in parts])
        # In a gap the density lies far below the rounding of that sum.
        on_axis = z.imag == 0
        values.imag[on_axis] = -np.pi * self.interpolated(density, z.real[on_axis])
        return values

    def interpolated(self, values: np.ndarray, x: Real) -> np.ndarray:
        """Return values[node, column] at other frequencies. They are zero beyond the mesh."""
        columns = [np.interp(x, self.nodes, column, 0, 0) for column in values.T]
        return np.array(columns, values.dtype).reshape(values.shape[1], len(x)).T
