"""From H(k) on a regular mesh back to its hoppings."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Index, Real

_SAME = 2e-4  # coordinates this close are one
_ON_MESH = 0.03  # of a step, since coordinates are printed with few digits
_NOISE = 1e-6  # of the largest hopping: what rounding in the file leaves
_BITS = 27  # that are kept, so that the result is the same on any machine
_ALIKE = 1e-3  # of the spread of H: how far the values at equivalent points may differ
_SHORT = 4.0  # the largest mean R² of the hoppings of a guessed mesh
_FAINT = 1e-5  # of all hoppings together: weaker ones say nothing about the mesh
_DECISIVE_DIGITS = 3.0


class Mesh(NamedTuple):
    """H at k = offset + index/shape, as [index, index, index, orbital, orbital]."""

    matrices: Complex
    offset: Real
    is_doubtful: bool = False  # it is guessed, and another fits nearly as well

    @property
    def shape(self) -> tuple[int, ...]:
        return self.matrices.shape[:3]


def regular_mesh(k: Real, hamiltonians: Complex) -> Mesh | None:
    """Return the mesh that the points fill, in any order, in units of 1 or of 2π."""
    for reduced in (k, k / (2 * np.pi)):
        offset = reduced[np.abs(reduced).argmin(axis=0), range(3)]
        turns = np.sort((reduced - offset + _SAME) % 1, axis=0)
        shape = 1 + (np.diff(turns, axis=0) > _SAME).sum(axis=0)
        steps = (reduced - offset) * shape
        if np.abs(steps - np.rint(steps)).max() > _ON_MESH or shape.prod() > len(k):
            continue
        places = np.ravel_multi_index(tuple(np.rint(steps).astype(int).T), shape, mode="wrap")
        filled, first = np.unique(places, return_index=True)  # a zone's faces may be listed twice
        repeats = np.abs(hamiltonians[first][filled.searchsorted(places)] - hamiltonians).max()
        if filled.size == shape.prod() and repeats <= _ALIKE * hamiltonians.std(axis=0).max():
            usual = np.rint(2 * offset * shape) / (2 * shape)  # none or half a step, to all digits
            offset = np.where(np.abs(offset - usual) < _SAME, usual, offset)
            return Mesh(hamiltonians[first].reshape(*shape, *hamiltonians.shape[1:]), offset)
    return None


def guessed_mesh(hamiltonians: Complex) -> Mesh | None:
    """Return the mesh of points without coordinates, if they have one.

    Of the meshes on which k and −k have the same levels, it is that with the fewest hoppings: a
    wrong one puts kinks into H(k), which take many. A path or a wedge of the zone has no such mesh.
    """
    levels = np.linalg.eigvalsh(hamiltonians)
    readings = []
    for shape in _shapes(len(hamiltonians)):
        listed = hamiltonians.reshape(*shape, *hamiltonians.shape[1:])
        for kept in _without_far_faces(listed):
            if (offset := _symmetric_offset(levels.reshape(*shape, -1)[kept])) is not None:
                digits, length = _digits_and_length(listed[kept])
                if length < _SHORT:
                    readings.append((round(digits, 3), length, Mesh(listed[kept], offset)))
    if not readings:
        return None
    fewest, _, best = min(readings, key=lambda reading: reading[:2])
    rival = min((digits for digits, _, mesh in readings if mesh is not best), default=np.inf)
    # An axis of two points cannot show a kink, so its hoppings always look short.
    margin = np.inf if 2 in best.shape else _DECISIVE_DIGITS
    return best._replace(is_doubtful=rival < fewest + margin)


def distinct_points(k: Real, hamiltonians: Complex) -> Index:
    """Return the points that repeat no earlier one, as those on a far face of the zone do."""
    places = np.rint(k % 1 / _SAME) % round(1 / _SAME)
    _, first, twin = np.unique(places, axis=0, return_index=True, return_inverse=True)
    earliest = first[twin.ravel()]
    change = np.abs(hamiltonians - hamiltonians[earliest]).max(axis=(1, 2))
    differs = change > _ALIKE * hamiltonians.std(axis=0).max()
    return np.flatnonzero(differs | (earliest == np.arange(len(k))))


def _without_far_faces(listed: Complex) -> list[tuple[slice, ...]]:
    """Return each way to leave out last planes that repeat the first, none included.

    A mesh that is offset by half a step has equal first and last planes too, and needs both.
    """
    tolerance = _ALIKE * listed.std(axis=(0, 1, 2)).max()
    choices = []
    for axis, points in enumerate(listed.shape[:3]):
        repeats = np.abs(listed.take(0, axis) - listed.take(-1, axis)).max() <= tolerance
        choices.append([slice(None), slice(-1)] if repeats and points > 2 else [slice(None)])
    return list(itertools.product(*choices))


def _digits_and_length(matrices: Complex) -> tuple[float, float]:
    """Return the digits that it takes to write down the hoppings of a mesh, and their mean R²."""
    sizes = np.linalg.norm(np.fft.fftn(matrices, axes=(0, 1, 2)), axis=(3, 4))
    sizes[0, 0, 0] = 0
    if not sizes.any():
        return np.inf, np.inf
    digits = np.log10(np.maximum(sizes / (_FAINT * np.linalg.norm(sizes)), 1)).sum()
    squares = sum(np.ix_(*(np.fft.fftfreq(points, 1 / points) ** 2 for points in sizes.shape)))
    return float(digits), float(np.average(squares, weights=sizes**2))


def _symmetric_offset(levels: Real) -> Real | None:
    """Return the offset, of none or half a step on each axis, for which ε(−k) = ε(k)."""
    mirrored = np.flip(levels, (0, 1, 2))
    tolerance = _ALIKE * levels.std(axis=(0, 1, 2)).max()
    for halves in np.array(list(itertools.product((0, 1), repeat=3))):
        if np.abs(np.roll(mirrored, 1 - halves, (0, 1, 2)) - levels).max() <= tolerance:
            return halves / 2 / levels.shape[:3]
    return None


def _shapes(count: int) -> Iterator[tuple[int, int, int]]:
    """Yield each mesh of so many points, with its axes of one point last."""
    divisors = [n for n in range(1, count + 1) if count % n == 0]
    for first, second in itertools.product(divisors[1:], divisors):
        third, rest = divmod(count, first * second)
        if not rest and (second > 1 or third == 1):
            yield first, second, third


def fourier_hoppings(mesh: Mesh) -> tuple[Index, Complex]:
    """Return the vectors and the matrices of the shortest hoppings that give H on the mesh."""
    shape = np.array(mesh.shape)
    vectors = np.array(list(itertools.product(*(range(-(n // 2), n // 2 + 1) for n in shape))))
    components = np.fft.fftn(mesh.matrices, axes=(0, 1, 2), norm="forward")
    # An even mesh cannot tell R = n/2 from −n/2, so the two share what it finds.
    shares = 0.5 ** (2 * np.abs(vectors) == shape).sum(axis=1)
    factors = shares * np.exp(-2j * np.pi * (vectors @ mesh.offset))
    matrices = factors[:, None, None] * components[tuple((vectors % shape).T)]
    largest = np.abs(matrices[vectors.any(axis=1)]).max()
    matrices.real[np.abs(matrices.real) < _NOISE * largest] = 0
    matrices.imag[np.abs(matrices.imag) < _NOISE * largest] = 0
    step = 2.0 ** (round(math.log2(largest)) - _BITS)
    kept = matrices.any(axis=(1, 2))
    return vectors[kept], np.round(matrices[kept] / step) * step
