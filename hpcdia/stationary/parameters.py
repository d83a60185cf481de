"""The variational parameters x of a model's reference system.

x holds the `Layers` of each channel. At a given density F = Ω + μn is stationary in μ too, so μ is
simply the last entry of x. All is in units of the lattice's spread, so that no start, step or
tolerance depends on the user's unit.

U_neighbour adds W (δ² − n²)/2 to Ω, and the fields W (n ∓ δ) to the levels of the two sublattices.
Ω is then stationary in n and δ. So the last entry is μ less the uniform field, even at a given μ,
and δ stands before it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.impurity.star import Star
from hpcdia.model.atom import partly_filled
from hpcdia.model.memory import is_selected
from hpcdia.model.model import Model
from hpcdia.model.order import orders_in
from hpcdia.potential.reference import Reference
from hpcdia.stationary.axis import Axis
from hpcdia.systems.catalogue import system_of
from hpcdia.systems.layers import Form, Layers
from hpcdia.systems.one_row import ansatz_of
from hpcdia.systems.system import Channel, System

_DIFFERENT = 1e-9  # no engine takes two levels that are so far apart as equal


class Part(NamedTuple):
    """The bath of one channel, and its place in x."""

    channel: Channel
    ansatz: Layers
    span: slice


class BathParameters:
    """The part of a `BathProblem` that lays out x. It keeps the symmetries of the whole `axis`."""

    model: Model
    levels: tuple[int, ...]
    axis: Axis
    pinned: bool
    localised: tuple[int, ...]
    sketch: bool

    @cached_property
    def unit(self) -> float:
        return self.model.base_lattice.spread

    @cached_property
    def T(self) -> float:
        return self.model.T / self.unit

    @property
    def sites(self) -> int:
        return max(self.levels) + 1

    @property
    def all_sites(self) -> int:
        """Those of the impurity with all its baths."""
        return (len(self.levels) + sum(self.levels)) * math.prod(self.model.cluster)

    @property
    def is_hubbard_one(self) -> bool:
        """Whether single atoms have no bath, and so keep the lattice's levels."""
        return self.sites == 1 and not (self.model.cluster or self.localised)

    @cached_property
    def is_selected(self) -> bool:
        """Whether determinants are selected. Ω is then not smooth, so DMFT's bath is final."""
        general = self.sketch or not self.seeks_minima
        return is_selected(len(self.levels), self.all_sites, general, self.model.has_spin_orbit)

    @cached_property
    def symmetric(self) -> bool:
        """Whether particle-hole symmetry fixes μ."""
        model, kept = self.model, self.axis.name not in ("mu", "density", "t_prime")
        half_filled = model.mu is None and model.filling == model.orbitals
        has_images = model.orbitals == 2 or not orders_in(model.order)[0].of_orbitals
        return kept and half_filled and model.lattice.symmetric and has_images

    @cached_property
    def finds_mu(self) -> bool:
        is_unknown = self.model.mu is None and self.axis.name != "mu"
        return (is_unknown or bool(self.model.U_neighbour)) and not self.symmetric

    @cached_property
    def finds_imbalance(self) -> bool:
        return bool(self.model.U_neighbour) and self.system.charge_signs is not None

    @cached_property
    def polarised(self) -> bool:
        return self.model.is_polarised or self.axis.name == "field"

    @cached_property
    def system(self) -> System:
        return self.system_at(self.model)

    def system_at(self, model: Model) -> System:
        """Return the system at another place on the axis. Only t′ changes its cell."""
        if model is not self.model and model.t_prime == self.model.t_prime:
            return self.system
        return system_of(model, self.polarised, self.symmetric, self.sites > 1, self.sketch)

    @cached_property
    def seeks_minima(self) -> bool:
        return self.system.channels[0].form is Form.SYMMETRIC

    @cached_property
    def parts(self) -> list[Part]:
        parts, start = [], 0
        for channel in self.system.channels:
            count = self.levels[channel.orbital]
            itinerant = count > 0 and channel.orbital not in self.localised
            pinned = self.pinned and not channel.gapped and (count % 2 == 1 or itinerant)
            if self.is_selected:  # each idle level at μ would quadruple the occupied states
                pinned = pinned and itinerant and channel.orbital in self._conducting
            ansatz = ansatz_of(channel.size, count, channel.form, pinned, channel.basis)
            parts.append(Part(channel, ansatz, slice(start, start := start + ansatz.length)))
        return parts

    @cached_property
    def _conducting(self) -> list[int]:
        """The orbitals that surely have states at μ in a metal. With ligands, none is sure."""
        model = self.model
        if self.system.has_ligands:
            return []
        if model.orbitals <= 3:
            return list(range(model.orbitals))
        return [] if self.system.spinors else partly_filled(model)

    @cached_property
    def positive(self) -> Index:
        return np.concatenate([part.span.start + part.ansatz.positive for part in self.parts])

    def joined(self, pieces: Sequence[Real], of_mu: float, of_imbalance: float = 0.0) -> Real:
        """Return a vector like x, from the entries of each part and the last two, if x has them."""
        last = [of_imbalance] * self.finds_imbalance + [of_mu] * self.finds_mu
        return np.concatenate([*pieces, last] if last else pieces)

    def imbalance(self, x: Real) -> float:
        """Return the (n_A − n_B)/2 that sets the staggered Hartree field."""
        return float(x[-1 - self.finds_mu]) if self.finds_imbalance else 0.0

    def density(self, offset: float, model: Model) -> float:
        """Return the density that is asked for or, at a given μ, that sets the Hartree field."""
        if model.mu is None or not model.U_neighbour:
            return (model.filling or 0.0) if model.mu is None else 0.0
        return model.orbitals + (model.mu - model.middle - self.unit * offset) / model.U_neighbour

    def mu(self, x: Real, model: Model) -> float:
        offset = self.offset(x, model)
        hartree = model.U_neighbour * (self.density(offset, model) - model.orbitals)
        return model.middle + self.unit * offset + hartree

    def offset(self, x: Real, model: Model) -> float:
        """Return μ − `model.middle` in spreads, less what U_neighbour adds beyond half filling."""
        if self.finds_mu:
            return float(x[-1])
        return 0.0 if model.mu is None else (model.mu - model.middle) / self.unit

    def has_no_accidental_symmetry(self, x: Real) -> bool:
        """Tell whether the impurities surely have no more symmetry than the channels give them."""
        if self.system.spinors:  # only the two spins can be equal by accident
            return not self.polarised
        if not self.system.has_separate_orbitals:
            return False
        levels = np.sort([x[part.span][-1] for part in self.parts])
        return bool(np.diff(levels).min(initial=1) > _DIFFERENT)

    def stars(self, x: Real, unit: float = 1.0) -> list[Star]:
        """Return the bath of each channel."""
        return [ansatz.star(x[span], unit) for _, ansatz, span in self.parts]

    def reference(self, x: Real, model: Model) -> Reference:
        """Return the reference system, in the lattice's own unit."""
        offset = self.unit * self.offset(x, model)
        reference = self.system_at(model).reference(model, offset, self.stars(x, self.unit))
        return self.with_imbalance(reference, model.U_neighbour * self.imbalance(x))

    def with_imbalance(self, reference: Reference, field: float) -> Reference:
        """Lower the levels of one sublattice by a field, and raise those of the other."""
        if not field or (signs := self.system.charge_signs) is None:
            return reference
        return replace(reference, local=reference.local - field * np.diag(signs))

    def converted(self, source: BathParameters, x: Real, offset: float) -> Real:
        """Return the baths x of a source of this size, whose channels may be other ones."""
        pieces = []
        for channel, ansatz, _ in self.parts:
            mine, total = channel.embeddings[0], np.zeros(())
            for theirs, layers, span in source.parts:
                for other in (e for e in theirs.embeddings if e[:2] == mine[:2]):
                    if not (overlap := other.rows.T @ mine.rows).any():
                        continue
                    matrices = overlap.T @ layers.matrices(x[span]) @ overlap
                    matrices[layers.count :] *= mine.sense * other.sense
                    total = total + matrices
            pieces.append(ansatz.parameters(np.asarray(total)))
        return self.joined(pieces, offset, source.imbalance(x))
