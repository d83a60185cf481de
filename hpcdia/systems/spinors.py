"""Atoms with spin-orbit coupling. The search takes each pair of `j_frame` for an orbital."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from hpcdia.arrays import Complex, Numbers, Real
from hpcdia.errors import InputError
from hpcdia.lattice.angular import PAULI, coupling
from hpcdia.lattice.base import Lattice
from hpcdia.lattice.cell import Cell
from hpcdia.lattice.crystal import Crystal
from hpcdia.lattice.equivalence import Frames
from hpcdia.lattice.harmonics import T2G
from hpcdia.lattice.spinor_cell import (
    PencilCell,
    atom_harmonics,
    orbital_momenta,
    spinor_cell,
)
from hpcdia.model.interaction import Interaction
from hpcdia.model.model import Model
from hpcdia.model.order import Order
from hpcdia.model.structure import BlockStructure, structure_of
from hpcdia.numerics.stacks import adjoint, as_diagonal
from hpcdia.potential.reference import Placement
from hpcdia.systems.atomic_seed import isolated_zeta
from hpcdia.systems.crystal import AtomicSystem, CrystalSystem, MeanAtom
from hpcdia.systems.observables import Observables
from hpcdia.systems.seeds import Guess, Seed
from hpcdia.systems.spinor_layout import Atom, SpinorLayout
from hpcdia.systems.system import Row, Seeded

_MOST_MIXED = 6  # rows of a bath. Ten would have a hundred parameters for each matrix
# In spreads: the λ, and the range of the marks of unequal orbitals, that show the symmetry.
_TRIAL_COUPLING, _TRIAL_SPLITTING = 0.5, 0.7
# The same: what a band file's orbitals that do not mix may still differ by, and any others.
_FILE_NOISE, _ROUNDING = 2e-3, 1e-8


class SpinorSystem(AtomicSystem):
    """`host` is a crystal's `MeanAtom`, or the lattice of one site with these `classes`.

    `kind` and `frames` give the interaction's symmetry. If `coupled`, the model adds λ L·S.
    """

    spinors = True

    def __init__(
        self,
        host: Lattice,
        classes: tuple[int, ...],
        order: Order,
        polarised: bool,
        kind: str,
        frames: Frames,
        coupled: bool,
        bath: bool,
        sketch: bool,
    ) -> None:
        # A crystal's frames, seeds and double counting are those without spin-orbit coupling.
        self._plain, lattice = None, host
        if isinstance(host, MeanAtom):
            self._plain = plain = CrystalSystem(host, order, polarised, frames, (), False)
            lattice, self.spectators, self.doubled = host.crystal, plain.spectators, plain.doubled
            self._plain_places = plain.placements
            marks = np.unique(lattice.shifts, return_inverse=True)[1]
            noise = max(lattice.noise, 2 * lattice.averaged) / lattice.spread
        else:
            self.doubled, marks = order.staggered, np.array(classes)
            halves = np.hsplit(np.eye(1 + self.doubled), 1 + self.doubled)
            self._plain_places = tuple(
                Placement(0, np.kron(np.eye(host.orbitals), half), index > 0)
                for index, half in enumerate(halves)
            )
            noise = 0.0 if lattice.separate_bands else _FILE_NOISE
        super().__init__(lattice.sketch if sketch else lattice, order)
        self.cells, self.sites = 1 + self.doubled, len(self._plain_places)
        self.momenta = np.kron(orbital_momenta(lattice), np.eye(self.cells))

        generic = Model(lattice, 1.0, 0.0, J=0.17, interaction=kind)
        generic = generic if frames.isotropic or frames.of_shell else generic.but(U_prime=0.5)
        atoms = [self._described(place, generic) for place in self._plain_places]
        marks = np.tile(marks.repeat(self.cells), 2) / (marks.max() or 1)
        trial = _TRIAL_SPLITTING * np.diag(marks) + coupled * _TRIAL_COUPLING * coupling(
            self.momenta
        )
        layout = SpinorLayout(
            spinor_cell(lattice, self.doubled), trial, atoms, max(noise, _ROUNDING)
        )
        self.placements, self.channels = layout.arranged(polarised)
        if bath and (largest := max(channel.size for channel in self.channels)) > _MOST_MIXED:
            cause = (
                "the moment lies along no axis of its cube" if polarised else "its symmetry is low"
            )
            raise InputError(
                f"spin-orbit coupling mixes {largest} states of a d shell, since {cause}, and one "
                f"bath can serve at most {_MOST_MIXED}: take the t2g orbitals alone, or sites = 1"
            )

    def _described(self, place: Placement, generic: Model) -> Atom:
        rows = np.flatnonzero(place.frame.any(axis=1))
        interaction = generic.on_atom(len(rows))
        return Atom(
            rows,
            (-1) ** place.flipped,
            atom_harmonics(self._lattice, len(rows)),
            place.frame[rows],
            self.momenta[:, rows[:, None], rows],
            np.tensordot(interaction.strengths, interaction.operators.tensors, 1),
        )

    @cached_property
    def cell(self) -> Cell:
        return spinor_cell(self._lattice, self.doubled)

    @property
    def has_sketch(self) -> bool:
        return isinstance(self._lattice, Crystal) and self.cell.is_costly

    def structure(self, orbitals: int) -> BlockStructure:
        return structure_of(1, 2 * orbitals, True)

    def interaction(self, model: Model, orbitals: int) -> Interaction:
        return model.on_atom(orbitals).in_j_frame(atom_harmonics(self._lattice, orbitals))

    def one_body(self, model: Model) -> Numbers:
        """It acts on both spins."""
        if self._plain:
            shifts = self._plain.one_body(model) - self._plain.cell.on_site
        else:
            shifts = np.diag((model.lattice.levels - self._lattice.levels).repeat(self.cells))
        return (
            self.cell.on_site
            + np.kron(np.eye(2), shifts)
            + model.spin_orbit * coupling(self.momenta)
        )

    def local(self, model: Model, mu: float, hartree: Real) -> Numbers:
        unit = np.eye(self.functions)
        added = np.kron(np.eye(2), hartree - mu * unit) - model.field * np.kron(PAULI[2], unit)
        return (self.one_body(model) + added)[None]

    def seeded(self, model: Model, seed: Seed, omega: Real) -> Seeded:
        """The Σ without spin-orbit coupling, turned into each atom's frame.

        In a t2g shell that coupling decides which states are gapped, so they take the atom's Σ.
        """
        if self._plain:
            zeta, offset, is_placed = self._plain.of_mean_atom(model, seed, omega)
        else:
            guess = Guess(model, seed)
            zeta, offset, is_placed = guess.zeta(omega), guess.offset, not seed.is_metal
        kinds = [place.impurity for place in self.placements]
        firsts = [kinds.index(kind) for kind in range(len(self.orbitals))]
        is_gapped = seed.polarised or len(seed.localised) == model.orbitals
        if seed.electrons and is_gapped and model.orbitals <= len(T2G) and model.U > 0:
            places, z = (self.placements[first] for first in firsts), offset + 1j * omega
            zetas = [
                isolated_zeta(self, model, place, seed.electrons, z, polarised=seed.polarised)
                for place in places
            ]
            return Seeded(zetas, offset, is_placed)
        zetas = []
        for first in firsts:
            place, orbitals = self.placements[first], self._plain_places[first].frame
            spins = zeta[: 2 * orbitals.shape[1]].reshape(-1, 2, len(omega)).T[:, place.spins]
            frame = adjoint(np.kron(np.eye(2), orbitals)) @ place.spinor_rows
            zetas.append(adjoint(frame) @ as_diagonal(spins.reshape(1, len(omega), -1)) @ frame)
        return Seeded(zetas, offset, is_placed)

    def coupled_bands(self, model: Model, inverse_green: Complex) -> tuple[Cell, Complex] | None:
        return None if isinstance(self.cell, PencilCell) else (self.cell, inverse_green)

    def further_results(self, state: Observables) -> Row:
        along = np.kron(np.eye(2), (pattern := self.pattern_of(self.order)) @ self.momenta[2])
        momentum = float(np.vdot(state.potential.by_local[0], along).real) / self.sites
        if self.order.polarised:
            momentum *= np.sign(state.expectation(self.order.operator, pattern))
        return {
            **super().further_results(state),
            "angular_momentum": momentum if state.model.is_polarised else 0.0,
        }
