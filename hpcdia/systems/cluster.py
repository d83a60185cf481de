"""A cluster of sites, whose symmetry sorts them into channels of one or two rows."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from hpcdia.arrays import Complex, Real
from hpcdia.impurity.star import Star
from hpcdia.lattice.base import Lattice
from hpcdia.lattice.zone.tiling import tiling_of
from hpcdia.model.cluster import D_WAVE, PLAQUETTE, bonds, has_mott_transition, momenta, sublattices
from hpcdia.model.model import Model
from hpcdia.model.order import DENSITY, MOMENT, PAIRS, Order
from hpcdia.potential.reference import Placement, Reference
from hpcdia.systems.free_electrons import spin_correlations
from hpcdia.systems.layers import Form
from hpcdia.systems.observables import Observables
from hpcdia.systems.pairing import DOPED_PAIRING_EFFORT, paired_guess
from hpcdia.systems.seeds import Guess, Seed
from hpcdia.systems.system import Channel, Embedding, Row, Seeded, System

# Of the gap of a site under attraction. Superexchange pairs more weakly.
_D_WAVE_SEED = 0.1
# With no bath, the corrector starts from a Weiss field of this share of the superexchange.
# From a larger one it runs off to infinity, where the force dies away too.
_WEISS_FIELD = 0.5
# Of the lattice's hopping: with less a cluster falls apart, and with more it forgets U.
_HOPPING_RANGE = 0.3, 4.0
# Short-range order halves the U of the Mott transition in a plane.
_MOTT_SCALE = 0.53


class Cluster(System):
    """A channel's level holds the cluster's own hopping, its level and its Weiss fields."""

    binds_singlets = is_costly = True

    def __init__(
        self,
        lattice: Lattice,
        shape: tuple[int, ...],
        order: Order,
        polarised: bool,
        symmetric: bool,
        bath: bool,
    ) -> None:
        super().__init__(lattice, order)
        self.cluster, self._signs, self.needs_corrector = shape, sublattices(shape), not bath
        self.sites = self.cells = len(self._signs)
        self.placements = (Placement(0, np.eye(self.sites)),)
        self.mott_scale = _MOTT_SCALE * has_mott_transition(shape, bath)
        square = tiling_of(lattice.hoppings(), len(shape)).is_square
        if order.paired:
            channels = (
                _d_wave_in_neel(self._signs, bath)
                if order.staggered
                else _d_wave(square, polarised)
            )
            self.extra_effort = 0 if symmetric else DOPED_PAIRING_EFFORT + self.sites
        elif order.staggered and not bath:
            channels = [_bare_neel(self._signs, square, symmetric)]
        elif order.staggered:
            channels = _neel(self._signs, square, symmetric)
        else:
            channels = _uniform(shape, self._signs, square, polarised, symmetric)
        self.channels = tuple(channels)

    def pattern_of(self, order: Order) -> Real:
        if order.paired:
            return D_WAVE / 2  # a site has two bonds in the plaquette
        return np.diag(self._signs) if order.staggered else np.eye(self.sites)

    def site_shares(self, impurity: int) -> Real:
        """In Néel order the first site stands for all, and otherwise their mean."""
        return (
            np.eye(1, self.sites)
            if self.order.staggered
            else np.full((1, self.sites), 1 / self.sites)
        )

    def seeded(self, model: Model, seed: Seed, omega: Real) -> Seeded:
        structure = self.structure(self.sites)
        if self.order.paired:
            zeta, gap, offset = paired_guess(model, omega)
            pairing = _D_WAVE_SEED * gap * np.kron(PAIRS, D_WAVE)
            exchange = self.order.staggered * gap / 2 * np.kron(MOMENT, np.diag(self._signs))
            normal = structure.from_flavours(np.vstack([zeta] * self.sites))
            return Seeded([normal + pairing + exchange], offset)
        zeta = (guess := Guess(model, seed)).zeta(omega)
        sites = [zeta[:: int(sign)] for sign in self.pattern_of(self.order).diagonal()]
        return Seeded([structure.from_flavours(np.vstack(sites))], guess.offset)

    def to_fit(
        self, model: Model, field: list[Complex], emphasis: float
    ) -> tuple[list[Complex], float]:
        """With no bath a fit cannot tell whether an order lasts, so its Weiss field is held.

        The other terms are fitted further out than a bath would be. A second start, which comes
        with an emphasis of ½, has half the field and fits them like a bath.
        """
        if not self.needs_corrector:
            return field, emphasis
        exchange = min(self._lattice.spread / max(abs(model.U), 1e-9), 0.25)
        weiss, (held,) = _WEISS_FIELD * exchange * (1 - emphasis), field
        if self.order.paired:
            normal = np.kron(np.eye(2), np.ones((self.sites, self.sites)))
            held = held * normal + weiss * np.kron(PAIRS, D_WAVE)
            if self.order.staggered:
                neel = np.kron(MOMENT, np.diag(self._signs))
                present = np.tensordot(held, neel, 2)[..., None, None] / len(neel)
                held = held - (present + weiss) * neel
        elif self.order.parameter:
            held = (
                held.mean(axis=0)
                + weiss * np.multiply.outer([-1, 1], self.pattern_of(self.order))[:, None]
            )
        return [held], 1 - 2 * emphasis

    def admits(self, stars: Iterable[Star]) -> bool:
        """A cluster whose sites are decoupled is stationary too, as the single site's solution."""
        level = self._block(stars, 0, 0, self.structure(self.sites).size).level
        share = self._lattice.spread * self._on_bonds(level) / self._on_bonds(self.cell.on_site)
        return _HOPPING_RANGE[0] < share < _HOPPING_RANGE[1]

    def levels(self, level: Real, by_level: Real) -> tuple[Real, Real]:
        return level.diagonal(0, 1, 2), by_level.diagonal(0, 1, 2)

    def further_results(self, state: Observables) -> Row:
        waves, (result,) = momenta(self.cluster), state.potential.impurities
        Z = np.einsum("ki,ij,kj->k", waves.conj(), result.Z[0, : self.sites, : self.sites], waves)
        (impurity,) = state.reference.impurities
        spins = impurity.interaction.spin_correlation(result.by_interaction) / len(
            bonds(self.cluster)
        )
        if self.order.joined:  # Nambu spinors give only Sz Sz, which fixes S·S only in a singlet
            return {"momentum_Z": np.maximum(Z.real, 0)}
        if not impurity.interaction.largest:
            spins = self._on_bonds(spin_correlations(*state.density_matrix))
        return {"spin_correlation": spins, "momentum_Z": np.maximum(Z.real, 0)}

    def bath_columns(self, state: Observables, reference: Reference, sites: int) -> Row:
        level, row = reference.impurities[0].blocks[0].level, Row()
        if self.order.paired:
            row["weiss_field"] = abs(np.vdot(level[:4, 4:], D_WAVE)) / np.vdot(D_WAVE, D_WAVE)
            # The gap is Z Σ_an at the antinode and the lowest frequency.
            (result,), wave = state.potential.impurities, momenta(self.cluster)[1]
            anomalous, Z = result.zeta[0, 0, :4, 4:].real, result.Z[0, :4, :4]
            row["gap"] = float(wave @ Z @ wave * abs(wave @ anomalous @ wave))
        elif self.order.staggered:
            row["weiss_field"] = abs(float(level.diagonal() @ self._signs)) / self.sites
        row["cluster_hopping"] = -self._on_bonds(level)
        return {**super().bath_columns(state, reference, sites), **row}

    def _on_bonds(self, matrix: Real) -> float:
        return float(np.mean([matrix[bond] for bond in bonds(self.cluster)]))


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


