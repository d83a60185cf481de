"""Each channel's G′ as a plain sum over poles, for frequencies off the imaginary axis."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.imaginary_axis import LehmannSums

_CHUNK = 400_000  # entries of the frequencies × poles table that are made at once
# Poles are moved onto a mesh of this step in asinh(x/height), each onto so many neighbours.
_STEP, _NEIGHBOURS = 0.01, 6


class PoleSums(NamedTuple):
    """The positions and the weights of each channel."""

    channels: list[tuple[Real, Real]]

    @classmethod
    def of(cls, lehmann: LehmannSums) -> PoleSums:
        """Without signs, half of each transition lies on either side of μ."""
        pairs = [(lehmann.energies[i], lehmann.weights[i]) for i in lehmann.channels]
        if lehmann.signs is None:
            return cls([(np.append(x, -x), np.tile(weights / 2, 2)) for x, weights in pairs])
        return cls([(x * lehmann.signs[i], w) for i, (x, w) in zip(lehmann.channels, pairs)])

    def __call__(self, z: Complex) -> Complex:
        """Return G′[channel, z]."""
        values = []
        for x, weights in self.channels:
            parts = np.array_split(z, min(len(z) * len(x) // _CHUNK + 1, max(len(z), 1)))
            values.append(np.concatenate([1 / (part[:, None] - x) @ weights for part in parts]))
        return np.array(values)

    def condensed(self, height: float) -> PoleSums:
        """Return a few thousand poles with the same sum, wherever Im z > 0.03 max(`height`, |z|).

        A warm impurity has millions. The sum keeps 12 digits on the imaginary axis.
        """
        return PoleSums([_condensed(x, weights, height) for x, weights in self.channels])


def _condensed(x: Real, weights: Real, height: float) -> tuple[Real, Real]:
    """Share each weight among the nearest nodes, by Lagrange's interpolation of 1/(z − x)."""
    places = np.arcsinh(x / height) / _STEP
    half = int(np.abs(places).max(initial=0)) + _NEIGHBOURS
    nodes = height * np.sinh(_STEP * np.arange(-half, half + 1))
    if len(x) <= len(nodes):
        return x, weights
    first = np.floor(places).astype(int) + half + 1 - _NEIGHBOURS // 2
    near, shared = [nodes[first + step] for step in range(_NEIGHBOURS)], np.zeros(len(nodes))
    for step, node in enumerate(near):
        shares = weights.copy()
        for other in near[:step] + near[step + 1 :]:
            shares *= (x - other) / (node - other)
        shared += np.bincount(first + step, shares, len(nodes))
    return nodes, shared
