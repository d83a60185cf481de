"""A cluster of sites, whose symmetry sorts them into channels of one or two rows."""

from __future__ import annotations

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.lattice.base import Lattice
from hpcdia.lattice.cell import cell_of
from hpcdia.lattice.zone.tiling import tiling_of
from hpcdia.model.cluster import D_WAVE, PLAQUETTE, momenta, sublattices
from hpcdia.model.order import Order
from hpcdia.potential.block_reference import Placement
from hpcdia.systems.layers import TAU_X, Form
from hpcdia.systems.system import Channel, Embedding, System, diagonal

# Of the gap of a site under attraction. Superexchange pairs more weakly.
_D_WAVE_SEED = 0.1


class Cluster(System):
    """A channel's level holds the cluster's own hopping, its level and its Weiss fields."""

    def __init__(
        self,
        lattice: Lattice,
        shape: tuple[int, ...],
        order: Order,
        polarised: bool,
        symmetric: bool,
        bath: bool,
    ) -> None:
        self.cell, self.cluster, self.nambu = cell_of(lattice, shape), shape, order.paired
        self.sites, self._staggered = len(self.cell.on_site), order.staggered
        self.cells, self._order = self.sites, order
        self.placements = (Placement(0, np.eye(self.sites)),)
        self._signs, square = (
            sublattices(shape),
            tiling_of(lattice.hoppings(), len(shape)).is_square,
        )
        if order.paired:
            channels = _d_wave(square, polarised)
        elif order.staggered and not bath:
            channels = [_bare_neel(self._signs, square, symmetric)]
        elif order.staggered:
            channels = _neel(self._signs, square, symmetric)
        else:
            channels = _uniform(shape, self._signs, square, polarised, symmetric)
        self.channels = tuple(channels)

    def seeded(self, zeta: Complex, gap: float) -> list[Complex]:
        spins = np.array([zeta] * self.sites)
        if self._staggered:
            spins[self._signs < 0] = zeta[::-1]
        up, down = spins.swapaxes(0, 1)
        if not self.nambu:
            return [diagonal(np.array([up, down]))]
        pairing = _D_WAVE_SEED * gap * np.kron(TAU_X, D_WAVE)
        return [diagonal(np.vstack([up, -down.conj()])[None]) + pairing]

    def with_weiss_field(self, field: Complex, strength: float) -> Complex:
        """Return a field[block, ω, row, row] in which all that breaks the symmetry is this one."""
        if self.nambu:
            normal = np.kron(np.eye(2), np.ones((self.sites, self.sites)))
            return field * normal + strength * np.kron(TAU_X, D_WAVE)
        if not self._order.parameter:
            return field
        pattern = np.diag(self._signs) if self._staggered else np.eye(self.sites)
        return field.mean(axis=0) + strength * np.multiply.outer([-1, 1], pattern)[:, None]

    def pair_amplitude(self, density: Real) -> float:
        """Return the mean of s_ij ⟨c_i↑ c_j↓⟩ over the bonds of the plaquette."""
        if not self.nambu:
            return 0.0
        return abs(float(np.vdot(density[0, :4, 4:], D_WAVE) / np.vdot(D_WAVE, D_WAVE)))


def _uniform(
    shape: tuple[int, ...], signs: Real, square: bool, polarised: bool, symmetric: bool
) -> list[Channel]:
    """The channels are the momenta or, in a chain of four, the even and the odd pairs of sites.

    Changing the sign of one sublattice turns each into its particle-hole image.
    """
    if shape == (4,):
        rows = [np.array([[1, 0], [0, 1], [0, s], [s, 0]]) / 2**0.5 for s in (1, -1)]
        classes, form = [[rows[0]], [rows[1]]], Form.EDGE
    else:
        classes, form = [[wave[:, None]] for wave in momenta(shape)], Form.FREE
        if square:
            classes[1:3] = [classes[1] + classes[2]]
    if not symmetric:
        spins = [(0,), (1,)] if polarised else [(0, 1)]
        return [
            Channel(tuple(Embedding(0, spin, R) for spin in shared for R in members), form)
            for members in classes
            for shared in spins
        ]

    def with_images(members: list[Real], spins: tuple[int, ...]) -> Channel:
        embeddings = [Embedding(0, spin, R) for spin in spins for R in members]
        images = [Embedding(0, 1 - e.block, signs[:, None] * e.rows, -1) for e in embeddings]
        return Channel((*embeddings, *images), form)

    if polarised:
        return [with_images(members, (0,)) for members in classes]
    if square:
        # Left free, a level at μ is a soft mode, whose folds would hide the Mott transition's.
        form = Form.CENTRED
    half = len(classes) // 2
    middle = [
        Channel(tuple(Embedding(0, s, R) for s in (0, 1) for R in members), Form.MIRRORED)
        for members in classes[half : len(classes) - half]
    ]
    return [with_images(members, (0, 1)) for members in classes[:half]] + middle


def _neel(signs: Real, square: bool, symmetric: bool) -> list[Channel]:
    """Each sublattice has an even and an odd pair of sites, and the spins swap the two."""
    even, odd = (np.array([[1, 0], [0, 1], [0, s], [s, 0]]) / 2**0.5 for s in (1, -1))

    def both_spins(rows: Real) -> tuple[Embedding, ...]:
        return Embedding(0, 0, rows), Embedding(0, 1, rows[[1, 0, 3, 2]])

    form = Form.PAIRED if symmetric else Form.FREE
    channels = [Channel(both_spins(even), form, gapped=symmetric)]
    if not square:
        return [*channels, Channel(both_spins(odd), form, gapped=symmetric)]
    first, second = both_spins(odd[:, :1]), both_spins(odd[:, 1:])
    if not symmetric:
        return [*channels, Channel(first), Channel(second)]
    return [*channels, Channel(first + tuple(e._replace(sense=-1) for e in second), gapped=True)]


def _bare_neel(signs: Real, square: bool, symmetric: bool) -> Channel:
    """Without a bath, the parameters are the lattice's own terms and a staggered field.

    Symmetry would also allow a staggered hopping along the diagonals, which is no Weiss field.
    """
    unit = np.eye(4)
    along_x, along_y = 1.0 * (D_WAVE > 0), 1.0 * (D_WAVE < 0)
    terms = [np.diag(signs), *([along_x + along_y] if square else [along_x, along_y])]
    terms += [unit, unit[::-1]] * (not symmetric)
    spins = Embedding(0, 0, unit), Embedding(0, 1, unit[[1, 0, 3, 2]])
    return Channel(spins, basis=tuple(tuple(term.ravel().tolist()) for term in terms))


def _d_wave(square: bool, polarised: bool) -> list[Channel]:
    """(π, 0) and (0, π) pair with opposite signs. On a square band the other two do not."""
    spinors = [np.kron(np.eye(2), wave[:, None]) for wave in momenta(PLAQUETTE)]
    if polarised or not square:
        form = Form.FREE if polarised else Form.PAIRED
        return [Channel((Embedding(0, 0, R),), form, gapped=True) for R in spinors]
    nodes = [
        Channel((Embedding(0, 0, R[:, :1]), Embedding(0, 0, R[:, 1:], -1))) for R in spinors[::3]
    ]
    antinodes = Embedding(0, 0, spinors[1]), Embedding(0, 0, spinors[2] * [1, -1])
    return [*nodes, Channel(antinodes, Form.PAIRED, gapped=True)]
