"""The isolated atom, whose levels say where a Mott gap can lie."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.model.model import Model

_DEGENERATE = 1e-9  # in spreads


class Configurations(NamedTuple):
    """The atom's lowest occupation states of the largest Sz, as [state, flavour].

    `levels` are the energies of removing the electron or, where there is none, of adding it.
    """

    filled: Real
    levels: Real

    def green(self, z: Complex, polarised: bool) -> Complex:
        """Return the mean G[flavour, z] of these states and, unless `polarised`, their images."""
        green = (1 / (z - self.levels[..., None])).mean(axis=0)
        return green if polarised else green.reshape(-1, 2, len(z)).mean(axis=1).repeat(2, axis=0)


def _occupation_states(model: Model) -> tuple[Real, Real]:
    """Return the electrons as [flavour, state], and ⟨H⟩ at μ = `model.middle`.

    Hund's ground state has the largest Sz, on which the spin flips do not act. So the lowest of
    the occupation states gives E(n). The first flavour is the highest bit of a state's index.
    """
    flavours = 2 * model.orbitals
    excess = np.indices([2] * flavours).reshape(flavours, -1) - 0.5
    interaction = model.couplings
    energies = interaction.strengths @ interaction.operators.diagonal(excess)
    return excess + 0.5, energies - model.shifts(0.0) @ excess


def addition_energies(model: Model) -> Real:
    """Return E(n + 1) − E(n) for n = 0, 1, …, measured from `model.middle`."""
    filled, energies = _occupation_states(model)
    electrons = filled.sum(axis=0)
    return np.diff([energies[electrons == n].min() for n in range(2 * model.orbitals + 1)])


def atomic_gap(model: Model, electrons: int) -> tuple[float, float]:
    """Return the middle of the atom's charge gap, from `model.middle`, and its width."""
    below, above = addition_energies(model)[electrons - 1 : electrons + 1]
    return float(below + above) / 2, float(above - below)


def ground_configurations(model: Model, electrons: int) -> Configurations:
    """Return those with so many electrons. Their levels are measured from `model.middle`."""
    filled, energies = _occupation_states(model)
    allowed = np.where(filled.sum(axis=0) == electrons, energies, np.inf)
    (lowest,) = (allowed <= allowed.min() + _DEGENERATE * model.lattice.spread).nonzero()
    spins = np.copysign(1, model.field) * (filled[::2] - filled[1::2]).sum(axis=0)[lowest]
    lowest = lowest[spins == spins.max()]
    changes = energies[lowest[:, None] ^ 2 ** np.arange(len(filled))[::-1]] - energies[lowest, None]
    return Configurations(filled.T[lowest], changes * (1 - 2 * filled.T[lowest]))


def atomic_filling(model: Model) -> float:
    """Return the density that is asked for, or else the atom's at the given μ."""
    if model.filling is not None:
        return model.filling
    hartree = model.U_neighbour * (np.arange(2 * model.orbitals) + 0.5 - model.orbitals)
    return float(np.sum(addition_energies(model) + hartree < (model.mu or 0.0) - model.middle))


def partly_filled(model: Model) -> list[int]:
    """Return the orbitals that the atom fills partly, and those within a spread of their levels."""
    filling = atomic_filling(model)
    counts = np.clip([np.floor(filling), np.ceil(filling)], 1, 2 * model.orbitals - 1).astype(int)
    filled = np.concatenate([ground_configurations(model, count).filled for count in counts])
    electrons, levels = filled.reshape(len(filled), -1, 2).sum(axis=2), model.lattice.levels
    is_open = (electrons.max(axis=0) > 0) & (electrons.min(axis=0) < 2)
    distances = np.abs(levels[:, None] - levels[is_open]).min(axis=1, initial=np.inf)
    return np.flatnonzero((distances < model.lattice.spread) | ~is_open.any()).tolist()
