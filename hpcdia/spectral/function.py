"""Causal matrix functions with a smooth spectrum."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.spectral.mesh import FrequencyMesh


@dataclass(frozen=True, eq=False)
class SmoothFunction:
    """f(z) = ∫ density(x)/(z − x) dx, where every density[node] is a positive matrix."""

    mesh: FrequencyMesh
    density: Real

    def __call__(self, z: Complex) -> Complex:
        """Return f[z, row, row] for Im z ≥ 0."""
        return self.mesh.transform(self._columns, z).reshape(len(z), *self.density.shape[1:])

    def interpolated(self, x: Real) -> Complex:
        """Return f on the real axis, many times faster, with Re f to about four digits."""
        values = self.mesh.interpolated(self._on_nodes, x)
        outside = np.abs(x) >= self.mesh.nodes[-1]
        values[outside] = self.mesh.transform(self._columns, x[outside] + 0j)
        return values.reshape(len(x), *self.density.shape[1:])

    @property
    def _columns(self) -> Real:
        return self.density.reshape(len(self.density), self.density[0].size)

    @cached_property
    def _on_nodes(self) -> Complex:
        return self.mesh.transform(self._columns, self.mesh.nodes + 0j)
