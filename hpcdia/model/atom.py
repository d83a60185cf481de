"""The isolated atom, whose levels say where a Mott gap can lie."""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Real
from hpcdia.model.model import Model


def addition_energies(model: Model) -> Real:
    """Return E(n + 1) − E(n) for n = 0, 1, …, measured from `model.middle`.

    Hund's ground state has the largest Sz, on which the spin flips do not act. So the lowest of
    the occupation states gives E(n).
    """
    flavours = 2 * model.orbitals
    excess = np.indices([2] * flavours).reshape(flavours, -1) - 0.5
    interaction = model.couplings
    energies = interaction.strengths @ interaction.operators.diagonal(excess)
    energies -= model.shifts(0.0) @ excess
    electrons = excess.sum(axis=0) + model.orbitals
    return np.diff([energies[electrons == n].min() for n in range(2 * model.orbitals + 1)])


def atomic_gap(model: Model, electrons: int) -> tuple[float, float]:
    """Return the middle of the atom's charge gap, from `model.middle`, and its width."""
    below, above = addition_energies(model)[electrons - 1 : electrons + 1]
    return float(below + above) / 2, float(above - below)
