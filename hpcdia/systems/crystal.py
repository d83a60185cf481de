"""A crystal: one impurity for each kind of atom, and the mean atom that the search sees."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.lattice.built_in import built_in
from hpcdia.lattice.cell import cell_of
from hpcdia.lattice.crystal import Crystal
from hpcdia.lattice.independent import IndependentBands
from hpcdia.model.interaction import Interaction
from hpcdia.model.model import Model
from hpcdia.model.order import Order
from hpcdia.potential.block_reference import Placement
from hpcdia.systems.double_counting import double_counting, free_occupations
from hpcdia.systems.system import Channel, Embedding, System, diagonal


class MeanAtom(IndependentBands):
    """Semicircles with the atoms' levels and widths, from which seeds and labels take their scales.

    Its density is that of the cell without the `spectators`, the electrons of filled ligands, for
    each atom. So it is a whole number where the crystal can be a Mott insulator.
    """

    in_blocks = True

    def __init__(self, crystal: Crystal, spectators: int, occupations: tuple[float, ...]) -> None:
        self.crystal, self.spectators, self.occupations = crystal, spectators, occupations
        layout, H = crystal.layout(), crystal.mesh()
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

    def mixes_orbitals(self, isotropic: bool) -> bool:
        return self.crystal.mixes_orbitals(isotropic)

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
    return model.but(
        base_lattice=_mean_atom(crystal, spectators, occupations),
        density=None if density is None else (density - spectators) / atoms,
        orbital_splitting=0.0,
    )


_mean_atom = lru_cache(maxsize=16)(MeanAtom)


@lru_cache(maxsize=8)
def _split(crystal: Crystal, splitting: float) -> Crystal:
    split = Model(crystal, 0.0, 0.0, orbital_splitting=splitting).lattice
    assert isinstance(split, Crystal)
    return split


class CrystalSystem(System):
    """A channel is a group of orbitals that mix, in the frame in which the groups are smallest."""

    def __init__(self, atom: MeanAtom, order: Order, polarised: bool, isotropic: bool) -> None:
        crystal, self._atom = atom.crystal, atom
        layout = crystal.layout(isotropic, order.staggered)
        self.cells = len(layout.sites) // len(crystal.atoms)
        self.doubled, self.sites = self.cells > 1, len(layout.sites)
        self.cell, self.spectators = (
            cell_of(crystal, (), self.doubled),
            self.cells * atom.spectators,
        )
        self.placements = tuple(Placement(*site) for site in layout.sites)
        self.channels = tuple(
            Channel(
                tuple(
                    Embedding(kind, s, np.eye(size)[:, group]) for s in spins for group in members
                ),
                orbital=members[0][0],
            )
            for kind, (classes, size) in enumerate(zip(layout.groups, self.orbitals))
            for members in classes
            for spins in ([(0,), (1,)] if polarised else [(0, 1)])
        )

    def interaction(self, model: Model, orbitals: int) -> Interaction:
        return model.on_atom(orbitals)

    def one_body(self, model: Model) -> Real:
        """The double counting is taken off each atom's levels."""
        h, rule = self.cell.on_site.copy(), self._atom.crystal.double_counting
        for place, electrons in zip(self.placements, self.cells * self._atom.occupations):
            energy = double_counting(rule, model, place.frame.shape[1], electrons)
            h -= energy * np.diag(place.frame.any(axis=1))
        return h

    def seeded(self, zeta: Complex, gap: float) -> list[Complex]:
        spins = zeta.reshape(-1, 2, zeta.shape[1]).swapaxes(0, 1)
        return [diagonal(spins[:, :size]) for size in self.orbitals]
