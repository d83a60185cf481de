"""Charge and orbital order: a cell whose atoms or orbitals differ, although the lattice's do not.

A trial field on each atom has the pattern of the order. With it added to H, the usual comparison of
the atoms tells which still share an impurity, and which of their orbitals mix.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Index, Real
from hpcdia.errors import InputError
from hpcdia.lattice.base import Lattice
from hpcdia.lattice.cell import Cell, HoppingCell, cell_of
from hpcdia.lattice.crystal import Crystal
from hpcdia.lattice.equivalence import Frames, Layout, layout_of
from hpcdia.lattice.harmonics import D_SHELL
from hpcdia.lattice.spinor_cell import atoms_of
from hpcdia.model.interaction import Interaction
from hpcdia.model.model import Model
from hpcdia.model.order import KNOWN, PARAMAGNET, Order
from hpcdia.potential.reference import Placement
from hpcdia.systems.atomic_seed import isolated_zeta
from hpcdia.systems.crystal import AtomicSystem, CrystalSystem, MeanAtom, channels_of
from hpcdia.systems.observables import Observables
from hpcdia.systems.orbital_pattern import MeanField, orbital_amplitude
from hpcdia.systems.seeds import Guess, Seed
from hpcdia.systems.system import Channel, Row, Seeded

# In spreads: the trial field of a full orbital, and the least noise that the mean field leaves.
_TRIAL_FIELD, _LEAST_NOISE = 1.0, 1e-4
_SEED_FIELD = 0.45  # of U, as in the seed of a magnet
_FILE_NOISE = 2e-3  # what a band file's orbitals that do not mix may still differ by
_POINTS = {1: 24, 2: 8, 3: 4}  # of the mean field's mesh along an axis, by dimension
_BAND = np.array([-1.6, -1, -0.3, 0.3, 1, 1.6])  # energies that stand for those of any band


class Pattern(NamedTuple):
    """What the cell of an order depends on, beside the lattice."""

    order: Order
    uniform: bool  # the orbital order is the same on all equivalent atoms
    electrons: int  # of an atom, for which its orbitals are chosen
    levels: tuple[float, ...]  # of a site's orbitals, with the model's splitting
    classes: tuple[int, ...]
    frames: Frames


class OrderedCell:
    """The atoms with their layout `before` the order and `after` it, which is None without one."""

    def __init__(self, host: Lattice, pattern: Pattern) -> None:
        order, self.lattice = pattern.order, host.crystal if isinstance(host, MeanAtom) else host
        self._pattern = pattern
        self.signs, self.doubled = _sublattices(self.lattice, order, pattern.uniform)
        halves, own = range(1 + self.doubled), atoms_of(self.lattice)
        self.atoms = [len(halves) * atom + half for half in halves for atom in own]
        self.before = self._layout(0.0, 0 * self.signs)
        self.fields: list[Real] | None = [
            -sign * np.eye(len(atom)) for sign, atom in zip(self.signs, self.atoms)
        ]
        if order.of_orbitals:
            self.fields = self._orbital_fields(getattr(host, "spectators", 0))
        self.after = None
        if self.fields is not None:
            frames = (site.frame for site in self.before.sites)
            self.trial = sum(F @ field @ F.T for F, field in zip(frames, self.fields))
            is_neel = order.staggered and order.polarised
            self.after = self._layout(_TRIAL_FIELD * self.trial, self.signs * is_neel)

    def _mesh(self, coarse: bool = False) -> Complex:
        """Return H on a mesh, in spreads. For separate bands only its symmetry is the true one."""
        lattice, halves = self.lattice, 1 + self.doubled
        if lattice.separate_bands:
            widths = lattice.spreads * (1 + 0.01 * np.array(self._pattern.classes))
            crossing = 1 - np.eye(2) if self.doubled else np.eye(1)
            H = np.multiply.outer(_BAND + 0j, np.kron(np.diag(widths), crossing))
            return (H + np.diag(np.repeat(self._pattern.levels, halves))) / lattice.spread
        cell = cell_of(lattice, (), self.doubled)
        local = cell.on_site - lattice.centre * np.eye(len(cell.on_site))
        if not isinstance(lattice, Crystal):
            local = local + np.diag(np.repeat(self._pattern.levels - lattice.levels, halves))
        elif not coarse:
            return (
                lattice.mesh(self.doubled) - lattice.centre * np.eye(len(local))
            ) / lattice.spread
        H = cell.on_mesh(_POINTS) if isinstance(cell, HoppingCell) else cell.listed
        return (H + local) / lattice.spread

    def _layout(self, added: Real | float, signs: Index) -> Layout:
        lattice, frames = self.lattice, self._pattern.frames
        marks, noise = np.array(self._pattern.classes), _FILE_NOISE
        if isinstance(lattice, Crystal):
            marks, noise = lattice.shifts, max(lattice.noise / lattice.spread, _LEAST_NOISE)
        elif lattice.separate_bands:
            frames, noise = Frames.FILE, _LEAST_NOISE
        is_interpolated = (
            isinstance(lattice, Crystal) and "symmetry_tolerance" not in lattice.parameters
        )
        names, marks = lattice.names_of(len(D_SHELL)) or D_SHELL, marks.repeat(1 + self.doubled)
        H = self._mesh() + added
        return layout_of(H, marks, self.atoms, signs, frames, names, noise, is_interpolated)

    def _orbital_fields(self, spectators: int) -> list[Real] | None:
        order, electrons, orbitals = (
            self._pattern.order,
            self._pattern.electrons,
            self.lattice.orbitals,
        )
        spectators, moments = (1 + self.doubled) * spectators, None
        if order.polarised:
            moments = (self.signs if order.staggered else np.abs(self.signs)).tolist()
        else:  # the orbitals of the last spin to be filled, or those of pairs at half filling
            electrons, spectators = electrons % orbitals or orbitals // 2, spectators // 2
        mean_field = MeanField(
            self._mesh(coarse=True),
            self.before,
            moments,
            electrons,
            spectators,
            self._pattern.uniform,
            is_diagonal=bool(self.lattice.separate_bands),
        )
        if (densities := mean_field.pattern()) is None:
            return None
        return [np.eye(len(d)) * d.diagonal().mean() - d for d in densities]


class UnequalAtoms(AtomicSystem):
    """With particle-hole symmetry, each channel stands for its image in the opposite field too."""

    def __init__(
        self,
        host: Lattice,
        ordered: OrderedCell,
        pattern: Pattern,
        polarised: bool,
        symmetric: bool,
        sizes: tuple[int, ...],
        sketch: bool,
    ) -> None:
        assert ordered.after is not None
        super().__init__(ordered.lattice.sketch if sketch else ordered.lattice, pattern.order)
        self._ordered, self._uniform, self._plain = ordered, pattern.uniform, None
        self.doubled, self.cells, self.sites = (
            ordered.doubled,
            1 + ordered.doubled,
            len(ordered.atoms),
        )
        if isinstance(host, MeanAtom):
            self._plain = CrystalSystem(host, KNOWN[PARAMAGNET], False, pattern.frames, (), False)
            self.spectators = self.cells * host.spectators
        else:
            self.density_slack, self.difference_step = 0.0, 2e-5
        self.placements = tuple(Placement(*site) for site in ordered.after.sites)
        self.channels = channels_of(ordered.after, polarised, sizes, sketch)
        if symmetric and not polarised:
            self.channels = self._with_images(self.channels, pattern.classes)
        self.has_separate_orbitals = all(channel.size == 1 for channel in self.channels)
        kinds = [place.impurity for place in self.placements]
        if len(set(zip(kinds, ordered.signs))) == len(set(kinds)) > 1:
            self.charge_signs = self._on_functions(ordered.signs)

    def _on_functions(self, of_atoms: Index) -> Real:
        return np.add.reduce(
            [v * p.frame.any(axis=1) for v, p in zip(1.0 * of_atoms, self.placements)]
        )

    def _first_place(self, impurity: int) -> Placement:
        return next(place for place in self.placements if place.impurity == impurity)

    def _trial(self, impurity: int) -> Real:
        """Return the trial field in an impurity's frame."""
        frame = self._first_place(impurity).frame
        return frame.T @ self._ordered.trial @ frame

    def _with_images(
        self, channels: Sequence[Channel], classes: Sequence[int]
    ) -> tuple[Channel, ...]:
        def field(channel: Channel) -> float:
            impurity, _, rows, _ = channel.embeddings[0]
            return float((rows.T @ self._trial(impurity) @ rows).trace())

        lowered, raised = ([c for c in channels if sign * field(c) > 0] for sign in (-1, 1))
        if len(lowered) != len(raised) or 2 * len(lowered) != len(channels):
            return tuple(channels)
        if not self.order.of_charge and len(set(classes)) > 1:
            return tuple(channels)
        return tuple(
            low._replace(
                embeddings=low.embeddings + tuple(e._replace(sense=-1) for e in high.embeddings)
            )
            for low, high in zip(lowered, raised)
        )

    @property
    def has_sketch(self) -> bool:
        largest = max(channel.size for channel in self.channels)
        return bool(self._plain) and (largest > 2 or self.cell.is_costly)

    def interaction(self, model: Model, orbitals: int) -> Interaction:
        return model.on_atom(orbitals) if self._plain else model.couplings

    def one_body(self, model: Model) -> Real:
        if self._plain:
            shifts = self._plain.one_body(model) - self._plain.cell.on_site
        else:
            shifts = np.diag(model.lattice.levels - self._lattice.levels)
        return self.cell.on_site + np.kron(shifts, np.eye(self.cells))

    def pattern_of(self, order: Order) -> Real:
        if not order.staggered:
            return np.eye(self.functions)
        return np.diag(self._on_functions(self._ordered.signs))

    def amplitude(self, state: Observables, order: Order) -> float:
        if not order.of_orbitals:
            return super().amplitude(state, order)
        layout, density = self._ordered.before, state.density_matrix.sum(axis=0)
        densities = [site.frame.T @ density @ site.frame for site in layout.sites]
        return orbital_amplitude(layout, densities, self._uniform)

    def seeded(self, model: Model, seed: Seed, omega: Real) -> Seeded:
        """A gapped orbital order starts from isolated atoms, and any other from a static field."""
        order, plain = self.order, model.but(order=PARAMAGNET)
        start = seed._replace(polarised=order.polarised)
        if self._plain:
            zeta, offset, is_placed = self._plain.of_mean_atom(plain, start, omega)
        else:
            guess = Guess(plain, start)
            zeta, offset, is_placed = guess.zeta(omega), guess.offset, not seed.is_metal
        zetas, unit, z = [], model.lattice.spread, offset + 1j * omega
        # The U of a site drives every order but that of charge, which only attraction does.
        strength = _SEED_FIELD * max(-model.U if order.of_charge else abs(model.U), unit)
        for kind, size in enumerate(self.orbitals):
            if order.of_orbitals and seed.electrons and model.U > 0:
                place, added = self._first_place(kind), _TRIAL_FIELD * unit * self._trial(kind)
                atom = self, model, place, seed.electrons, z
                zetas.append(isolated_zeta(*atom, polarised=order.polarised, added=added))
            else:
                diagonal = self.structure(size).from_flavours(zeta[: 2 * size])
                zetas.append(diagonal - strength * self._trial(kind))
        return Seeded(zetas, offset, is_placed and order.of_orbitals)

    def coupled_bands(self, model: Model, inverse_green: Complex) -> tuple[Cell, Complex] | None:
        return None if self._lattice.separate_bands else (self.cell, inverse_green)

    def further_results(self, state: Observables) -> Row:
        row = super().further_results(state)
        if self.order.of_orbitals:
            row["orbital_pattern"] = "uniform" if self._uniform else "staggered"
        return row


def _sublattices(lattice: Lattice, order: Order, uniform: bool) -> tuple[Index, bool]:
    """Return the sign of each atom in the order's cell, and whether that cell is doubled."""
    signs, is_wanted = np.ones(len(atoms_of(lattice)), int), order.staggered or not uniform
    try:
        lattice.check_sublattices()
    except InputError:  # only the atoms of one cell can alternate
        return signs, False
    doubled = is_wanted
    if isinstance(lattice, Crystal):
        signs, doubled = lattice.neel_order[0], is_wanted and bool(lattice.neel_order[1].any())
    return np.append(signs, -signs) if doubled else signs, doubled
