"""A crystal: one impurity for each kind of atom, and the mean atom that sets its scales."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.errors import InputError
from hpcdia.lattice.angular import coupling
from hpcdia.lattice.built_in import built_in
from hpcdia.lattice.cell import Cell
from hpcdia.lattice.crystal import Crystal
from hpcdia.lattice.equivalence import Frames, Layout
from hpcdia.lattice.independent import IndependentBands
from hpcdia.lattice.spinor_cell import orbital_momenta
from hpcdia.model.atom import Configurations
from hpcdia.model.interaction import Interaction
from hpcdia.model.model import Model
from hpcdia.model.order import Order
from hpcdia.potential.reference import Placement
from hpcdia.systems.double_counting import double_counting, free_occupations
from hpcdia.systems.observables import Observables
from hpcdia.systems.seeds import Guess, Seed
from hpcdia.systems.system import Channel, Embedding, Row, Seeded, System


class MeanAtom(IndependentBands):
    """Semicircles with the atoms' levels and widths, from which seeds and labels take their scales.

    Its density is that of the cell without the `spectators`, the electrons of filled ligands, for
    each atom. So it is a whole number where the crystal can be a Mott insulator.
    """

    in_blocks = True

    def __init__(
        self, crystal: Crystal, spectators: int, occupations: tuple[float, ...], frames: Frames
    ) -> None:
        self.crystal, self.spectators, self.occupations = crystal, spectators, occupations
        layout, H = crystal.layout(frames), crystal.mesh()
        largest = next(site for site in layout.sites if site.frame.shape[1] == crystal.orbitals)
        rows = largest.frame.T @ H
        on_site = (rows @ largest.frame).mean(axis=0).real
        variances = (np.abs(rows) ** 2).sum(axis=2).mean(axis=0) - (on_site**2).sum(axis=1)
        levels, widths = on_site.diagonal().copy(), np.sqrt(variances)
        for members in map(np.ravel, layout.groups[largest.kind]):
            # Orbitals that mix are localised together.
            levels[members], widths[members] = levels[members].mean(), widths[members].mean()
        bands = [built_in("bethe", t=float(width)) for width in widths]
        super().__init__(bands, (levels - levels.mean() + crystal.centre).tolist())
        self.spread, self.edges, self.symmetric = crystal.spread, crystal.edges, False
        self.orbital_names, self.has_spinors = crystal.orbital_names, crystal.has_spinors
        if crystal.spin_part is not None:
            standard = coupling(orbital_momenta(crystal))
            overlap = np.vdot(standard, crystal.spin_part.on_site).real
            self.own_spin_orbit = float(overlap / (np.vdot(standard, standard).real or 1))

    def mixes_orbitals(self, frames: Frames) -> bool:
        return self.crystal.mixes_orbitals(frames)

    def of_cell(self, density: float) -> float:
        """Return the cell's density that goes with the atom's."""
        return round(len(self.crystal.atoms) * density + self.spectators, 14)


def mean_atom(model: Model) -> Model:
    """Return a crystal's model for one mean atom, and any other model as it is."""
    if not isinstance(model.base_lattice, Crystal):
        return model
    crystal = _split(model.base_lattice, model.orbital_splitting)
    levels, atoms = crystal.function_levels[crystal.ligands], len(crystal.atoms)
    spectators = 2 * int(np.sum(levels < (crystal.centre if model.mu is None else model.mu)))
    density = model.filling if model.mu is None else None
    if density is not None:
        room = 2 * (crystal.functions - len(levels))
        counts = [n for n in range(2 * len(levels) + 1) if 0 < density - n < room]
        spectators = min(counts, key=lambda n: (n % 2, abs(n - spectators)))
    rule = crystal.double_counting
    occupations = (rule.occupation or 0.0,) * atoms
    if rule.formula and rule.occupation is None:
        occupations = free_occupations(crystal, model.mu, density)
    frames = model.frames if model.frames.of_shell else Frames.ANY
    return model.but(
        base_lattice=_mean_atom(crystal, spectators, occupations, frames),
        density=None if density is None else (density - spectators) / atoms,
        orbital_splitting=0.0,
    )


_mean_atom = lru_cache(maxsize=16)(MeanAtom)


@lru_cache(maxsize=8)
def _split(crystal: Crystal, splitting: float) -> Crystal:
    split = Model(crystal, 0.0, 0.0, orbital_splitting=splitting).lattice
    assert isinstance(split, Crystal)
    return split


class AtomicSystem(System):
    """A system whose results run over the Wannier functions of a cell."""

    @property
    def is_compensated(self) -> bool:
        """A ferrimagnet's sublattices do not cancel."""
        impurities, _, flipped, *_ = zip(*self.placements)
        return not np.bincount(impurities, (-1) ** np.array(flipped, int)).any()

    def _on_first_atoms(self, state: Observables) -> Real:
        """Return the electrons in each orbital or Kramers pair of one atom of each kind."""
        first = {p.impurity: n for p, n in reversed(list(zip(self.placements, state.on_atoms)))}
        return np.concatenate([first[kind].sum(axis=0).diagonal() for kind in sorted(first)])

    def further_results(self, state: Observables) -> Row:
        """They run over the Wannier functions. The second half of a doubled cell adds nothing."""
        up, down = state.density_matrix.diagonal(axis1=1, axis2=2)[:, :: self.cells]
        losses = [np.eye(r.Z.shape[-1]) - r.Z for r in state.potential.impurities]
        Z = 1 - state.reference.placed(losses).diagonal(0, 1, 2).real.reshape(2, -1).mean(axis=0)
        correlated = np.any([place.frame.any(axis=1) for place in self.placements], axis=0)
        return {
            "orbital_density": up + down,
            "orbital_moment": up - down,
            "atom_density": self._on_first_atoms(state),
            "orbital_Z": Z[:: self.cells],
            "Z": float(Z[correlated].mean()),
        }


