"""Γ_ab(ω, ω′) = π ⟨Tr v_a A(k, ω) v_b A(k, ω′)⟩ / volume, sampled on lines of k.

A band of one site needs no sampling: its only line runs over ε, with the transport function as the
weight. Otherwise each row a of Γ is taken from lines along its own axis. A line that touches the
Fermi surface has v_a = 0 there, so no sample is much larger than the mean.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.errors import InputError
from hpcdia.lattice.base import Band, Lattice
from hpcdia.lattice.zone.hoppings import Hoppings, in_short_basis
from hpcdia.spectral.lines import Lines
from hpcdia.spectral.sectors import BandSector, Sector
from hpcdia.spectral.velocity import primitive_vectors, transport_function, velocities

_ANGLES = np.linspace(0, np.pi, 4097)  # of ε = middle − half × cos(angle), in a table
_PANELS = 32  # at least, across a band
_PANELS_IN_K = 6  # at least, for each period of the main hoppings along a line


def check_dispersion(lattice: Lattice, staggered: bool) -> None:
    """Raise InputError unless the lattice has velocities."""
    parts: Sequence[Lattice] = lattice.separate_bands
    for band in parts or [lattice]:
        try:
            if not isinstance(band, Band) or band.transport_function(np.zeros(1)) is None:
                band.hoppings()
            elif staggered and not band.is_nested:
                raise InputError("the Bethe lattice has none for Néel order with t_prime")
        except InputError as error:
            raise InputError(f"transport needs the velocities of the bands, but {error}") from None


class Bubble:
    """The part of Γ that one sector gives.

    `conducting` projects on the directions in which the lattice has bonds between its cells.
    """

    conducting: Real
    _cell: Real
    _families: list[tuple[Lines, Real]]  # each with the projector on its rows of Γ

    def __init__(self, sector: Sector | BandSector) -> None:
        self.sector, lattice = sector, sector.lattice
        self._copies = 1  # of the sector's rows: one for each site in the cell of its band
        self._cell = self.conducting = np.eye(1)
        if isinstance(sector, BandSector):
            nodes = _nodes(np.array(lattice.edges))
            if (function := sector.lattice.transport_function(nodes)) is not None:
                self._families = [(_along_energy(sector, nodes, function[:, None]), np.eye(1))]
                return
        hoppings = sector.hoppings if isinstance(sector, Sector) else lattice.hoppings()
        self._cell = primitive_vectors(lattice)
        bonds = hoppings.vectors[:, : len(self._cell)] @ self._cell
        self.conducting = np.linalg.pinv(bonds, rcond=1e-9) @ bonds
        if isinstance(sector, Sector):
            operators = list(map(sector.lift, [hoppings, *velocities(lattice, hoppings)]))
            self._families = _along_axes(operators, sector.sides[:, : len(self._cell)] @ self._cell)
        elif hoppings.size > 1:
            self._copies, factors = hoppings.size, [sector.pattern, *[sector.vertex] * 3]
            pairs = zip([hoppings, *velocities(lattice, hoppings)], factors)
            operators = [Hoppings(o.vectors, np.kron(o.matrices, factor)) for o, factor in pairs]
            self._families = _along_axes(operators, np.eye(3, len(self._cell)) @ self._cell)
        else:
            energies, function = transport_function(sector.lattice)
            nodes, columns = _nodes(energies[[0, -1]]), function.reshape(len(energies), -1).T
            table = np.transpose([np.interp(nodes, energies, column) for column in columns])
            self._families = [(_along_energy(sector, nodes, table), np.eye(len(self._cell)))]

    @property
    def transverse(self) -> int:
        """How many coordinates fix a line."""
        return self._families[0][0].transverse

    def __call__(self, zetas: Complex, places: Real) -> tuple[Real, float]:
        """Return Γ[sample, a, b] and its cost, for ζ[sample, ω or ω′] and places[sample, axis]."""
        zetas = np.kron(np.eye(self._copies), zetas) if self._copies > 1 else zetas
        gamma, spent = np.zeros((len(zetas), *self._cell.shape)), 0.0
        for lines, rows in self._families:
            totals, cost = lines.integrated(zetas, places)
            gamma, spent = gamma + rows @ totals.reshape(gamma.shape), spent + cost
        factor = np.pi * self.sector.share / abs(np.linalg.det(self._cell))
        return factor * (gamma + gamma.swapaxes(1, 2)) / 2, spent


def _nodes(ends: Real) -> Real:
    return ends.mean() - np.ptp(ends) / 2 * np.cos(_ANGLES)


def _along_energy(sector: BandSector, nodes: Real, function: Real) -> Lines:
    """Return the line over a band, given Φ[node, entry] at its `_nodes`."""
    middle, half = (nodes[-1] + nodes[0]) / 2, (nodes[-1] - nodes[0]) / 2
    side = [-half / 2 * sector.pattern, 0 * sector.vertex]
    terms = np.array([side, [middle * sector.pattern, sector.vertex], side], complex)
    table = np.ascontiguousarray(function * 2 * np.pi * half * np.sin(_ANGLES)[:, None])
    return Lines(np.array([[-1], [0], [1]]), terms, 0.5 / _PANELS, table, 0.5)


def _along_axes(operators: list[Hoppings], sides: Real) -> list[tuple[Lines, Real]]:
    """Return the lines along each axis that disperses, with the projector on their rows of Γ.

    `sides` are the Cartesian vectors of the operators' cell.
    """
    kept = operators[0].strengths > 0
    given, strengths = operators[0].vectors[kept], operators[0].strengths[kept]
    terms = np.stack([operator.matrices[kept] for operator in operators], axis=1)
    vectors = in_short_basis(given, strengths)
    vectors = vectors[:, vectors.any(axis=0)]
    axes = np.linalg.lstsq(vectors, given @ sides, rcond=None)[0]
    projectors = axes[:, :, None] * np.linalg.pinv(axes).T[:, None]
    projectors[0] += np.eye(sides.shape[1]) - projectors.sum(axis=0)
    families = []
    for axis, projector in enumerate(projectors):
        second, fourth = (strengths @ vectors[:, axis] ** power for power in (2.0, 4.0))
        longest = float(second / fourth) ** 0.5 / _PANELS_IN_K
        families.append((Lines(np.roll(vectors, -axis, axis=1), terms, longest), projector))
    return families
