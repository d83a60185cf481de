"""G', Σ and the lattice's G of a reference system in blocks, at any complex frequency."""

from __future__ import annotations

from functools import cached_property
from itertools import product

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.matrix_valued.solution import BlockSolution
from hpcdia.impurity.model import Purpose
from hpcdia.impurity.poles import Poles, weighted_sum
from hpcdia.lattice.base import Lattice
from hpcdia.lattice.cell import cell_of
from hpcdia.lattice.zone.tiling import tiling_of
from hpcdia.model.cluster import D_WAVE, momenta, positions
from hpcdia.model.memory import tolerance
from hpcdia.potential.block_matsubara import lattice_matrices
from hpcdia.potential.block_reference import BlockReference

# The least Im z, in spreads. Closer to a bath level, Σ would be a difference of huge numbers.
_LIFT = 1e-6
_LEAST_SHARE = 1e-14  # of an orbital in a function; a smaller one is rounding
_CHUNK = 1_000_000  # entries of the matrices that are inverted at once


class BlockAxis:
    """The diagonals, as [flavour, ...]: flavour 2m + σ is function m of the lattice with spin σ.

    For a cluster they are those of its first site, and for a doubled cell of its first half.
    """

    def __init__(self, lattice: Lattice, reference: BlockReference) -> None:
        self._lattice, self._reference = lattice, reference
        self._cell = cell_of(lattice, reference.cluster, reference.doubled)
        # Cut the occupied states as the search does, since all of them might be too many.
        orbitals = max(impurity.orbitals for impurity in reference.impurities)
        cut = 0.0 if reference.cluster else tolerance(orbitals, reference.sites // orbitals, True)
        self._solutions = [
            BlockSolution(impurity, reference.T, Purpose.SPECTRUM, tolerance=cut)
            for impurity in reference.impurities
        ]
        self._rows = np.arange(lattice.functions) * (1 + reference.doubled)
        self._latest: tuple[bytes, list[Complex], Complex] | None = None
        self._green: Complex | None = None  # the lattice's, at the latest z

    @cached_property
    def resolution(self) -> float:
        """That of the Ritz values, or of the sum over k, which broadens G by as much."""
        impurities = (solution.resolution(self.reach) for solution in self._solutions)
        return max(self._cell.resolution, *impurities)

    @property
    def reach(self) -> float:
        """A bound on the frequencies that hold spectral weight, but for faint satellites."""
        strengths = (impurity.interaction.half_filling for impurity in self._reference.impurities)
        levels = np.abs(self._reference.local.diagonal(axis1=1, axis2=2)).max()
        return float(levels + 2 * max(map(abs, strengths)) + max(map(abs, self._lattice.edges)))

    def filled_range(self, share: float) -> tuple[float, float]:
        """Return the frequencies beyond which A is below this `share` of its height."""
        omega, step = np.linspace(-self.reach, self.reach, 81, retstep=True)
        A = self.spectral_function(omega + 1e-9 * step + 0.5j * step).max(axis=0)
        seen = omega[A > share * A.max()]
        return float(min(seen[0], 0) - step), float(max(seen[-1], 0) + step)

    @property
    def green_poles(self) -> list[Poles] | None:
        """Those of G' for each flavour, or None if an impurity's rows mix. A ligand has none."""
        return self._poles[0] if self._poles else None

    @property
    def sigma_poles(self) -> list[Poles] | None:
        """The same for Σ."""
        return self._poles[1] if self._poles else None

    @cached_property
    def _poles(self) -> tuple[list[Poles], list[Poles]] | None:
        of_impurities = [poles for solution in self._solutions if (poles := solution.poles())]
        if len(of_impurities) < len(self._solutions):
            return None
        greens, sigmas = [], []
        for row, spin in product(self._rows, (0, 1)):
            # A function's share of each orbital of its atom, whose frame may be rotated.
            shares = [
                (amplitude**2, of_impurities[place.impurity], 2 * m + (spin ^ place.flipped))
                for place in self._reference.placements
                for m, amplitude in enumerate(place.frame[row])
                if amplitude**2 > _LEAST_SHARE
            ]
            greens.append(weighted_sum([(share, poles[0][f]) for share, poles, f in shares]))
            sigmas.append(weighted_sum([(share, poles[1][f]) for share, poles, f in shares]))
        return greens, sigmas

    def impurity_green(self, z: Complex) -> Complex:
        """A function without interaction has none, and gets NaN."""
        reference, greens = self._reference, self._solved(z)[0]
        green = np.zeros((len(reference.local), z.size, *reference.charge.shape), complex)
        for place in reference.placements:
            R = reference.rows(place)
            green += R @ greens[place.impurity][place.spins] @ R.T
        return self._flavours(np.where(green == 0, complex(np.nan, np.nan), green), z)

    def self_energy(self, z: Complex) -> Complex:
        """Return Σ(z), the Hartree term included."""
        return self._flavours(self._sigma(z), z)

    def self_energy_slope(self, z: Complex) -> Complex:
        """Return ∂Σ/∂z by a difference."""
        step = 1e-3 * np.maximum(np.abs(z.imag), 1e-3 * self._lattice.spread)
        return (self.self_energy(z + step) - self.self_energy(z - step)) / (2 * step)

    def green(self, z: Complex) -> Complex:
        return self._flavours(self._local(z), z)

    def spectral_function(self, z: Complex) -> Real:
        return -self.green(z).imag / np.pi

    def anomalous(self, z: Complex) -> tuple[Complex, Complex]:
        """Return the lattice's G and Σ between c↑ and c↓†: on a site, or d-wave on a bond."""
        half = self._reference.functions
        pattern = D_WAVE / np.vdot(D_WAVE, D_WAVE) if self._reference.cluster else np.eye(1)
        green, sigma = (
            _like(z, np.tensordot(matrix[0, :, :half, half:], pattern, 2))
            for matrix in (self._local(z), self._sigma(z))
        )
        return green, sigma

    def by_momentum(self, z: Complex) -> Complex:
        """Return a cluster's Σ[K, ...] of spin up."""
        waves = momenta(self._reference.cluster)
        sigma = self._sigma(z)[0, :, : len(waves), : len(waves)]
        return _like(z, np.einsum("ki,zij,kj->kz", waves.conj(), sigma, waves))

    def momentum_resolved(self, k: Real, z: Complex) -> Real:
        """Return A[flavour, point, z]. A cell that is larger than the lattice's own is unfolded."""
        if shape := self._reference.cluster:
            k = tiling_of(self._lattice.hoppings(), len(shape)).momenta(k)
        reference, waves = self._reference, self._waves(k)
        stretch = np.array([*reference.cluster, 1, 1, 1][: k.shape[1]])
        H, A = self._cell.at(k * stretch), self._solved(z)[1]
        if len(A) == 1:
            H = np.block([[H, 0 * H], [0 * H, -self._cell.at(-k * stretch).conj()]])
            waves = np.concatenate([waves, 0 * waves], axis=1)
        spins = []
        for block in A[:1] if np.array_equal(A[0], A[-1]) else A:
            parts = np.array_split(
                np.arange(len(k)), min(len(k) * block.size // _CHUNK + 1, len(k))
            )
            green = [
                waves[i, None].conj() * np.linalg.solve(block - H[i, None], waves[i, None])
                for i in parts
            ]
            spins.append(np.maximum(-np.concatenate(green).sum(axis=2).imag, 0) / np.pi)
        return np.array([spins[0], spins[-1]]).transpose(3, 0, 1, 2).reshape(-1, len(k), len(z))

    def _waves(self, k: Real) -> Complex:
        """Return the Bloch wave of each function, as [point, row of the cell, function]."""
        if shape := self._reference.cluster:
            phases = np.exp(2j * np.pi * k[:, : len(shape)] @ positions(shape).T)
            return phases[:, :, None] / phases.shape[1] ** 0.5
        copies = 1 + self._reference.doubled
        waves = np.eye(self._lattice.functions, dtype=complex).repeat(copies, axis=0)
        return np.broadcast_to(waves / copies**0.5, (len(k), *waves.shape))

    def _above(self, z: Complex) -> Complex:
        return z.real.ravel() + 1j * np.maximum(np.abs(z.imag.ravel()), _LIFT * self._cell.spread)

    def _solved(self, z: Complex) -> tuple[list[Complex], Complex]:
        """Return each impurity's G', and z − Σ − local on the cell, above the axis."""
        z = self._above(z)
        if self._latest is None or self._latest[0] != z.tobytes():
            greens = [np.array(solution.green_at(z)) for solution in self._solutions]
            zetas = [
                np.linalg.inv(green) + [block.field(z) for block in impurity.blocks]
                for green, impurity in zip(greens, self._reference.impurities)
            ]
            self._latest = z.tobytes(), greens, lattice_matrices(self._reference, zetas, z)
            self._green = None
        return self._latest[1:]

    def _sigma(self, z: Complex) -> Complex:
        local = self._reference.local[:, None]
        return self._above(z)[:, None, None] * np.eye(local.shape[-1]) - local - self._solved(z)[1]

    def _local(self, z: Complex) -> Complex:
        A, heights, cell = self._solved(z)[1], self._above(z).imag, self._cell
        if self._green is None:
            blocks = A[:1] if np.array_equal(A[0], A[-1]) else A
            if z.real.any() or not z.imag.all():
                self._green = np.array([cell.broadened(block, heights) for block in blocks])
            else:
                self._green = np.array(
                    [cell.average(block, heights, False).green for block in blocks]
                )
        return self._green

    def _flavours(self, blocks: Complex, z: Complex) -> Complex:
        """A singlet superconductor's spins are alike, so the rows of c↑ stand for both."""
        diagonal = blocks[[0, -1]][:, :, self._rows, self._rows]
        return _like(z, diagonal.transpose(2, 0, 1).reshape(-1, z.size))


def _like(z: Complex, above: Complex) -> Complex:
    """Return values from above the axis in the shape of z, and on its side."""
    values = above.reshape((*above.shape[:-1], *z.shape))
    return np.where(z.imag < 0, values.conj(), values)
