"""The sum of ln|det(A − H_k)| and of (A − H_k)⁻¹ over k.

A is complex symmetric, unless its rows are spinors.

Each frequency uses ever finer meshes until one is exact at its ω, or two agree. What the finest
does not resolve is taken at A + ih, A + 2ih and A + 3ih and extrapolated back, as in `smoothing`,
with h = η (1 − ω²/4η²)⁴ for the resolution η.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property, lru_cache, partial, reduce
from typing import TYPE_CHECKING, Callable, NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Index, Real
from hpcdia.lattice.zone.hoppings import Hoppings
from hpcdia.lattice.zone.mesh import EXACT, RESOLVED, Zone

if TYPE_CHECKING:
    from hpcdia.lattice.zone.resolvents import Points

# The distinct points of the finest mesh: interpolated, or else times the size of H.
_INTERPOLATED_POINTS, _ROWS = 12_000, 24_000
_COARSER = 8  # times fewer of them, where phases are only looked for
_MOST_NODES = 130  # from which a determinant is interpolated
_AGREED = 1e-8  # between two meshes, of which the finer then errs by about 1e-11
# Far below their resolution, three meshes agree to the first of these only in a gap. Their sums are
# then right, and smoothing would put weight into the gap. From the second on, it acts in full.
_IN_A_GAP = (3e-4, 3e-3)
_SAFETY = 3.0  # at a van Hove point, changes between meshes underestimate the error
# By dimension: at its resolution a mesh errs by exp(−this). In one dimension the oscillating errors
# add up, and the mesh is fine enough for wider steps.
_RESOLVED = {1: 16.0, 2: RESOLVED, 3: RESOLVED}
_CHUNK = 60_000  # numbers at a time, which keeps the arrays in the cache
_TO_ZERO = {1: 3, 2: -3, 3: 1}

# From a rung and the indices of some frequencies to their ⟨ln|det|⟩ and G.
Average = Callable[[int, Index], tuple[Real, Complex]]


class Averages(NamedTuple):
    """What a lattice gives at each frequency."""

    logarithm: Real  # ⟨ln|det((A − H_k)/ω)|⟩, which vanishes at large ω
    green: Complex  # ⟨(A − H_k)⁻¹⟩, or its symmetric part if A is symmetric
    kinetic: Real  # minus the derivative of the logarithm by the scale of H
    error: Real  # of the logarithm

    @classmethod
    def of(cls, A: Complex, logarithm: Real, green: Complex) -> Averages:
        kinetic = (A * green.swapaxes(1, 2)).sum(axis=(1, 2)).real - A.shape[1]
        return cls(logarithm, green, kinetic, np.zeros(len(A)))


class Ladder(ABC):
    """Ever finer sets of k-points, the rungs. Each is exact for ω above its height."""

    heights: Real
    resolutions: list[float]
    comparable: list[bool]  # it is finer than the one before along every axis
    spinors: bool

    @abstractmethod
    def _sums(self, A: Complex, omega: Real) -> Average:
        """Prepare the sums of these matrices on any rung."""

    def _averages(self, A: Complex, omega: Real) -> Average:
        def symmetrised(rung: int, chosen: Index) -> tuple[Real, Complex]:
            logarithms, green = sums(rung, chosen)
            return logarithms, (green + green.swapaxes(1, 2)) / 2

        sums = self._sums(A, omega)
        return sums if self.spinors else symmetrised

    def __call__(self, A: Complex, omega: Real, with_error: bool) -> Averages:
        """Return the averages for A[frequency, row, column], with Im A ≥ ω."""
        average, last = self._averages(A, omega), len(self.heights) - 1
        logarithm, green, change = np.zeros(len(A)), np.zeros_like(A), np.zeros(len(A))
        going, moves = np.arange(len(A)), np.zeros((len(self.heights), len(A)))
        for rung, height in enumerate(self.heights):
            L, G = average(rung, going)
            moved = np.abs(G - green[going]).max(axis=(1, 2)) / np.abs(G).max(axis=(1, 2))
            change[going], moves[rung, going] = np.abs(L - logarithm[going]), moved
            logarithm[going], green[going] = L, G
            agreed = (np.maximum(change[going], moved) < _AGREED) & self.comparable[rung]
            going = going[(omega[going] < height) & ~agreed]
            if not len(going):
                return Averages.of(A, logarithm, green)
        result = Averages.of(A, logarithm, green)
        result.error[going] = _SAFETY * change[going]
        low = going[omega[going] < 2 * self.resolutions[last]]
        is_cold = omega[low].min(initial=np.inf) < self.resolutions[last] / 2
        apart = moves[-2:, low].max() if is_cold and self.comparable[last] else np.inf
        # The share of the smoothed sum rises gradually, so that no result jumps.
        share = float(np.interp(np.log(apart + 1e-300), np.log(_IN_A_GAP), [0, 1]))
        if len(low) and share:
            smoothed = self._smoothed(A[low], omega[low], last)
            # Above the resolution the plain sum is good too, and bounds the error.
            bound = result.error[low] + np.abs(smoothed.logarithm - logarithm[low])
            bound[omega[low] < self.resolutions[last]] = np.inf
            for whole, part in zip(result, smoothed):
                whole[low] = share * part + (1 - share) * whole[low]
            if with_error:
                # One coarser sum alone can agree by chance.
                coarser = [self._smoothed(A[low], omega[low], last - i).logarithm for i in (1, 2)]
                scatter = np.abs(coarser - smoothed.logarithm).max(axis=0)
                result.error[low] = np.minimum(scatter, bound)
        return result

    def broadened(self, A: Complex, omega: Real) -> Complex:
        """Return G on the finest rung, with ω raised to its resolution. That keeps it causal."""
        lift = np.maximum(self.resolutions[-1] - omega, 0)
        raised = A + 1j * lift[:, None, None] * np.eye(A.shape[1])
        return self._averages(raised, omega + lift)(len(self.heights) - 1, np.arange(len(A)))[1]

    def _smoothed(self, A: Complex, omega: Real, rung: int) -> Averages:
        resolution = self.resolutions[rung]
        fade = 1 - (omega / (2 * resolution)) ** 2
        step, by_scale = resolution * fade**4, resolution * fade**3 * (8 - 7 * fade)
        total = Averages.of(A, np.zeros(len(A)), np.zeros_like(A))
        total.kinetic[:] = 0
        for count, factor in _TO_ZERO.items():
            raised = A + 1j * count * step[:, None, None] * np.eye(A.shape[1])
            part = Averages.of(raised, *self._averages(raised, omega)(rung, np.arange(len(A))))
            part.kinetic[:] += count * by_scale * part.green.trace(axis1=1, axis2=2).imag
            for whole, term in zip(total, part):
                whole += factor * term
        return total


class MeshLadder(Ladder):
    """The meshes of some hoppings.

    With short hoppings the determinant and the adjugate are trigonometric polynomials of low
    degree. A few nodes then fix them, and a mesh costs one product of matrices.
    """

    def __init__(self, hoppings: Hoppings, coarse: bool = False, spinors: bool = False) -> None:
        self._zone = zone = Zone(hoppings, _entries if spinors else _up_to_transposition)
        self.spinors = spinors
        self._nodes, self._interpolates = _nodes(hoppings), is_interpolated(hoppings)
        points = _INTERPOLATED_POINTS if self._interpolates else _ROWS // hoppings.size
        finest = zone.finest(points // _COARSER if coarse else points)
        self._shapes = [finest]
        while len(self._shapes) < 3 or self._shapes[0].prod() > 100:
            first = self._shapes[0]
            self._shapes.insert(0, np.maximum(first / math.sqrt(2), 1).astype(int))
        # The zone's symmetries need even meshes.
        self._shapes = [shape + shape % 2 for shape in self._shapes]
        self.heights = np.array([zone.height(shape, EXACT) for shape in self._shapes])
        self.resolutions = [zone.height(shape, _RESOLVED[len(shape)]) for shape in self._shapes]
        self.comparable = [False, *(np.diff(self._shapes, axis=0).min(axis=1) > 0)]
        self._meshes: dict[int, tuple[Real, Real]] = {}
        self._sampled: dict[int, Points] = {}

    def _sums(self, A: Complex, omega: Real) -> Average:
        if not self._interpolates:
            return lambda rung, chosen: self._points(rung).average(A[chosen], omega[chosen])
        matrices = A[:, None] - self._at_nodes
        phases, logarithms = np.linalg.slogdet(matrices / omega[:, None, None, None])
        largest = logarithms.max(axis=1)
        determinants = phases * np.exp(logarithms - largest[:, None])
        adjugates = determinants[..., None, None] * np.linalg.inv(matrices)
        return partial(self._interpolated, largest, determinants, adjugates)

    def _interpolated(
        self, largest: Real, determinants: Complex, adjugates: Complex, rung: int, chosen: Index
    ) -> tuple[Real, Complex]:
        kernel, weights = self._mesh(rung)
        logarithms, shares = [], []
        for part in _in_chunks(determinants[chosen], len(weights) // 2):
            # In real arithmetic, which numpy does several times faster.
            values = (np.vstack([part.real, part.imag]) @ kernel).reshape(2, len(part), -1)
            squares = values[0] ** 2 + values[1] ** 2
            logarithms.append(np.log(squares) @ weights / 2)
            values *= weights / squares
            real, imaginary = values @ kernel.T
            shares.append(real - 1j * imaginary)
        green = np.einsum("fk,fkab->fab", np.vstack(shares), adjugates[chosen])
        return largest[chosen] + np.concatenate(logarithms), green

    @cached_property
    def _at_nodes(self) -> Complex:
        return self._zone.hoppings.on_mesh(self._nodes, np.arange(self._nodes.prod()))

    def _points(self, rung: int) -> Points:
        if rung not in self._sampled:
            self._sampled[rung] = _points(*self._zone.sample(self._shapes[rung]))
        return self._sampled[rung]

    def _mesh(self, rung: int) -> tuple[Real, Real]:
        """Return Dirichlet's kernel [node, distinct point], and the points' weights."""
        if rung not in self._meshes:
            shape = self._shapes[rung]
            distinct, weights = self._zone.distinct(shape)
            axes = []
            for nodes, points, index in zip(self._nodes, shape, np.unravel_index(distinct, shape)):
                angles = (
                    2 * np.pi * (np.arange(nodes)[:, None] / nodes - np.arange(points) / points)
                )
                waves = np.cos(angles[..., None] * (np.arange(nodes) - nodes // 2))
                axes.append(waves.mean(axis=-1)[:, index])
            kernel = reduce(lambda a, b: (a[:, None] * b).reshape(-1, len(weights)), axes)
            self._meshes[rung] = np.ascontiguousarray(kernel), weights
        return self._meshes[rung]


mesh_ladder = lru_cache(maxsize=8)(MeshLadder)


def is_interpolated(hoppings: Hoppings) -> bool:
    """Tell whether the hoppings are so short that a few nodes fix the determinant."""
    return bool(_nodes(hoppings).prod() <= _MOST_NODES)


def _nodes(hoppings: Hoppings) -> Index:
    """Each row gives one factor to a term of the determinant."""
    hoppings = hoppings.compact()
    filled = np.abs(hoppings.matrices).max(axis=2) > 0
    return 2 * (filled[:, :, None] * hoppings.vectors[:, None]).max(0, initial=0).sum(0) + 1


class PointLadder(Ladder):
    """A fixed list of k-points with equal weights. Two halves of it give the error."""

    def __init__(self, matrices: Complex, spread: float, spinors: bool = False) -> None:
        self.spinors = spinors
        # Halves that follow no order of the file, and are the same on every machine.
        orders = np.argsort(np.outer(np.sqrt([2, 3]), np.arange(len(matrices)) ** 2) % 1)
        sets = [*(matrices[order[::2]] for order in orders), matrices]
        self.resolutions = [2 * spread / math.sqrt(len(points)) for points in sets]
        self.heights, self.comparable = np.full(3, np.inf), [False] * 3
        # Each set has the mean of the whole, or its sum over frequencies would err at large ω.
        self._sets = [
            _points(H - H.mean(axis=0) + matrices.mean(axis=0), np.full(len(H), 1 / len(H)))
            for H in sets
        ]

    def _sums(self, A: Complex, omega: Real) -> Average:
        return lambda rung, chosen: self._sets[rung].average(A[chosen], omega[chosen])


def _points(matrices: Complex, weights: Real) -> Points:
    # It loads numba, which cells with short hoppings do without.
    from hpcdia.lattice.zone.resolvents import Points

    return Points.of(matrices, weights)


def _in_chunks(array: np.ndarray, numbers_each: int) -> list[np.ndarray]:
    step = max(_CHUNK // max(numbers_each, 1), 1)
    return [array[start : start + step] for start in range(0, len(array), step)]


def _entries(matrices: Complex) -> Real:
    flat = matrices.reshape(len(matrices), -1).T
    return np.vstack([flat.real, flat.imag])


def _up_to_transposition(matrices: Complex) -> Real:
    """Return numbers that are the same only for H and Hᵀ, which a symmetric A cannot tell apart."""
    flat = matrices.reshape(len(matrices), -1).T
    return np.vstack([flat.real, flat.imag * (np.cos(np.arange(len(flat)) ** 2) @ flat.imag)])