def _d_wave_in_neel(signs: Real, bath: bool) -> list[Channel]:
    """The even pairs of sites feel Néel order alone. Each odd pair pairs with the other one."""
    if not bath:  # the lattice's own terms, and the two Weiss fields
        normal = [np.abs(D_WAVE), np.eye(4), np.eye(4)[::-1]]
        terms = [np.kron(DENSITY, term) for term in normal]
        terms += [np.kron(MOMENT, np.diag(signs)), np.kron(PAIRS, D_WAVE)]
        basis = tuple(tuple(term.ravel().tolist()) for term in terms)
        return [Channel((Embedding(0, 0, np.eye(8)),), basis=basis)]
    even, odd = (np.array([[1, 0], [0, 1], [0, s], [s, 0]]) / 2**0.5 for s in (1, -1))
    particles, holes = np.hsplit(np.kron(np.eye(2), even), 2)
    nodes = Channel((Embedding(0, 0, particles), Embedding(0, 0, holes[:, ::-1], -1)))
    spinors = np.kron(np.eye(2), odd)
    antinodes = (Embedding(0, 0, spinors[:, columns]) for columns in ([0, 3], [1, 2]))
    return [nodes, *(Channel((rows,), Form.PAIRED, gapped=True) for rows in antinodes)]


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
