"""The functional of a system in blocks, as the `BathProblem` that the search knows.

x holds the `Layers` of each channel, and then μ if a density is given. F is that of one site.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.matrix_valued.model import Star
from hpcdia.lattice.cell import Cell
from hpcdia.model.cluster import PLAQUETTE, bonds
from hpcdia.model.model import Model
from hpcdia.numerics.problem import Sample
from hpcdia.potential.block_matsubara import lattice_matrices
from hpcdia.potential.block_reference import BlockPotential, BlockReference
from hpcdia.potential.reference import Potential
from hpcdia.potential.requests import Request, Route, request
from hpcdia.stationary.bath_problem import BathProblem
from hpcdia.stationary.demand import frequencies
from hpcdia.stationary.fit import Misfit
from hpcdia.stationary.seeds import Guess, Seed
from hpcdia.stationary.steering import metallicity
from hpcdia.systems.catalogue import system_of
from hpcdia.systems.cluster import Cluster
from hpcdia.systems.crystal import MeanAtom
from hpcdia.systems.demand import ROUGHLY, BlockDemand, LatticeStep, misfit_of
from hpcdia.systems.layers import Layers
from hpcdia.systems.system import Channel, System
from hpcdia.systems.view import SitePotential, densities_of, site_potential

_LOWEST_PROBE = 1e-5  # at T = 0, in spreads
# With no bath, the corrector starts from a Weiss field of this share of the superexchange.
# From a larger one it runs off to infinity, where the force dies away too.
_WEISS_FIELD = 0.5
# Of the lattice's hopping: with less a cluster falls apart, and with more it forgets U.
_HOPPING_RANGE = 0.3, 4.0


class BlockPart(NamedTuple):
    """The bath of one channel, and its place in x."""

    members: Channel
    ansatz: Layers
    span: slice


def problem_for(**values: Any) -> BathProblem:
    """Return the problem with these fields, of the kind that its model needs."""
    return (BlockProblem if values["model"].in_blocks else BathProblem)(**values)


@dataclass(frozen=True)
class BlockProblem(BathProblem):
    """`levels` counts the layers of each channel, by the orbital that it belongs to."""

    def but(self, **changes: Any) -> BathProblem:
        return problem_for(**{**{f.name: getattr(self, f.name) for f in fields(self)}, **changes})

    @cached_property
    def system(self) -> System:
        return system_of(self.model, self.polarised, self.symmetric, self.sites > 1)

    @property
    def seeks_minima(self) -> bool:
        return False

    @property
    def effort(self) -> int:
        """Doped, a superconductor seldom has a stationary bath, and a search for one is long."""
        longer = self.system.nambu and not self.symmetric
        return super().effort + longer * (2 + self.model.correlated)

    @property
    def mott_scale(self) -> float:
        """Short-range order halves it in a plane. A chain has none, nor a bare cluster."""
        return {(): 1.0, PLAQUETTE: 0.53 * (self.sites > 1)}.get(self.model.cluster, 0.0)

    @property
    def is_biased(self) -> bool:
        """Among the sites of a cluster no moment is free."""
        lopsided = self.system.nambu or len(self.parts) > 1 or self.parts[0].members.size > 1
        return not self.system.cluster and (self.polarised or lopsided or self.model.U < 0)

    @property
    def difference_step(self) -> float:
        return 5e-4 if self.finds_mu or not self.T else 1e-4

    @cached_property
    def parts(self) -> list[BlockPart]:  # type: ignore[override]
        parts, start = [], 0
        for channel in self.system.channels:
            count = self.levels[channel.orbital]
            itinerant = count > 0 and channel.orbital not in self.localised
            pinned = self.pinned and not channel.gapped and (count % 2 == 1 or itinerant)
            ansatz = Layers(channel.size, count, channel.form, pinned, channel.basis)
            parts.append(BlockPart(channel, ansatz, slice(start, start := start + ansatz.length)))
        return parts

    def mu(self, offset: float, model: Model) -> float:
        return model.middle + self.unit * offset

    def reference(self, x: Real, model: Model) -> BlockReference:  # type: ignore[override]
        stars = [
            Star(*(self.unit * values for values in a.star(x[span]))) for _, a, span in self.parts
        ]
        return self.system.reference(model, self.mu(self.offset(x, model), model), stars)

    def converted(self, source: BathProblem, x: Real, offset: float) -> Real:
        """Return the baths of a problem of this size, whose channels may be other ones."""
        assert isinstance(source, BlockProblem)
        pieces = []
        for channel, ansatz, _ in self.parts:
            embedding, total = channel.embeddings[0], np.zeros(())
            for theirs, layers, span in source.parts:
                for other in (
                    candidate for candidate in theirs.embeddings if candidate[:2] == embedding[:2]
                ):
                    overlap = other.rows.T @ embedding.rows
                    matrices = overlap.T @ layers.matrices(x[span]) @ overlap
                    matrices[layers.count :] *= embedding.sense * other.sense
                    total = total + matrices
            pieces.append(ansatz.parameters(np.asarray(total)))
        return np.concatenate([*pieces, [offset] * self.finds_mu])

    def name_of(self, part: int) -> str:
        return f"channel {part}" if len(self.parts) > 1 else ""

    def guess(self, seed: Seed) -> BlockDemand:  # type: ignore[override]
        model, paired = self.model, self.system.nambu
        site = self.system.site(model)
        guess = Guess(site, Seed() if paired else seed)
        zeta = guess.zeta(self.unit * self._frequencies[0]) - model.shifts(guess.offset)[:, None]
        gap = 0.0
        if paired:
            density = min(max(float(guess.demand().densities.sum()), 0.05), 1.95)
            # Hartree's and Bogoliubov's fields, at their largest.
            density = model.filling or density
            gap = abs(model.U) / 2 * (density * (2 - density)) ** 0.5
            if model.U < 0:
                zeta += model.U * (1 - density) / 2 - zeta.real
        blocks = [block / self.unit for block in self.system.seeded(zeta, gap)]
        offset = guess.offset - self.system.lowering(model)
        return self._demand(blocks, offset / self.unit, ROUGHLY, seeding=True)

    def amplitude(self, potential: Potential) -> float:
        """At half filling, twice the pair amplitude is the moment of the repulsive model."""
        assert isinstance(potential, SitePotential)
        pairs = 2 * self.system.pair_amplitude(potential.whole.by_local)
        return pairs if self.system.nambu else super().amplitude(potential)

    def cell_moments(self, potential: Potential) -> Real:
        assert isinstance(potential, SitePotential)
        up, down = densities_of(potential.whole)
        return np.diag(up - down)

    def inverse_green(self, sample: Sample) -> tuple[Cell, Complex] | None:
        model = self.model_at(sample.control)
        if not isinstance(model.base_lattice, MeanAtom):
            return None
        zetas = [np.array([b.zeta[:1] for b in blocks]) for blocks in sample.details.whole.blocks]
        z = np.array([1j * self.first_frequency(model)])
        return self.system.cell, lattice_matrices(self.reference(sample.x, model), zetas, z)[:, 0]

    def demand(self, x: Real, *, at_fixed_sigma: bool = False) -> BlockDemand:  # type: ignore[override]
        """Each impurity is a request of its own, so that idle ranks share them."""
        whole, probes = self.reference(x, self.model), self.unit * self._frequencies[0]
        nothing = np.zeros((len(whole.local), 0, 0))
        alone = (
            BlockReference(whole.T, nothing, (impurity,), (), whole.cluster)
            for impurity in whole.impurities
        )
        answers = self.evaluate(
            [request(Route.BLOCKS_DMFT, isolated, probes) for isolated in alone]
        )
        blocks = (BlockPotential.unpack(answer).blocks[0] for answer in answers)
        zeta = [np.array([block.zeta for block in results]) / self.unit for results in blocks]
        fields = None
        if len(self.localised) == self.model.orbitals and not at_fixed_sigma:
            stars = (impurity.blocks for impurity in whole.impurities)
            fields = [
                np.array([s.field(1j * probes) for s in blocks_of_one]) / self.unit
                for blocks_of_one in stars
            ]
        share = 0 if at_fixed_sigma else ROUGHLY
        return self._demand(zeta, self.offset(x, self.model), share, fields)

    def _demand(
        self,
        zeta: list[Complex],
        offset: float,
        share: float,
        fields: list[Complex] | None = None,
        seeding: bool = False,
    ) -> BlockDemand:
        """In a gap, the impurities' `fields` tell how far off a density may be left."""
        model, system = self.model, self.system
        bare = system.reference(model, self.mu(offset, model))
        lattice = LatticeStep(system.cell, bare, *self._frequencies, offset, self.unit)
        if not self.finds_mu:
            return lattice.demand(zeta)
        goal = system.sites * (model.filling or 0) + system.spectators
        if share and model.U < 0 and system.nambu and not seeding:
            # Bound pairs follow μ through Σ, and far faster than electrons do at a fixed one.
            return lattice.toward(zeta, goal, self.strength(self.control) / 2)
        if fields is not None:
            here = lattice.demand(zeta)
            slack = 2 * abs(lattice.mismatch(zeta, fields, here))
            if abs(here.electrons - goal) <= slack:
                return here
            goal += np.copysign(slack, here.electrons - goal)
        return lattice.filled(zeta, goal, share)

    @cached_property
    def _frequencies(self) -> tuple[Real, Real]:
        shifts = self.system.cell.on_site - self.system.one_body(self.model)
        omega, shares = frequencies(self.model, float(np.abs(shifts).max()))
        # At T = 0 the rounding of a pole of Σ at μ would spread over its whole block.
        first = omega.searchsorted(0 if self.T else _LOWEST_PROBE / 10)
        return omega[first:], np.append(shares[: first + 1].sum(), shares[first + 1 :])

    def misfits(self, demand: BlockDemand, x: Real) -> list[Misfit]:  # type: ignore[override]
        if self.is_bare:
            demand = self._without_bath(demand)
        return [
            misfit_of(
                ansatz,
                x[span],
                demand,
                channel.mean(demand.zeta),
                channel.mean(demand.field),
                self.is_biased,
            )
            for channel, ansatz, span in self.parts
        ]

    def _without_bath(self, demand: BlockDemand) -> BlockDemand:
        """A fit cannot tell whether an order lasts, so its Weiss field is held for the corrector.

        The other terms are fitted further out than a bath would be. A second start, which comes
        with an emphasis of ½, has half the field and fits them like a bath.
        """
        assert isinstance(self.system, Cluster)
        exchange = min(1 / max(self.strength(self.control), 1e-9), 0.25)
        weiss = _WEISS_FIELD * exchange * (1 - demand.emphasis)
        field = self.system.with_weiss_field(demand.field[0], weiss)
        return demand._replace(field=[field], emphasis=1 - 2 * demand.emphasis)

    def admits(self, x: Real, control: float) -> bool:
        """A cluster whose sites are decoupled is stationary too, as the single site's solution."""
        if shape := self.system.cluster:
            level = self.reference(x, self.model).impurities[0].blocks[0].level
            in_reference, in_lattice = (
                sum(h[b] for b in bonds(shape)) for h in (level, self.system.cell.on_site)
            )
            if not _HOPPING_RANGE[0] < in_reference / in_lattice < _HOPPING_RANGE[1]:
                return False
        return super().admits(x, control)

    def spread_bath(self, demand: BlockDemand, tilt: int) -> Real:  # type: ignore[override]
        """The tail of the field, level + Σ V²/iω, gives the level and the strength."""
        tails = (channel.mean(demand.field)[-1] for channel, _, _ in self.parts)
        baths = [
            part.ansatz.spread_out(-tail.imag * demand.omega[-1], tail.real, tilt)
            for part, tail in zip(self.parts, tails)
        ]
        return np.concatenate([*baths, [demand.offset] * self.finds_mu])

    def metric(self, x: Real, control: float) -> Real:
        """As for one row, with the mean |Δ|² of a channel's rows."""
        omega, common, weights = self.omega, self._frequency_weights(control), []
        for channel, ansatz, span in self.parts:
            star, size = ansatz.star(x[span]), channel.size
            squares = (np.abs(star.field(1j * omega) - star.level) ** 2).sum(axis=(1, 2)) / size
            count = sum(self.system.copies(embedding.impurity) for embedding in channel.embeddings)
            weight = common * (count / self.system.sites / 2) ** 0.5 / (1 + squares)
            weights += [weight.repeat(size * (size + 1) // 2)] * 2
        return np.concatenate([*weights, [0.3] * self.finds_mu])

    def _dmft_fields(self, sample: Sample) -> list[Complex]:
        fields = [
            np.array([block.dmft_field[-len(self.omega) :] for block in blocks]) / self.unit
            for blocks in sample.details.whole.blocks
        ]
        return [part.members.mean(fields) for part in self.parts]

    def order(self, x: Real) -> tuple[float, Real]:
        return metallicity(self._watched_parts, x, self.omega[0])

    def _request(self, x: Real, model: Model) -> Request:
        problem = self if model.t_prime == self.model.t_prime else self.but(model=model)
        reference = problem.reference(x, model)
        return request(Route.BLOCKS, reference, self._probes(model), model.t_prime)

    def _potential(self, answer: Sequence[float], x: Real, model: Model) -> SitePotential:
        mu = self.mu(self.offset(x, model), model)
        return site_potential(self.system, model, mu, BlockPotential.unpack(answer))

    def _linear_slope(self, potential: Potential, density: float) -> float:
        assert isinstance(potential, SitePotential)
        (strengths, local, mu), whole = self._changes, potential.whole
        slope = float(np.vdot(whole.by_interaction, strengths) + np.vdot(whole.by_local, local))
        return (slope + self.system.spectators * mu) / self.system.sites + density * mu

    def _bath_gradients(self, x: Real, potential: Potential) -> list[Real]:
        """Collect each channel's derivatives, in the order of `System.reference`."""
        assert isinstance(potential, SitePotential)
        whole, pieces, used = potential.whole, [], dict[tuple[int, int], int]()
        for channel, ansatz, span in self.parts:
            terms = []
            for impurity, block, rows, sense in channel.embeddings:
                result, first = whole.blocks[impurity][block], used.get((impurity, block), 0)
                used[impurity, block] = first + ansatz.count * ansatz.size
                levels = slice(first, used[impurity, block])
                by_level = sense * rows.T @ result.gradient.level @ rows
                terms.append(
                    (
                        by_level,
                        sense * result.by_bath[levels, levels],
                        result.gradient.V[levels] @ rows,
                    )
                )
            pieces.append(ansatz.gradient(x[span], *(np.sum(term, axis=0) for term in zip(*terms))))
        return [piece / self.system.sites for piece in pieces]

    @cached_property
    def _changes(self) -> tuple[Real, Real, float]:
        """The strengths, the local matrix and μ are linear in every other control."""

        def numbers(model: Model) -> tuple[Real, Real, float]:
            mu = model.middle if model.mu is None else model.mu
            bare = self.system.reference(model, mu)
            return (
                np.array([impurity.interaction.strengths for impurity in bare.impurities]),
                bare.local,
                mu,
            )

        after, before = numbers(self.model_at(1.0)), numbers(self.model_at(0.0))
        strengths, local, mu = ((a - b) / self.unit for a, b in zip(after, before))  # type: ignore[operator]
        return strengths, local, mu
