"""The s-wave superconductor of one band: a site whose rows are (c↑, c↓†)."""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.lattice.base import Lattice
from hpcdia.model.model import PARAMAGNET, Model
from hpcdia.model.order import PAIRS, Order
from hpcdia.potential.reference import Placement, Reference
from hpcdia.systems.layers import Form
from hpcdia.systems.observables import Observables
from hpcdia.systems.seeds import Guess, Seed
from hpcdia.systems.system import Channel, Embedding, Row, Seeded, System

# Doped, a superconductor seldom has a stationary bath, and a search for one is long. It costs as
# much as so many more sites, and one for each correlated site.
DOPED_PAIRING_EFFORT = 2


class PairedSite(System):
    """Each bath site has a level, a real pairing field and a coupling.

    With particle-hole symmetry, (c↑ ± c↓†)/√2 stay apart and mirror each other. They are the two
    spins of the antiferromagnet at −U.
    """

    def __init__(self, lattice: Lattice, order: Order, polarised: bool, symmetric: bool) -> None:
        super().__init__(lattice, order)
        self.placements = (Placement(0, np.eye(1)),)
        self.extra_effort = 0 if symmetric else DOPED_PAIRING_EFFORT + 1
        if symmetric and not polarised:
            spins = (Embedding(0, 0, np.array([[1], [s]]) / 2**0.5, s) for s in (1, -1))
            self.channels = (Channel(tuple(spins), gapped=True),)
        else:
            form = Form.FREE if polarised else Form.PAIRED
            self.channels = (Channel((Embedding(0, 0, np.eye(2)),), form, gapped=True),)

    def seeded(self, model: Model, seed: Seed, omega: Real) -> Seeded:
        zeta, gap, offset = paired_guess(model, omega)
        return Seeded([self.structure(1).from_flavours(zeta) + gap * np.array(PAIRS)], offset)

    def bath_columns(self, state: Observables, reference: Reference, sites: int) -> Row:
        """The gap is Z √(ξ² + Σ_an²) at the lowest frequency, for the least ξ."""
        (result,) = state.potential.impurities
        fermi_level, anomalous = result.zeta[0, 0, 0].real - reference.local[0, 0]
        outside = fermi_level - np.clip(fermi_level, *self._lattice.edges)
        gap = float(result.Z[0, 0, 0] * np.hypot(outside, anomalous))
        return {**super().bath_columns(state, reference, sites), "gap": gap}


def paired_guess(model: Model, omega: Real) -> tuple[Complex, float, float]:
    """Return ζ[flavour, ω] of one site, a pairing field, and μ − `Model.middle`.

    They hold Hartree's and Bogoliubov's fields, at their largest.
    """
    guess = Guess(model.but(order=PARAMAGNET), Seed())
    zeta, density = guess.zeta(omega), model.filling or min(max(guess.density(), 0.05), 1.95)
    if model.U < 0:
        zeta += model.U * (1 - density) / 2 - zeta.real
    return zeta, abs(model.U) / 2 * (density * (2 - density)) ** 0.5, guess.offset
