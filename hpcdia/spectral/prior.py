"""What is expected of a spectrum before the fit: its range, a Fermi liquid's ω², and its gap."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Real
from hpcdia.spectral.gap import Gap
from hpcdia.spectral.mesh import FrequencyMesh
from hpcdia.spectral.moments import Moments

_COLDEST = 0.01  # in spreads: at T = 0 this temperature sets the lowest frequency
_NODES = 601
# In widths of the spectrum: its end, and the rise beside a gap.
_END, _ONSET = 5.5, 0.2
# In units of Z × the spread: where a Fermi liquid's ω² levels off, and its finest structure.
_COHERENT, _FINE = 1.4, 0.8


class Scales(NamedTuple):
    """What a solution tells about the spectrum of a part of its Σ."""

    T: float
    spread: float  # of the band
    gap: Gap | None
    sites: float = 0.0  # N of the impurity
    radius: float = 0.0  # beyond all its poles
    Z: float = 1.0  # from the lowest frequency

    @property
    def lowest(self) -> float:
        """The first Matsubara frequency, or what stands in for it at T = 0."""
        return np.pi * (self.T or _COLDEST * self.spread)


class Prior(NamedTuple):
    mesh: FrequencyMesh
    density: Real  # of norm one
    u: Real  # at each node, the coordinate in which the logarithm of the spectrum is smooth


def prior_of(scales: Scales, moments: Moments, stretch: float = 1.0) -> Prior:
    """Return the prior of a spectrum with these moments.

    `stretch` varies the scales that the data hardly fix.
    """
    mean, width = moments.mean, max(moments.width, scales.spread)
    coherent = scales.Z * scales.spread
    thermal = min(scales.lowest, width)
    mesh = FrequencyMesh(thermal, width / 2, abs(mean) + _END * width, _NODES)
    x = mesh.nodes
    scattering = x**2 + (np.pi * scales.T) ** 2
    density = np.exp(-(((x - mean) / width) ** 2) / 2)
    density *= scattering / (scattering + (stretch * _COHERENT * coherent) ** 2)
    if scales.gap:
        density *= scales.gap.outside(x, scales.T, stretch * _ONSET * width)
    density[[0, -1]] = 0
    u = np.arcsinh(x / np.hypot(thermal, _FINE * coherent / stretch)) + x / width
    return Prior(mesh, density / (mesh.weights @ density), u)
