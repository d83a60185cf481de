"""The isolated atom, whose levels say where a Mott gap can lie."""

from __future__ import annotations

from itertools import product

import numpy as np

from hpcdia.arrays import Real
from hpcdia.model.model import Model


def addition_energies(model: Model) -> Real:
    """Return E(n + 1) − E(n) for n = 0, 1, …, measured from `model.middle`.

    Hund's ground state has the largest Sz, on which the spin flips do not act. So the lowest of
    the occupation states gives E(n).
    """
    U, charge, hund = model.couplings[:3]
    excess = np.array(list(product((-0.5, 0.5), repeat=2 * model.orbitals)))
    up, down = excess[:, ::2], excess[:, 1::2]

    def pairs(values: Real) -> Real:
        return (values.sum(axis=1) ** 2 - (values**2).sum(axis=1)) / 2

    energies = U * (up * down).sum(axis=1) - excess @ model.shifts(0.0)
    energies += charge * pairs(up + down) - hund / 2 * pairs(up - down)
    electrons = excess.sum(axis=1) + model.orbitals
    return np.diff([energies[electrons == n].min() for n in range(2 * model.orbitals + 1)])


def atomic_gap(model: Model, electrons: int) -> tuple[float, float]:
    """Return the middle of the atom's charge gap, from `model.middle`, and its width."""
    below, above = addition_energies(model)[electrons - 1 : electrons + 1]
    return float(below + above) / 2, float(above - below)
