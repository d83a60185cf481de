"""Γ_ab(ω, ω′) = π ⟨Tr v_a A(k, ω) v_b A(k, ω′)⟩ / volume, sampled on lines of k.

A band of one site needs no sampling: its only line runs over ε, with the transport function as
the weight.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from hpcdia.arrays import Complex, Index, Real
from hpcdia.errors import InputError
from hpcdia.lattice.base import Band, Lattice
from hpcdia.lattice.zone.hoppings import Hoppings, in_short_basis
from hpcdia.spectral.sectors import BandSector, Sector
from hpcdia.spectral.velocity import primitive_vectors, transport_function, velocities

_NODES = 4097  # of the table of a transport function
_PANELS = 32  # at least, across a band
_PANELS_IN_K = 6  # at least, for each period of the main hoppings along a line
_CHUNK = 2_000_000  # entries of the harmonics that are made at once
_OVERHEAD = 100  # multiplications that one point is worth, beside those of its matrices


def check_dispersion(lattice: Lattice, staggered: bool) -> None:
    """Raise InputError unless the lattice has velocities."""
    for band in lattice.separate_bands or [lattice]:
        try:
            if not isinstance(band, Band) or band.transport_function(np.zeros(1)) is None:
                band.hoppings()
            elif staggered and not band.is_nested:
                raise InputError("the Bethe lattice has none for Néel order with t_prime")
        except InputError as error:
            raise InputError(f"transport needs the velocities of the bands, but {error}") from None


class Bubble:
    """The part of Γ that one sector gives."""

    def __init__(self, sector: Sector | BandSector) -> None:
        self.sector, lattice = sector, sector.lattice
        self._table: Real = np.ones((2, 1))
        self._copies = 1  # of the sector's rows, one for each site of the band's cell
        self._end, self._cell = 1.0, np.eye(1)
        if isinstance(sector, BandSector) and (tabulated := self._tabulated(sector.lattice)):
            self._along_energy(sector, *tabulated)
            return
        operators = [lattice.hoppings(), *velocities(lattice)]
        if isinstance(sector, BandSector):
            self._copies, factors = operators[0].size, [sector.pattern, *[sector.vertex] * 3]
            operators = [
                Hoppings(o.vectors, np.kron(o.matrices, f)) for o, f in zip(operators, factors)
            ]
        else:
            operators = list(map(sector.lift, operators))
        self._along_k(operators)

    @property
    def transverse(self) -> int:
        """How many coordinates fix a line."""
        return self._vectors.shape[1] - 1

    @cached_property
    def conducting(self) -> Real:
        """The projector on the directions in which the lattice has bonds between its cells."""
        if self._end < 1 and len(self._cell) == 1:
            return np.eye(1)
        bonds = self.sector.lattice.hoppings().vectors[:, : len(self._cell)] @ self._cell
        return np.linalg.pinv(bonds, rcond=1e-9) @ bonds

    def __call__(self, zetas: Complex, places: Real) -> tuple[Real, float]:
        """Return Γ[sample, a, b] and its cost, for ζ[sample, ω or ω′] and places[sample, axis]."""
        from hpcdia.spectral.line_kernel import integrate

        if self._copies > 1:
            zetas = np.kron(np.eye(self._copies), zetas)
        operators, size, axes = *self._terms.shape[1:3], len(self._cell)
        totals = np.zeros((len(zetas), self._table.shape[1], operators - 1, operators - 1))
        each = len(self._of_harmonic) * self._terms[0].size
        step, points = max(_CHUNK // max(each, len(self._terms)), 1), 0
        for part in (slice(start, start + step) for start in range(0, len(zetas), step)):
            harmonics, some = self._harmonics(places[part]), np.ascontiguousarray(zetas[part])
            points += integrate(
                harmonics, some, self._table, self._end, self._longest, totals[part]
            )
        gamma = totals.reshape(-1, axes, axes) * np.pi * self.sector.share
        cost = points * (each + zetas.shape[1] * (operators + 3) * size**3 + _OVERHEAD)
        cost += len(zetas) * self._terms.size * bool(self.transverse)
        return (gamma + gamma.swapaxes(1, 2)) / (2 * abs(np.linalg.det(self._cell))), cost

    def _tabulated(self, band: Band) -> tuple[Real, Real] | None:
        """Return Φ[node, entry] at ε = middle − half × cos 2πs, with these two energies."""
        cosines, ends = np.cos(np.linspace(0, np.pi, _NODES)), np.array(band.edges)
        if (
            values := band.transport_function(ends.mean() - np.ptp(ends) / 2 * cosines)
        ) is not None:
            return values[:, None], ends
        if band.hoppings().size > 1:
            return None
        (energies, function), self._cell = transport_function(band), primitive_vectors(band)
        ends, columns = energies[[0, -1]], function.reshape(len(energies), -1).T
        nodes = ends.mean() - np.ptp(ends) / 2 * cosines
        return np.transpose([np.interp(nodes, energies, column) for column in columns]), ends

    def _along_energy(self, sector: BandSector, function: Real, ends: Real) -> None:
        half, zero = np.ptp(ends) / 2, 0 * sector.pattern
        by_s = 2 * np.pi * half * np.sin(np.linspace(0, np.pi, _NODES))
        self._table, self._end = np.ascontiguousarray(function * by_s[:, None]), 0.5
        side = [-half / 2 * sector.pattern, zero]
        self._terms = np.array([side, [ends.mean() * sector.pattern, sector.vertex], side], complex)
        self._vectors, self._longest = np.array([[-1], [0], [1]]), 0.5 / _PANELS

    def _along_k(self, operators: list[Hoppings]) -> None:
        """The lines run along the axis with the most hopping."""
        hoppings, self._cell = operators[0], primitive_vectors(self.sector.lattice)
        kept = hoppings.strengths > 0
        vectors = in_short_basis(hoppings.vectors[kept], hoppings.strengths[kept])
        squares = hoppings.strengths[kept] @ vectors**2
        self._vectors = vectors[:, np.argsort(-squares, kind="stable")[: np.count_nonzero(squares)]]
        self._terms = np.stack([operator.matrices[kept] for operator in operators], axis=1)
        fourth = hoppings.strengths[kept] @ self._vectors[:, 0] ** 4.0
        self._longest = float(squares.max() / fourth) ** 0.5 / _PANELS_IN_K

    @cached_property
    def _of_harmonic(self) -> list[Index]:
        """The vectors that belong to each harmonic along a line."""
        steps = self._vectors[:, 0]
        most = np.abs(steps).max()
        return [np.flatnonzero(steps == step) for step in range(-most, most + 1)]

    def _harmonics(self, places: Real) -> Complex:
        places = places[: None if self.transverse else 1, : self.transverse]
        phases = np.exp(2j * np.pi * places @ self._vectors[:, 1:].T)
        terms = [np.tensordot(phases[:, rows], self._terms[rows], 1) for rows in self._of_harmonic]
        return np.stack(terms, axis=1)
