"""A reference system: its impurities, their places in a cell, and the channels that have a bath."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.star import Impurity, Star, StarGradient
from hpcdia.lattice.base import Band, Lattice
from hpcdia.lattice.cell import Cell, cell_of
from hpcdia.model.cluster import bonds
from hpcdia.model.interaction import Interaction, hubbard
from hpcdia.model.model import Model
from hpcdia.model.order import Order
from hpcdia.model.structure import BlockStructure, structure_of
from hpcdia.numerics.stacks import mean_of
from hpcdia.potential.frequencies import model_rule, starting_at
from hpcdia.potential.reference import Placement, Reference
from hpcdia.systems.layers import Basis, Form
from hpcdia.systems.seeds import Seed

if TYPE_CHECKING:
    from hpcdia.systems.observables import Observables

Row = dict[str, Any]

# In spreads. Below it at T = 0, the rounding of a pole of Σ at μ would spread over its whole block.
_LOWEST_FREQUENCY = 1e-6


class Embedding(NamedTuple):
    """Some rows of one block of an impurity. With `sense` −1 they hold the mirror image, ε → −ε."""

    impurity: int
    block: int
    rows: Real  # [row of the block, row of the channel], with orthonormal columns
    sense: int = 1

    def cut(self, functions: Sequence[Complex] | Mapping[int, Real]) -> Complex:
        """Return the channel's part of a function given as [impurity][block, ω, row, row]."""
        matrix = functions[self.impurity][self.block]
        if len(self.rows) > 1:
            matrix = self.rows.T @ matrix @ self.rows
        return matrix if self.sense > 0 else -matrix.conj()


class Channel(NamedTuple):
    """Rows that symmetry keeps apart from all others, with every place that has the same bath."""

    embeddings: tuple[Embedding, ...]
    form: Form = Form.FREE
    orbital: int = 0  # of its site, which sets the number of its bath levels
    gapped: bool = False  # by its order, so that it has no use for a level at μ
    basis: Basis = ()

    @property
    def size(self) -> int:
        return self.embeddings[0].rows.shape[1]

    def mean(self, functions: Sequence[Complex]) -> Complex:
        return mean_of([embedding.cut(functions) for embedding in self.embeddings])


class Seeded(NamedTuple):
    """The start of DMFT."""

    zeta: list[Complex]  # iω − Σ of each impurity
    offset: float  # μ − `Model.middle`
    is_filled: bool = False  # this μ needs no adjustment to the density


