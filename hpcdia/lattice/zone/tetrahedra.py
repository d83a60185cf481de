"""The DOS of one tight-binding band, by the linear tetrahedron method in 1, 2 or 3 dimensions."""

from __future__ import annotations

import itertools
import math

import numpy as np

from hpcdia.arrays import Complex, Index, Real
from hpcdia.lattice.zone.hoppings import in_short_basis

_CELLS = {1: 10_000, 2: 400_000, 3: 300_000}  # of the k-mesh, by dimension
_FEWEST_POINTS = 12
_FLAT = 1e-4  # a direction that disperses less than this share of the strongest is left out
_BINS = 2000
_SPLIT = 3e-5  # of the bandwidth: the least distance between two corners, far below one bin
_OFFSETS = np.sqrt([2, 3, 5]) % 1  # of the mesh, so that symmetry makes no simplex flat


def tight_binding_dos(vectors: Index, hoppings: Complex) -> tuple[Real, Real]:
    """Return a table of the DOS of ε(k) = Σ hopping · exp(ik·R), without an on-site term."""
    weights = np.abs(hoppings) ** 2
    short = in_short_basis(vectors, weights)
    velocity = np.sqrt(weights @ short**2)
    band = _band_on_mesh(short[:, velocity > _FLAT * velocity.max()], hoppings)
    middle, width = (band.max() + band.min()) / 2, np.ptp(band)
    # The bins are two wider than the band, for the corners that are pushed out of it.
    bounds = np.linspace(-0.5, 0.5, _BINS + 1) * (1 + 2 / _BINS)
    dos = np.maximum(np.diff(_states_below((band - middle) / width, bounds)), 0)
    if nesting_vector(vectors) is not None:
        middle, dos = 0.0, (dos + dos[::-1]) / 2
    step = width * (bounds[1] - bounds[0])
    energies = middle + step * (np.arange(_BINS + 2) - (_BINS + 1) / 2)
    return energies, np.pad(dos / step, 1)


def nesting_vector(vectors: Index) -> Real | None:
    """Return a shift of k that turns ε into −ε, if every hopping leads to another sublattice."""
    shifts = itertools.product((0, 1), repeat=3)
    return next((np.array(shift) / 2 for shift in shifts if (vectors @ shift % 2).all()), None)


def _band_on_mesh(vectors: Index, hoppings: Complex) -> Real:
    dimension = vectors.shape[1]
    moving = vectors.any(axis=1)
    vectors, hoppings = vectors[moving], hoppings[moving]
    shape = _mesh(np.sqrt(np.abs(hoppings) ** 2 @ vectors**2))
    turns = vectors / shape
    # Linear interpolation damps each Fourier component by a known factor, which is undone here.
    damping = np.sinc(turns).prod(axis=1) * np.sinc(turns.sum(axis=1))
    phases = np.exp(2j * np.pi * turns @ _OFFSETS[:dimension])
    components = np.zeros(shape, complex)
    np.add.at(components, tuple((vectors % shape).T), hoppings * phases / np.maximum(damping, 0.5))
    return np.fft.ifftn(components, norm="forward").real


def _mesh(velocity: Real) -> Index:
    """Share the cells among the axes so that ε changes by about as much along each."""
    points = np.zeros(velocity.size, int)
    cells = float(_CELLS[velocity.size])
    order = np.argsort(velocity, kind="stable")
    for rank, axis in enumerate(order):
        rest = velocity[order[rank:]]
        share = velocity[axis] * (cells / rest.prod()) ** (1 / rest.size)
        points[axis] = max(2 * round(share / 2), _FEWEST_POINTS)
        cells /= points[axis]
    return points


def _kept_apart(corners: Real) -> Real:
    """Separate the ascending corners where they nearly coincide, and keep their mean."""
    ladder = _SPLIT * np.arange(len(corners))[:, None]
    parted = np.maximum.accumulate(corners - ladder) + ladder
    return parted - (parted - corners).mean(axis=0)


def _states_below(band: Real, bounds: Real) -> Real:
    """A simplex with the corners e has the share Σᵢ (E − eᵢ)₊ᵈ / Πⱼ(eⱼ − eᵢ) below E.

    The powers are multiplied out, so that running sums serve every E at once.
    """
    d = band.ndim
    sums = np.zeros((d + 1, bounds.size))
    for axes in itertools.permutations(range(d)):
        walk = itertools.accumulate(axes, lambda e, axis: np.roll(e, -1, axis), initial=band)
        corners = _kept_apart(np.sort(np.reshape(list(walk), (d + 1, -1)), axis=0))
        for i, corner in enumerate(corners):
            term = 1 / np.prod(np.delete(corners, i, axis=0) - corner, axis=0)
            first_above = np.ceil((corner - bounds[0]) / (bounds[1] - bounds[0])).astype(int)
            for total in sums:
                total += np.bincount(first_above, term, bounds.size)
                term *= -corner
    states = sum(math.comb(d, n) * bounds ** (d - n) * np.cumsum(sums[n]) for n in range(d + 1))
    return np.asarray(states) / (band.size * math.factorial(d))
