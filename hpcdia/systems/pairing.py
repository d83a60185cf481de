"""The s-wave superconductor of one band: a site whose rows are (c↑, c↓†)."""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.lattice.base import Lattice
from hpcdia.lattice.cell import cell_of
from hpcdia.potential.block_reference import Placement
from hpcdia.systems.layers import TAU_X, Form
from hpcdia.systems.system import Channel, Embedding, System, diagonal


class PairedSite(System):
    """Each bath site has a level, a real pairing field and a coupling.

    With particle-hole symmetry, (c↑ ± c↓†)/√2 stay apart and mirror each other. They are the two
    spins of the antiferromagnet at −U.
    """

    nambu = True

    def __init__(self, lattice: Lattice, polarised: bool, symmetric: bool) -> None:
        self.cell, self.placements = cell_of(lattice), (Placement(0, np.eye(1)),)
        if symmetric and not polarised:
            spins = (Embedding(0, 0, np.array([[1], [s]]) / 2**0.5, s) for s in (1, -1))
            self.channels = (Channel(tuple(spins), gapped=True),)
        else:
            form = Form.FREE if polarised else Form.PAIRED
            self.channels = (Channel((Embedding(0, 0, np.eye(2)),), form, gapped=True),)

    def seeded(self, zeta: Complex, gap: float) -> list[Complex]:
        return [diagonal(np.array([[zeta[0], -zeta[1].conj()]])) + gap * TAU_X]

    def pair_amplitude(self, density: Real) -> float:
        return abs(float(density[0, 0, 1]))