class System(ABC):
    """All that the search, which is the same for every model, needs to know of one kind of them."""

    order: Order
    placements: tuple[Placement, ...]
    channels: tuple[Channel, ...]
    cluster: tuple[int, ...] = ()
    doubled = False
    spinors = False  # it has spin-orbit coupling
    sites = 1  # correlated ones, in the cell
    cells = 1  # of the lattice's own in this one. Results are given for one of them
    spectators = 0  # electrons of the cell that the search does not count

    charge_signs: Real | None = None  # the sublattice of each function, if their charges may differ

    # Its traits, by which the search adapts.
    mott_scale = 1.0  # the U of a Mott transition, over that of a single site
    binds_singlets = False  # the moments of its insulator screen each other, so none is free
    is_one_band = False  # it is one site of one band, whose phases are known beforehand
    needs_corrector = False  # it has no bath to fit, so only a stationary point is an answer
    is_costly = False  # even its smallest bath, so its lines are traced in fewer steps
    has_separate_orbitals = False  # each channel is a class of single orbitals of an atom
    extra_effort = 0  # sites that a plain model would need in addition to cost as much
    exchange_weights: tuple[float, ...] = ()  # of the channels in Δ↓ − Δ↑, if that shows its order
    density_slack = 1e-2  # the share of its error in n that a DMFT step leaves, to save sums over k
    difference_step = 1e-4  # of the Hessian, as the noise of its gradient allows

    def __init__(self, lattice: Lattice, order: Order) -> None:
        self._lattice, self.order = lattice, order

    @property
    def has_ligands(self) -> bool:
        return self.functions > sum(place.frame.shape[1] for place in self.placements)

    @property
    def has_sketch(self) -> bool:
        """Whether it is worth looking for its phases with a cruder system first."""
        return False

    def lattice(self, model: Model) -> Lattice:
        """Return the host lattice of a model that has this system."""
        return self._lattice

    @cached_property
    def cell(self) -> Cell:
        return cell_of(self._lattice, self.cluster, self.doubled)

    @cached_property
    def orbitals(self) -> list[int]:
        """Those of each impurity."""
        return list({place.impurity: place.frame.shape[1] for place in self.placements}.values())

    @property
    def functions(self) -> int:
        return len(self.placements[0].frame)

    def structure(self, orbitals: int) -> BlockStructure:
        """Return the blocks of an impurity or a cell with so many orbitals."""
        return structure_of(1, 2 * orbitals) if self.order.paired else structure_of(2, orbitals)

    def copies(self, impurity: int) -> int:
        return sum(place.impurity == impurity for place in self.placements)

    @cached_property
    def shares(self) -> list[float]:
        """The orbitals of a site that each channel stands for, counting a spin as half of one."""
        counts = (
            [self.copies(e.impurity) for e in channel.embeddings] for channel in self.channels
        )
        return [sum(copies) / (2 * self.sites) for copies in counts]

    def site_shares(self, impurity: int) -> Real:
        """Return the weights [orbital of a site, orbital of the impurity] that give its site."""
        return np.eye(self.orbitals[impurity])

    def amplitude(self, state: Observables, order: Order) -> float:
        """Return the size of its order, or of one of the joined ones."""
        return abs(state.expectation(order.operator, self.pattern_of(order)))

    def pattern_of(self, order: Order) -> Real:
        """Return the matrix among the cell's functions that multiplies an order's operator."""
        if not order.staggered:
            return np.eye(self.functions)
        return np.add.reduce([(-1) ** p.flipped * p.frame @ p.frame.T for p in self.placements])

    @property
    def is_compensated(self) -> bool:
        """Whether symmetry makes the moments of the sublattices cancel."""
        return self.order.staggered

    def interaction(self, model: Model, orbitals: int) -> Interaction:
        """Return that of an impurity with so many orbitals or sites."""
        return hubbard(model.U, orbitals, bonds(self.cluster), self.order.paired)

    def one_body(self, model: Model) -> Real:
        """Return the lattice's local matrix of one spin, without μ and the field."""
        return self.cell.on_site

    def frequencies(self, model: Model) -> tuple[Real, Real]:
        """Return those of DMFT, and their shares of the sum, in spreads."""
        shifts = self.cell.on_site - self.one_body(model)
        rule = model_rule(model, float(np.abs(shifts).max()))
        return rule if model.T else starting_at(_LOWEST_FREQUENCY, *rule)

    def reference(self, model: Model, offset: float, stars: Sequence[Star]) -> Reference:
        """Return the reference system with a bath for each channel.

        `offset` is μ − `Model.middle`, less what U_neighbour adds beyond half filling.
        """
        hartree, impurities = np.zeros((self.functions, self.functions)), []
        for index, orbitals in enumerate(self.orbitals):
            structure = self.structure(orbitals)
            blocks = (self._block(stars, index, b, structure.size) for b in range(structure.count))
            impurities.append(Impurity(self.interaction(model, orbitals), tuple(blocks)))
        for index, frame, *_ in self.placements:
            hartree += impurities[index].interaction.half_filling * frame @ frame.T
        local = self.local(
            model, model.middle - model.U_neighbour * model.orbitals + offset, hartree
        )
        cell = self.placements, self.cluster, self.doubled
        return Reference(model.T, local, tuple(impurities), *cell, model.memory)

    def local(self, model: Model, mu: float, hartree: Real) -> Real:
        """Return `Reference.local`."""
        unit = np.eye(self.functions)
        h, zeeman = self.one_body(model) - mu * unit + hartree, model.field * unit
        return self.structure(len(h)).from_spins(h - zeeman, h + zeeman)

    def without_baths(self, model: Model, offset: float) -> Reference:
        sizes = (channel.size for channel in self.channels)
        stars = [Star(np.zeros((size, size)), np.zeros(0), np.zeros((0, size))) for size in sizes]
        return self.reference(model, offset, stars)

    def _block(self, stars: Iterable[Star], impurity: int, block: int, rows: int) -> Star:
        """The levels come channel by channel, and embedding by embedding."""
        level, V = np.zeros((rows, rows)), [np.zeros((0, rows))]
        eps: list[Real] = [np.zeros(0)]
        for channel, star in zip(self.channels, stars):
            for *place, R, sense in channel.embeddings:
                if place == [impurity, block]:
                    level = level + sense * R @ star.level @ R.T
                    eps.append(sense * star.eps)
                    V.append(star.V @ R.T)
        return Star(level, np.concatenate(eps), np.vstack(V))

    def by_channel(
        self, gradients: Sequence[StarGradient], layers: Sequence[int]
    ) -> list[StarGradient]:
        """Return the derivatives of a site's Ω by each channel's star, from the impurities'."""
        collected, used = [], dict[tuple[int, int], int]()
        for channel, count in zip(self.channels, layers):
            terms = []
            for impurity, block, R, sense in channel.embeddings:
                level, bath, V = (values[block] for values in gradients[impurity])
                first = used.get((impurity, block), 0)
                used[impurity, block] = first + count * channel.size
                mine = slice(first, used[impurity, block])
                terms.append((sense * R.T @ level @ R, sense * bath[mine, mine], V[mine] @ R))
            collected.append(
                StarGradient(*(np.add.reduce(term) / self.sites for term in zip(*terms)))
            )
        return collected

    @abstractmethod
    def seeded(self, model: Model, seed: Seed, omega: Real) -> Seeded:
        """Return the crude self-energy of a seed, in the lattice's unit."""

    def to_fit(
        self, model: Model, field: list[Complex], emphasis: float
    ) -> tuple[list[Complex], float]:
        """Return the field that the baths are fitted to, and the emphasis of that fit."""
        return field, emphasis

    def admits(self, stars: Iterable[Star]) -> bool:
        """Tell whether baths, in spreads, can belong to a physical solution."""
        return True

    def separate_bands(self, model: Model) -> Sequence[Band]:
        """Return the band of each orbital, if a DOS tells whether it has states at μ."""
        return ()

    def coupled_bands(self, model: Model, inverse_green: Complex) -> tuple[Cell, Complex] | None:
        """Return a cell in which to look for a Fermi surface, with 1/G_k + H_k of each spin."""
        return None

    def name_of(self, channel: int) -> str:
        """Return what tells the parameters of one channel from those of the others."""
        return f"channel {channel}" if len(self.channels) > 1 else ""

    def lattice_level(self, reference: Reference, channel: int) -> float:
        """Return the lattice's level in a channel of one row, from which `eps_c` counts."""
        embedding = self.channels[channel].embeddings[0]
        index = embedding.impurity
        on_atoms = {index: reference.at_places(reference.local, index)[0]}
        return float(embedding.cut(on_atoms).real.item())

    def levels(self, level: Real, by_level: Real) -> tuple[Real, Real]:
        """Return the levels of an impurity's sites from its matrices, with the derivatives."""
        energies, axes = np.linalg.eigh(level)
        return energies, (axes.conj() * (by_level @ axes)).real.sum(axis=1)

    def further_results(self, state: Observables) -> Row:
        """Return the observables that only this kind of model has."""
        return {}

    def bath_columns(self, state: Observables, reference: Reference, sites: int) -> Row:
        """Return the columns that describe the reference system itself."""
        spins = 1 + state.model.is_polarised
        stars = [star for impurity in reference.impurities for star in impurity.blocks[:spins]]
        ascending = [(star, np.argsort(star.eps, kind="stable")) for star in stars]
        return {
            "eps": [float(eps) for star, order in ascending for eps in star.eps[order]],
            "V": [float(np.linalg.norm(V)) for star, order in ascending for V in star.V[order]],
            "block_reference": reference.to_column(),
        }
