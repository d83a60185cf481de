"""What a reference system in blocks says about itself."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.matrix_valued.model import BlockImpurity, Star
from hpcdia.lattice.cell import Cell
from hpcdia.model.cluster import bonds
from hpcdia.model.interaction import Interaction, hubbard
from hpcdia.model.model import PARAMAGNET, Model
from hpcdia.potential.block_reference import BlockReference, Placement
from hpcdia.systems.layers import Form


class Embedding(NamedTuple):
    """Some rows of one block of an impurity. With `sense` −1 they hold the mirror image, ε → −ε."""

    impurity: int
    block: int
    rows: Real  # [row of the block, row of the channel], with orthonormal columns
    sense: int = 1

    def cut(self, functions: Sequence[Complex]) -> Complex:
        """Return the channel's part of a function given as [impurity][block, ω, row, row]."""
        matrix = self.rows.T @ functions[self.impurity][self.block] @ self.rows
        return matrix if self.sense > 0 else -matrix.conj()


class Channel(NamedTuple):
    """Rows that symmetry keeps apart from all others, with every place that has the same bath."""

    embeddings: tuple[Embedding, ...]
    form: Form = Form.FREE
    orbital: int = 0  # of the site that the search sees
    gapped: bool = False  # by its order, so that it has no use for a level at μ
    basis: tuple[tuple[float, ...], ...] = ()  # as in `Layers`

    @property
    def size(self) -> int:
        return self.embeddings[0].rows.shape[1]

    def mean(self, functions: Sequence[Complex]) -> Complex:
        return np.mean([embedding.cut(functions) for embedding in self.embeddings], axis=0)


class System(ABC):
    """The impurities of a model, their places in a cell, and their channels.

    The search sees one site of it: the mean of its atoms, or of the sites of its cluster.
    """

    cell: Cell
    placements: tuple[Placement, ...]
    channels: tuple[Channel, ...]
    nambu = False
    cluster: tuple[int, ...] = ()
    doubled = False
    sites = 1  # in the cell
    cells = 1  # of the lattice's own in this one. Results are given for one of them
    spectators = 0  # electrons of the cell that the search does not count

    @abstractmethod
    def seeded(self, zeta: Complex, gap: float) -> list[Complex]:
        """Return each impurity's ζ, from ζ[flavour, ω] of a site and a pairing field."""

    @property
    def orbitals(self) -> list[int]:
        """Those of each impurity."""
        return list({place.impurity: place.frame.shape[1] for place in self.placements}.values())

    def copies(self, impurity: int) -> int:
        return sum(place.impurity == impurity for place in self.placements)

    def site(self, model: Model) -> Model:
        """Return the unpaired model of one site, whose self-energies seed this one's."""
        mu = None if model.mu is None else model.mu + self.lowering(model)
        return model.but(mu=mu, order=PARAMAGNET if self.nambu else model.order)

    def lowering(self, model: Model) -> float:
        """Return the mean double counting, which acts on the atoms as a higher μ would."""
        return (
            float(np.trace(self.cell.on_site - self.one_body(model))) / self.sites / model.orbitals
        )

    def one_body(self, model: Model) -> Real:
        """Return the lattice's local matrix of one spin, without μ and the field."""
        return self.cell.on_site

    def interaction(self, model: Model, orbitals: int) -> Interaction:
        """Return that of an impurity with so many orbitals or sites."""
        return hubbard(model.U, orbitals, bonds(self.cluster), self.nambu)

    def pair_amplitude(self, density: Real) -> float:
        """Return it from the lattice's ⟨c†_i c_j⟩, as [block, row, row]."""
        return 0.0

    def reference(self, model: Model, mu: float, stars: Sequence[Star] = ()) -> BlockReference:
        """Return the reference system with a bath for each channel, or else without any."""
        h = self.one_body(model)
        up, down = (h - (mu + sign * model.field) * np.eye(len(h)) for sign in (1, -1))
        local = [np.block([[up, 0 * h], [0 * h, -down]])] if self.nambu else [up, down]
        impurities = []
        for index, orbitals in enumerate(self.orbitals):
            rows = 2 * orbitals // len(local)
            blocks = tuple(self._block(stars, index, block, rows) for block in range(len(local)))
            impurities.append(BlockImpurity(self.interaction(model, orbitals), blocks))
        shape = self.placements, self.cluster, self.doubled
        return BlockReference(model.T, np.array(local), tuple(impurities), *shape)

    def _block(self, stars: Sequence[Star], impurity: int, block: int, rows: int) -> Star:
        """The levels come channel by channel, and embedding by embedding."""
        level, V = np.zeros((rows, rows)), [np.zeros((0, rows))]
        eps: list[Real] = [np.zeros(0)]
        for channel, star in zip(self.channels, stars):
            for *place, R, sense in channel.embeddings:
                if place == [impurity, block]:
                    level += sense * R @ star.level @ R.T
                    eps.append(sense * star.eps)
                    V.append(star.V @ R.T)
        return Star(level, np.concatenate(eps), np.vstack(V))


def diagonal(zeta: Complex) -> Complex:
    """Turn [..., row, ω] into diagonal matrices, as [..., ω, row, row]."""
    return np.moveaxis(zeta, -2, -1)[..., None] * np.eye(zeta.shape[-2])
