"""The host of any reference system. It inverts the cell's matrix at each k."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Callable, TypeVar

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.lattice.base import Lattice
from hpcdia.lattice.cell import Cell, cell_of
from hpcdia.lattice.spinor_cell import spinor_cell
from hpcdia.model.cluster import unfolding
from hpcdia.numerics.stacks import inverse
from hpcdia.potential.hosts.base import Dressed, Host, Response
from hpcdia.potential.reference import Reference

_CHUNK = 1_000_000  # entries of the matrices that are inverted at once

_Result = TypeVar("_Result")


class CellHost(Host):
    """A bare `Cell` can stand in for the lattice on the imaginary axis."""

    least_height = 1e-6  # closer to a bath level, Σ would be a difference of huge numbers
    frequencies = 801

    def __init__(self, lattice: Lattice | Cell, reference: Reference) -> None:
        self._lattice, self.reference, self.spread = lattice, reference, lattice.spread

    @cached_property
    def cell(self) -> Cell:
        if isinstance(self._lattice, Cell):
            return self._lattice
        if self.reference.structure.spinors:
            return spinor_cell(self._lattice, self.reference.doubled)
        return cell_of(self._lattice, self.reference.cluster, self.reference.doubled)

    @property
    def radius(self) -> float:
        return self.cell.radius

    @property
    def resolution(self) -> float:
        return self.cell.resolution

    def respond(self, zetas: Sequence[Complex], omega: Real, with_error: bool = False) -> Response:
        reference, z = self.reference, 1j * omega
        sigmas = [z[:, None, None] * np.eye(zeta.shape[-1]) - zeta for zeta in zetas]
        A = self.inverse_green(reference.placed(sigmas), z)
        averages = _each_block(lambda block: self.cell.average(block, omega, with_error), A)
        logarithm, green, kinetic, error = map(np.array, zip(*averages))
        greens = [reference.at_places(green, index) for index in range(len(zetas))]
        fields = [zeta - inverse(at_places) for zeta, at_places in zip(zetas, greens)]
        return Response(green, greens, fields, logarithm.sum(0), kinetic.sum(0), error.sum(0))

    def trace_log(self, response: Response, impurities: Sequence[Dressed], omega: Real) -> Real:
        total = response.logarithm
        for index, impurity in enumerate(impurities):
            logarithms = np.linalg.slogdet(impurity.green * omega[:, None, None])[1]
            total = total + self.reference.copies(index) * logarithms.sum(axis=0)
        return total

    def green(self, sigma: Complex, z: Complex) -> Complex:
        A, cell = self.inverse_green(sigma, z), self.cell
        if z.real.any() or z.imag.min() <= self.least_height * self.spread:
            return np.array(_each_block(lambda block: cell.broadened(block, z.imag), A))
        return np.array(_each_block(lambda block: cell.average(block, z.imag, False).green, A))

    def momentum_resolved(self, k: Real, sigma: Complex, z: Complex) -> Real:
        assert isinstance(self._lattice, Lattice)
        k, waves = unfolding(self._lattice, self.reference.cluster, self.reference.doubled, k)
        H = self.cell.at(k)
        if self.reference.structure.has_holes:
            H = np.block([[H, 0 * H], [0 * H, -self.cell.at(-k).conj()]])
            waves = np.concatenate([waves, 0 * waves], axis=1)
        elif self.cell.spinors:
            waves = np.kron(np.eye(2), waves)

        def of_block(A: Complex) -> Real:
            parts = np.array_split(np.arange(len(k)), min(len(k) * A.size // _CHUNK + 1, len(k)))
            green = [
                waves[i, None].conj() * np.linalg.solve(A - H[i, None], waves[i, None])
                for i in parts
            ]
            return np.maximum(-np.concatenate(green).sum(axis=2).imag, 0) / np.pi

        spins = _each_block(of_block, self.inverse_green(sigma, z))
        spins = np.split(spins[0], 2, axis=2) if self.cell.spinors else spins
        return np.array([spins[0], spins[-1]]).transpose(3, 0, 1, 2).reshape(-1, len(k), len(z))

    def by_flavour(self, function: np.ndarray) -> np.ndarray:
        """A cluster gives its first site, and a doubled cell its first half.

        A superconductor's spin down is its spin up, on the next site if it is a cluster.
        """
        assert isinstance(self._lattice, Lattice)
        rows = np.arange(self._lattice.functions) * (1 + self.reference.doubled)
        diagonal = function[[0, -1]][:, :, rows, rows]
        if (structure := self.reference.structure).count == 1:
            down = rows + (
                structure.orbitals if structure.spinors else bool(self.reference.cluster)
            )
            diagonal[1] = function[0][:, down, down]
        return diagonal.transpose(2, 0, 1).reshape(-1, function.shape[1])


def _each_block(function: Callable[[Complex], _Result], blocks: Complex) -> list[_Result]:
    """Equal spins need only one sum over k."""
    if len(blocks) == 2 and np.array_equal(*blocks):
        return [function(blocks[0])] * 2
    return [function(block) for block in blocks]
