"""Kanamori's interaction, written so that it is particle-hole symmetric."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Real

KANAMORI, DENSITY = INTERACTIONS = ("kanamori", "density")


class Interaction(NamedTuple):
    """With n_m and S_m the charge and the spin of orbital m,

        H = U Σ_m (n_m↑ − ½)(n_m↓ − ½) + charge Σ_{m<m′} (n_m − 1)(n_m′ − 1)
            − 2 hund Σ_{m<m′} S_m · S_m′ + pair Σ_{m≠m′} c†_m↑ c†_m↓ c_m′↓ c_m′↑

    If `ising`, S_m · S_m′ keeps its z part alone. The usual form, in n and not n − ½, is
    H + `half_filling` × Σ_m n_m − `constant`.
    """

    U: float
    charge: float = 0.0
    hund: float = 0.0
    pair: float = 0.0
    ising: bool = False

    @classmethod
    def kanamori(cls, U: float, U_prime: float, J: float, kind: str = KANAMORI) -> Interaction:
        return cls(U, U_prime - J / 2, J, J * (kind == KANAMORI), kind == DENSITY)

    @property
    def strengths(self) -> Real:
        return np.array(self[:4], float)

    def half_filling(self, orbitals: int) -> float:
        """Return the μ that half fills symmetric bands."""
        return self.U / 2 + (orbitals - 1) * self.charge

    def constant(self, orbitals: int) -> float:
        return orbitals * self.half_filling(orbitals) / 2


def density_terms(n: Real) -> Real:
    """Return what U, `charge` and `hund` multiply on the diagonal, from each flavour's n − ½."""
    up, down = n[0::2], n[1::2]

    def pairs(values: Real) -> Real:
        return (values.sum(axis=0) ** 2 - (values**2).sum(axis=0)) / 2

    return np.array([(up * down).sum(axis=0), pairs(up + down), -pairs(up - down) / 2])
