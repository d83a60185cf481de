"""A model is a value: a lattice, an interaction, and the state that is asked of them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from hpcdia.arrays import Real
from hpcdia.lattice.base import Lattice, first_equal
from hpcdia.lattice.equivalence import Frames
from hpcdia.lattice.harmonics import D_SHELL, T2G
from hpcdia.model.interaction import (
    F4_OVER_F2,
    KANAMORI,
    SLATER,
    SLATER_FORMS,
    Interaction,
    hubbard,
    of_atom,
    of_d_shell,
)
from hpcdia.model.memory import DEFAULT_MEMORY
from hpcdia.model.order import ANTIFERROMAGNET, ANY, KNOWN, ORDERS, PARAMAGNET, Order, orders_in
from hpcdia.model.shell import harmonics_of, shell_classes

__all__ = ["ANTIFERROMAGNET", "ANY", "AXES", "ORDERS", "PARAMAGNET", "Model"]

# Each can be an axis of a scan, or the control of a continuation.
AXES = (
    *("U", "T", "mu", "density", "field"),
    *("J", "J_over_U", "U_prime", "t_prime", "orbital_splitting", "spin_orbit", "U_neighbour"),
)


@dataclass(frozen=True)
class Model:
    """Energies are in the lattice's unit. Neither `mu` nor `density` means half filling."""

    base_lattice: Lattice
    U: float
    T: float
    mu: float | None = None
    density: float | None = None
    field: float = 0.0
    J: float = 0.0
    J_over_U: float | None = None  # in place of J
    U_prime: float | None = None  # U − 2J unless given
    t_prime: float | None = None  # in place of the base lattice's own
    interaction: str = KANAMORI
    order: str = PARAMAGNET
    orbital_splitting: float = 0.0  # of the last orbital above the others, at the same mean level
    cluster: tuple[int, ...] = ()  # the sites of the reference system along each axis
    F4_over_F2: float = F4_OVER_F2
    orbital_sites: tuple[int, ...] = ()  # of each orbital with its bath, if they differ
    memory: float = DEFAULT_MEMORY
    spin_orbit: float = 0.0  # λ in λ L·S, beside any that the lattice has
    U_neighbour: float = 0.0  # W, which adds W n_A n_B/2 to the energy of a site
    # An orbital order is sought in two patterns, for an atom with so many electrons.
    uniform_orbitals: bool = False
    shell_electrons: int = 0

    def but(self, **changes: Any) -> Model:
        return replace(self, **changes)

    @cached_property
    def lattice(self) -> Lattice:
        base = self.base_lattice
        lattice = base if self.t_prime is None else base.with_t_prime(self.t_prime)
        if self.orbital_splitting:
            # Levels reach an evaluation through `shifts`, so a request need not name the splitting.
            last = np.eye(self.orbitals)[-1]
            lattice = lattice.with_crystal_field(self.orbital_splitting * (last - last.mean()))
        classes = lattice.classes
        if self.orbital_sites:
            classes = first_equal(list(zip(classes, self.orbital_sites)))
        if self.frames.of_shell and self.orbitals == len(D_SHELL) and not self.in_blocks:
            names = harmonics_of(lattice, self.orbitals)
            classes = shell_classes(classes, names, self.frames.isotropic)
        lattice = lattice.with_classes(classes)
        return lattice.without_symmetry if self.spin_orbit else lattice

    def levels(self, sites: int) -> tuple[int, ...]:
        """Return how many levels the bath of each orbital has, at a size of up to `sites`."""
        return tuple(min(size, sites) - 1 for size in self.orbital_sites or [sites] * self.orbitals)

    def all_sites(self, sites: int) -> int:
        """Return those of a whole reference system of that size."""
        return (self.orbitals + sum(self.levels(sites))) * math.prod(self.cluster)

    @property
    def orbitals(self) -> int:
        return self.base_lattice.orbitals

    @property
    def correlated(self) -> int:
        """The orbitals or sites of a reference system, each of which has a bath."""
        return self.orbitals * math.prod(self.cluster)

    @property
    def phase_order(self) -> Order:
        """The order of a model that has a single one."""
        return KNOWN[self.order]

    @property
    def is_polarised(self) -> bool:
        """Whether the spins of a site differ, in any of the orders."""
        return self.field != 0 or any(order.polarised for order in orders_in(self.order))

    @property
    def has_spin_orbit(self) -> bool:
        return bool(self.spin_orbit) or self.base_lattice.has_spinors

    @property
    def in_blocks(self) -> bool:
        """Whether Σ joins orbitals, sites or spins, or the cell has several atoms, in any order."""
        moves_electrons = any(order.moves_electrons for order in orders_in(self.order))
        return self._joins_sites_or_spins or self.base_lattice.in_blocks or moves_electrons

    @property
    def has_separate_flavours(self) -> bool:
        """Whether each flavour of an impurity has a bath and a Σ of its own."""
        if self._joins_sites_or_spins:
            return False
        return not self.base_lattice.mixes_orbitals(self.frames)

    @property
    def _joins_sites_or_spins(self) -> bool:
        is_paired = any(order.paired for order in orders_in(self.order))
        return bool(self.cluster) or is_paired or self.has_spin_orbit

    @property
    def hund(self) -> float:
        return self.J if self.J_over_U is None else self.J_over_U * self.U

    @property
    def interorbital(self) -> float:
        """U′ of Kanamori's interaction."""
        return self.U - 2 * self.hund if self.U_prime is None else self.U_prime

    @cached_property
    def couplings(self) -> Interaction:
        """The interaction of one site, or of a crystal's largest atom."""
        return hubbard(self.U) if self.orbitals == 1 else self.on_atom(self.orbitals)

    def on_atom(self, orbitals: int) -> Interaction:
        """Return the interaction of an atom with so many orbitals."""
        if self.interaction in SLATER_FORMS:
            names = harmonics_of(self.base_lattice, orbitals)
            return of_d_shell(names, self.U, self.hund, self.F4_over_F2, self.interaction)
        return of_atom(orbitals, self.U, self.interorbital, self.hund, self.interaction)

    @property
    def frames(self) -> Frames:
        """Those of an atom's orbitals in which the interaction may be taken."""
        if self.interaction in SLATER_FORMS:
            return Frames.SHELL if self.interaction == SLATER else Frames.SHELL_DENSITIES
        usual = self.U_prime is None or abs(self.U_prime - self.U + 2 * self.hund) < 1e-12
        return Frames.ANY if self.interaction == KANAMORI and usual else Frames.FILE

    @cached_property
    def middle(self) -> float:
        """The μ about which the model is particle-hole symmetric, if its lattice is."""
        return self.lattice.centre + self.couplings.half_filling + self.U_neighbour * self.orbitals

    @property
    def filling(self) -> float | None:
        """The density that is asked for, outright or by the μ of particle-hole symmetry."""
        if self.mu is None:
            return self.base_lattice.functions if self.density is None else self.density
        centred = abs(self.mu - self.middle) <= 1e-13 * self.lattice.spread
        return self.orbitals if centred and self.lattice.symmetric else None

    def shifts(self, offset: float) -> Real:
        """Return how far μ = `middle` + `offset` lies above each flavour's symmetric point.

        With spin-orbit coupling this serves only the seeds: one t2g orbital stands for j = ½.
        """
        levels, coupling = self.lattice.levels, self.spin_orbit + self.lattice.own_spin_orbit
        if coupling and self.orbitals == len(T2G):
            levels = levels + coupling * (1.5 * np.eye(len(T2G))[levels.argsort()[-1]] - 0.5)
        return np.add.outer(offset - levels, [self.field, -self.field]).ravel()
