"""Meshes of the Brillouin zone: how fine they must be, and which of their points are distinct.

A mesh of N points along an axis errs by exp(−κN), where the summand is analytic up to Im k = κ.
It is so wherever the anti-Hermitian part of H(k + iκ) is smaller than Im ζ. That height, as a
function of κ, gives the mesh for any Im ζ, on each axis by itself.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable

import numpy as np

from hpcdia.arrays import Complex, Index, Real
from hpcdia.lattice.zone.hoppings import Hoppings

Invariants = Callable[[Complex], Real]  # H[point] → [number, point]: all that a sum takes from H

# A mesh errs by exp(−this) where it counts as exact, and at its resolution.
EXACT, RESOLVED = 26.0, 3.0

_DEPTHS = np.geomspace(1e-5, 30, 38)  # κ
_LARGEST_MESH = 900_000  # points, which bounds the time and the memory of setting up
# Points that fill the zone evenly, and lie on no line of symmetry.
_SAMPLES: Real = np.outer(np.arange(1.0, 151), np.sqrt([2, 3, 5])) % 1
_EVEN_MESH = {1: 600, 2: 72, 3: 24}  # points on an axis, by dimension
_ROUNDING = 1e-11


class Zone:
    """The meshes of one Hamiltonian. Each holds k = 0 and has an even number of points."""

    def __init__(self, hoppings: Hoppings, invariants: Invariants) -> None:
        self.hoppings = hoppings = hoppings.compact()
        self._symmetries = symmetries(hoppings, invariants, invariants)
        self._linked = np.any([rotation for rotation, _ in self._symmetries], axis=0)
        self._log_heights = np.log([_heights(hoppings, steps) for steps in hoppings.vectors.T])
        self.velocity = float(np.exp(self._log_heights[:, 0].max()) / _DEPTHS[0])

    def shape(self, height: float, exponent: float) -> Index:
        """Return the mesh that errs by exp(−exponent) at Im ζ = `height`."""
        depths = [np.interp(np.log(height), row, np.log(_DEPTHS)) for row in self._log_heights]
        shape = 2 * np.ceil(exponent / np.exp(depths) / 2 - 1e-6).astype(int)
        for _ in shape:  # axes that a symmetry mixes need the same mesh
            shape = ((self._linked | self._linked.T) * shape).max(axis=1)
        return shape

    def height(self, shape: Index, exponent: float) -> float:
        """Return the Im ζ at which a mesh errs by exp(−exponent)."""
        axes = zip(np.log(exponent / shape), self._log_heights)
        return float(np.exp(max(np.interp(depth, np.log(_DEPTHS), row) for depth, row in axes)))

    def finest(self, distinct: int) -> Index:
        """Return the finest mesh that has about so many distinct points."""
        most = min(distinct * len(self._symmetries), _LARGEST_MESH)
        heights = self.velocity * RESOLVED * np.geomspace(1e-4, 10, 300)
        shapes = (self.shape(height, RESOLVED) for height in heights)
        return next(shape for shape in shapes if shape.prod(dtype=float) <= most)

    def sample(self, shape: Index) -> tuple[Complex, Real]:
        """Return H at the distinct points of a mesh, and their weights."""
        distinct, weights = self.distinct(shape)
        return self.hoppings.on_mesh(shape, distinct), weights

    def distinct(self, shape: Index) -> tuple[Index, Real]:
        """Return the flat indices of the distinct points of a mesh, and their weights."""
        axes = np.ix_(*(np.arange(points, dtype=np.int32) for points in shape))
        first = np.arange(shape.prod(), dtype=np.int32).reshape(shape)
        for rotation, shift in self._symmetries:
            image = np.int32(0)
            for row, offset, points in zip(rotation.tolist(), shift.tolist(), shape.tolist()):
                index = sum(entry * axis for entry, axis in zip(row, axes) if entry)
                image = image * points + (index + int(offset * points)) % points
            np.minimum(first, image, out=first)
        counts = np.bincount(first.ravel())
        (distinct,) = counts.nonzero()
        return distinct, counts[distinct] / first.size


def even_mesh(hoppings: Hoppings) -> Complex:
    """Return H on a small mesh that has every symmetry, since it is alike on all axes."""
    hoppings = hoppings.compact()
    dimension = hoppings.vectors.shape[1]
    shape = np.full(dimension, _EVEN_MESH[dimension])
    return hoppings.on_mesh(shape, np.arange(shape.prod()))


def symmetries(
    hoppings: Hoppings, before: Invariants, after: Invariants
) -> list[tuple[Index, Real]]:
    """Return each (S, q) for which `after` of H(Sk + q) equals `before` of H(k)."""
    dimension = hoppings.vectors.shape[1]
    entries = np.array(list(itertools.product((-1, 0, 1), repeat=dimension**2)))
    rotations, metric = entries.reshape(-1, dimension, dimension), hoppings.metric
    change = np.abs(rotations.transpose(0, 2, 1) @ metric @ rotations - metric).max(axis=(1, 2))
    possible = (change < 1e-9 * metric.max()) & (np.abs(np.linalg.det(rotations)).round() == 1)
    shifts = np.array(list(itertools.product((0, 0.5), repeat=dimension)))
    k, scale = _SAMPLES[:3, :dimension], np.sqrt(hoppings.strengths.sum())
    expected = before(hoppings.at(k) / scale)
    return [
        (rotation, shift)
        for rotation, shift in itertools.product(rotations[possible], shifts)
        if np.abs(after(hoppings.at(k @ rotation.T + shift) / scale) - expected).max() < _ROUNDING
    ]


def _heights(hoppings: Hoppings, steps: Index) -> Real:
    """Return max_k ‖Σ_R H_R exp(2πi k·R) sinh(κ R_axis)‖ for each κ, as a rising function."""
    k = _SAMPLES[:, : hoppings.vectors.shape[1]]
    phases = np.exp(2j * np.pi * (k @ hoppings.vectors.T))
    growth = np.sinh(np.clip(np.outer(steps, _DEPTHS), -100, 100))
    parts = np.tensordot(phases, 1j * growth[..., None, None] * hoppings.matrices[:, None], 1)
    heights = np.abs(np.linalg.eigvalsh(parts)).max(axis=(0, 2))
    return np.maximum.accumulate(heights / _DEPTHS) * _DEPTHS