class CrystalSystem(AtomicSystem):
    """A channel is a group of orbitals that mix, in the frame in which the groups are smallest.

    Its `sketch` has a coarse sum over k, and leaves out the mixing in that frame.
    """

    def __init__(
        self,
        atom: MeanAtom,
        order: Order,
        polarised: bool,
        frames: Frames,
        sizes: tuple[int, ...],
        sketch: bool,
    ) -> None:
        super().__init__(atom.crystal.sketch if sketch else atom.crystal, order)
        layout, self._atom = atom.crystal.layout(frames, order.staggered), atom
        self.cells, self.sites = len(layout.sites) // len(atom.crystal.atoms), len(layout.sites)
        self.doubled, self.spectators = self.cells > 1, self.cells * atom.spectators
        self.placements = tuple(Placement(*site) for site in layout.sites)
        self.channels = channels_of(layout, polarised, sizes, sketch)
        self.has_separate_orbitals = all(channel.size == 1 for channel in self.channels)

    @property
    def has_sketch(self) -> bool:
        return max(channel.size for channel in self.channels) > 2 or self.cell.is_costly

    def interaction(self, model: Model, orbitals: int) -> Interaction:
        return model.on_atom(orbitals)

    def one_body(self, model: Model) -> Real:
        """The double counting is taken off each atom's levels."""
        h, rule = self.cell.on_site.copy(), self._atom.crystal.double_counting
        for place, electrons in zip(self.placements, self.cells * self._atom.occupations):
            energy = double_counting(rule, model, place.frame.shape[1], electrons)
            h -= energy * np.diag(place.frame.any(axis=1))
        return h

    def seeded(self, model: Model, seed: Seed, omega: Real) -> Seeded:
        zeta, offset, is_placed = self.of_mean_atom(model, seed, omega)
        zetas = [self.structure(size).from_flavours(zeta[: 2 * size]) for size in self.orbitals]
        return Seeded(zetas, offset, is_placed)

    def of_mean_atom(self, model: Model, seed: Seed, omega: Real) -> tuple[Complex, float, bool]:
        """Return `Seeded` with the mean atom's ζ[flavour, ω]. Double counting is a higher μ."""
        lowering = np.trace(self.cell.on_site - self.one_body(model)) / self.sites / model.orbitals
        guess = Guess(model.but(mu=None if model.mu is None else model.mu + lowering), seed)
        is_placed = guess.atom is not None and model.mu is None
        if guess.atom and is_placed:
            guess = Guess(model.but(mu=self._within_gap(model, guess.atom) + lowering), seed)
        return guess.zeta(omega), guess.offset - lowering, is_placed

    def _within_gap(self, model: Model, atom: Configurations) -> float:
        """Return the μ between the full and the empty bands of atoms in their lowest configuration.

        Below a charge-transfer gap lie the ligands, and not the atom's own lower level.
        """
        static = (atom.levels[0] + model.shifts(0.0)).reshape(
            -1, 2
        ).T + model.couplings.half_filling
        added = np.array([self.one_body(model) - self.cell.on_site] * 2)
        for place in self.placements:
            frame = place.frame
            added += frame * static[place.spins, None, : frame.shape[1]] @ frame.T
        H = self._atom.crystal.mesh(self.doubled)
        energies = np.sort(np.linalg.eigvalsh(H + added[:, None]), axis=None)
        filled = round((self.sites * (model.filling or 0) + self.spectators) * len(H))
        return float(energies[filled - 1 : filled + 1].mean())

    def coupled_bands(self, model: Model, inverse_green: Complex) -> tuple[Cell, Complex]:
        return self.cell, inverse_green


def channels_of(
    layout: Layout, polarised: bool, sizes: tuple[int, ...], sketch: bool
) -> tuple[Channel, ...]:
    """Return one for each class of equivalent groups of orbitals, and each spin that differs."""
    groups = [_taken_apart(classes) if sketch else classes for classes in layout.groups]
    groups = [_of_equal_size(classes, sizes) if sizes else classes for classes in groups]
    units = {site.kind: np.eye(site.frame.shape[1]) for site in layout.sites}
    return tuple(
        Channel(
            tuple(Embedding(kind, s, units[kind][:, group]) for s in spins for group in members),
            orbital=members[0][0],
        )
        for kind, classes in enumerate(groups)
        for members in classes
        for spins in ([(0,), (1,)] if polarised else [(0, 1)])
    )


def _of_equal_size(classes: list[list[list[int]]], sizes: tuple[int, ...]) -> list[list[list[int]]]:
    """Split the classes by `Model.orbital_sites`, or raise InputError if that splits a group."""
    for group in (group for members in classes for group in members):
        if len({sizes[orbital] for orbital in group}) > 1:
            raise InputError(
                f"the orbitals {[orbital + 1 for orbital in group]} of an atom mix and share one "
                "bath, so orbital_sites must be the same for them"
            )
    return [
        [group for group in members if sizes[group[0]] == size]
        for members in classes
        for size in dict.fromkeys(sizes[group[0]] for group in members)
    ]


def _taken_apart(classes: list[list[list[int]]]) -> list[list[list[int]]]:
    """Return the classes of `Layout.groups`, with one for each orbital of a mixing group."""
    return [[[m] for m in alike] for members in classes for alike in zip(*members)]
