"""The crude self-energies from which DMFT starts: one for each kind of phase."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.model.atom import Configurations, addition_energies, atomic_gap, ground_configurations
from hpcdia.model.model import PARAMAGNET, Model
from hpcdia.numerics.roots import rising_root
from hpcdia.potential.frequencies import model_rule


class Seed(NamedTuple):
    """A Fermi liquid, unless some orbitals have the atomic Σ or a Hartree field splits bands."""

    localised: tuple[int, ...] = ()  # the orbitals with the atom's self-energy
    polarised: bool = False  # along the field, the order or, under attraction, the doping
    electrons: int | None = None  # the whole number that puts μ in a gap, if it is to lie in one

    @property
    def is_metal(self) -> bool:
        return self.electrons is None


def without_neighbours(model: Model, seed: Seed) -> Model:
    """Return the model with the Hartree field of U_neighbour taken off any μ that it has."""
    plain, (W, mu) = model.but(U_neighbour=0.0), (model.U_neighbour, model.mu)
    if not W or mu is None:
        return plain

    def excess(beyond_half: float) -> float:
        density = model.orbitals + beyond_half
        return density - Guess(plain.but(mu=mu - W * density, order=PARAMAGNET), Seed()).density()

    density = seed.electrons or model.orbitals + rising_root(excess, 0.3, 1e-2)
    return plain.but(mu=mu - W * density)


class Guess:
    """The Σ of a seed on one site, with μ where the model wants it, in the lattice's unit."""

    def __init__(self, model: Model, seed: Seed) -> None:
        self._model, self._seed, self._spread = model, seed, model.lattice.spread
        self._middle, self.gap = atomic_gap(model, seed.electrons or model.orbitals)
        given = None if model.mu is None else model.mu - model.middle
        self.offset = 0.0
        # A larger shell has full and empty orbitals too, so it takes the atom's own Σ.
        self.atom: Configurations | None = None
        is_gapped = seed.polarised or len(seed.localised) == model.orbitals
        if seed.electrons and is_gapped and model.orbitals > 3 and model.U > 0:
            self.atom = ground_configurations(model, seed.electrons)
        if not seed.is_metal:
            self._fermi = 0.0 if given is None else given - self._middle
        elif model.lattice.symmetric and model.filling == model.orbitals:
            self._fermi = 0.0
        else:
            self._fermi = self._find_fermi_level(given)
        self.offset = self._offset(self._fermi) if given is None else given

    def zeta(self, omega: Real) -> Complex:
        """Return iω − Σ as [flavour, ω], without the Hartree term of half filling."""
        return self._inverse_green(omega, self._fermi) - self._model.shifts(self.offset)[:, None]

    def density(self, fermi: float | None = None) -> float:
        """Return that at the seed's Fermi level, or at another."""
        model, unit = self._model, self._model.base_lattice.spread
        omega, shares = model_rule(model)
        zeta = self._inverse_green(unit * omega, self._fermi if fermi is None else fermi)
        green = 1 / (zeta - model.lattice.local(zeta, model.phase_order.staggered)[0])
        return model.orbitals + 2 * unit * float((green.real @ shares).sum())

    def _inverse_green(self, omega: Real, fermi: float) -> Complex:
        """Return 1/G_k + H_k, for the Fermi level of the bands without their static shift."""
        model, seed = self._model, self._seed
        if self.atom:
            return 1 / self.atom.green(np.add(1j * omega, fermi + self._middle), seed.polarised)
        static = model.shifts(fermi)
        if seed.polarised:
            static = static + self._splitting(fermi)
        zeta = np.add.outer(static, 1j * omega)
        for orbital in seed.localised:
            zeta[2 * orbital : 2 * orbital + 2] -= self.gap**2 / 4 / (1j * omega + fermi)
        return zeta

    def _splitting(self, fermi: float) -> Real:
        model = self._model
        if model.U < 0:
            return np.full(2 * model.orbitals, np.copysign(model.U / 2, fermi))
        half = (0.45 if not self._seed.is_metal else 0.3) * max(self.gap, model.U)
        return np.tile([1.0, -1.0], model.orbitals) * np.copysign(half, model.field)

    def _offset(self, fermi: float) -> float:
        """Return μ − `middle`. Hartree's shift holds at weak coupling, and the atom's at strong."""
        model = self._model
        if not self._seed.is_metal:
            return fermi + self._middle
        if model.U < 0:
            return fermi * max(0.15, 1 + model.U / (6 * self._spread))
        density = self.density(fermi) if fermi or not model.lattice.symmetric else model.orbitals
        hartree = (density / model.orbitals - 1) * model.couplings.half_filling
        if self._seed.polarised:
            return fermi + hartree
        steps = np.arange(2 * model.orbitals)[:, None] + np.array([1e-3, 1 - 1e-3])
        # The Fermi level already holds the orbitals' own levels.
        repulsions = addition_energies(model) - np.sort(-model.shifts(0.0))
        atom = np.interp(density, steps.ravel(), np.repeat(repulsions, 2))
        carriers = min(density, 2 * model.orbitals - density, 1.0)
        most = self._spread * (1e-9 + 1.7 * max(carriers, 0))
        return float(fermi + atom + (hartree - atom) / np.hypot(1, (hartree - atom) / most))

    def _find_fermi_level(self, offset: float | None) -> float:
        def excess(fermi: float) -> float:
            if offset is None:
                return self.density(fermi) - (self._model.filling or 0.0)
            return self._offset(fermi) - offset

        return rising_root(excess, self._spread)
