"""One site whose flavours do not mix. Each is a block, and equivalent ones share a channel."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.star import Impurity, Star, StarGradient
from hpcdia.lattice.base import Band, Lattice
from hpcdia.lattice.cell import Cell, cell_of
from hpcdia.lattice.zone.coupled import SummedLattice
from hpcdia.model.memory import DEFAULT_MEMORY
from hpcdia.model.model import Model
from hpcdia.model.order import Order
from hpcdia.model.structure import BlockStructure, structure_of
from hpcdia.numerics.stacks import as_diagonal
from hpcdia.potential.frequencies import model_rule
from hpcdia.potential.reference import Placement, Reference
from hpcdia.systems.layers import Form
from hpcdia.systems.observables import Observables
from hpcdia.systems.seeds import Guess, Seed
from hpcdia.systems.system import Channel, Embedding, Row, Seeded, System


class Site(System):
    """`classes` are those of `Lattice`. With particle-hole symmetry, one spin mirrors the other."""

    density_slack, difference_step = 0.0, 2e-5

    def __init__(
        self, classes: tuple[int, ...], order: Order, polarised: bool, symmetric: bool
    ) -> None:
        self.order, self.placements = order, (Placement(0, np.eye(len(classes))),)
        self.is_one_band, self._polarised = len(classes) == 1, polarised
        # The (spin, sense) that share a bath.
        spins = [[(0, 1)], [(1, 1)]] if polarised and not symmetric else [[(0, 1), (1, 1)]]
        if polarised and symmetric:
            spins = [[(0, 1), (1, -1)]]
        form, channels = Form.SYMMETRIC if symmetric and not polarised else Form.FREE, []
        for first in sorted(set(classes)):
            orbitals = [m for m, equivalent in enumerate(classes) if equivalent == first]
            for shared in spins:
                flavours = ((2 * m + spin, sense) for spin, sense in shared for m in orbitals)
                embeddings = tuple(Embedding(0, f, np.eye(1), sense) for f, sense in flavours)
                channels.append(Channel(embeddings, form, first))
        self.channels = tuple(channels)
        places = ((e.block, c, e.sense) for c, ch in enumerate(channels) for e in ch.embeddings)
        self._of_flavours = [(channel, sense) for _, channel, sense in sorted(places)]
        if order.parameter:
            signs = (1 if channel.embeddings[0].block % 2 else -1 for channel in channels)
            self.exchange_weights = tuple(
                sign * share / len(classes) for sign, share in zip(signs, self.shares)
            )

    def lattice(self, model: Model) -> Lattice:
        return model.lattice

    def structure(self, orbitals: int) -> BlockStructure:
        return structure_of(2 * orbitals, 1)

    def frequencies(self, model: Model) -> tuple[Real, Real]:
        return model_rule(model)

    def reference(self, model: Model, offset: float, stars: Sequence[Star]) -> Reference:
        blocks = [
            stars[c] if sense > 0 else Star(-stars[c].level, -stars[c].eps, stars[c].V)
            for c, sense in self._of_flavours
        ]
        local, impurity = -model.shifts(offset), Impurity(model.couplings, tuple(blocks))
        return Reference(
            model.T, local[:, None, None], (impurity,), (), (), self.order.staggered, model.memory
        )

    def by_channel(
        self, gradients: Sequence[StarGradient], layers: Sequence[int]
    ) -> list[StarGradient]:
        """Equivalent flavours have exactly equal derivatives, and a mirrored level the opposite."""
        ((level, bath, V),), collected = gradients, []
        for channel, count in zip(self.channels, layers):
            f, n = channel.embeddings[0].block, len(channel.embeddings)
            collected.append(
                StarGradient(n * level[f], n * bath[f, :count, :count], n * V[f, :count])
            )
        return collected

    def seeded(self, model: Model, seed: Seed, omega: Real) -> Seeded:
        guess = Guess(model, seed)
        return Seeded([guess.zeta(omega)[..., None, None]], guess.offset, is_filled=True)

    def separate_bands(self, model: Model) -> Sequence[Band]:
        return model.lattice.separate_bands

    def coupled_bands(self, model: Model, inverse_green: Complex) -> tuple[Cell, Complex] | None:
        if not isinstance(model.lattice, SummedLattice) or self.order.staggered:
            return None
        cell = cell_of(model.lattice)
        between = cell.on_site - np.diag(cell.on_site.diagonal())
        return cell, as_diagonal(inverse_green.reshape(-1, 2).T) - between

    def name_of(self, channel: int) -> str:
        orbital, spin = divmod(self.channels[channel].embeddings[0].block, 2)
        words = [f"orbital {orbital}"] * (not self.is_one_band)
        return " ".join(words + [("up", "down")[spin]] * self._polarised)

    def bath_columns(self, state: Observables, reference: Reference, sites: int) -> Row:
        (impurity,), levels, couplings = reference.impurities, [], []
        shared = self.is_one_band and not state.model.is_polarised
        for bath in impurity.baths[: 1 if shared else None]:
            # A level that has uncoupled at T = 0 is listed all the same.
            spare = np.zeros(sites - 1 - len(bath.eps))
            eps, V = np.append(bath.eps, spare), np.append(bath.V, spare)
            ascending = np.argsort(eps, kind="stable")
            levels += (eps[ascending] + 0.0).tolist()
            couplings += V[ascending].tolist()
        eps_c = (impurity.stacked.level - reference.local).ravel()
        columns = {"eps_c": float(eps_c.mean()), "flavour_eps_c": eps_c.tolist()}
        model = state.model
        if (
            sites == 1
            or model.frames.of_shell
            or model.memory != DEFAULT_MEMORY
            or model.U_neighbour
        ):
            columns["block_reference"] = reference.to_column()  # the other columns do not fix it
        return {**columns, "eps": levels, "V": couplings}
