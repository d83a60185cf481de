"""The `Basis` and the `Channels` of an impurity with spin-orbit coupling."""

from __future__ import annotations

import math
from functools import cached_property, lru_cache

import numpy as np

from hpcdia.arrays import Complex, Index, Numbers, Real
from hpcdia.impurity.engines import Cost, Engine
from hpcdia.impurity.hamiltonian import Hamiltonian
from hpcdia.impurity.matrix_free.space import Space
from hpcdia.impurity.matrix_valued.parameters import MatrixParameters
from hpcdia.impurity.model import SolvedImpurity
from hpcdia.impurity.selected.modes import Modes
from hpcdia.impurity.spinors.sectors import Pair, Shape, pairs_among, sectors_of
from hpcdia.impurity.spinors.space import SpinorSpace
from hpcdia.impurity.star import Impurity, StarGradient

_MOST_DENSE_MODES = 14


class SpinorParameters(MatrixParameters):
    """Its `star` holds the strengths of the interaction, and the `values` of the hoppings."""

    def __init__(self, impurity: Impurity, channels: int, values: Real) -> None:
        super().__init__(impurity, channels)
        self.star = np.append(impurity.interaction.strengths, values)


class SpinorBasis:
    """G′ is computed within one group of each class. If a matrix is `kept`, no symmetry is used."""

    is_even = is_halved = False

    def __init__(self, impurity: Impurity, T: float, kept: Complex | None) -> None:
        self._impurity, self._T = impurity, T
        self._modes = modes = Modes(impurity, kept is None, kept is not None and self._is_bare)
        # With the baths group by group, the same sectors serve wherever their levels lie.
        bath = modes.flavours + modes.owners[modes.flavours :].argsort(kind="stable")
        self._order: Index = np.append(np.arange(modes.flavours), bath)
        self._is_complex, interaction = impurity.blocks[0].is_complex, impurity.interaction
        self._pairs = [
            pairs_among(modes.rows(first).tolist(), self._is_complex) for first, *_ in modes.classes
        ]
        channels = tuple(pair for pairs in self._pairs for pair in pairs)
        owners = tuple(modes.owners[self._order].tolist())
        self._sectors = sectors_of(
            Shape(interaction.operators, interaction.active, owners, channels, self._is_complex)
        )
        a, b, self._factors = map(np.array, zip(*self._sectors.hoppings))
        self._entries = self._order[a], self._order[b]
        values = (modes.h[self._entries] / self._factors).real
        self.system = SpinorParameters(impurity, len(channels), values)
        self.largest_sector = max(self._sectors.sizes)

    @property
    def _is_bare(self) -> bool:
        return not self._impurity.stacked.V.any()

    def completed(self, solved: SolvedImpurity) -> SolvedImpurity:
        """Add the uncoupled levels to an engine's result, and count a complex H's levels once."""
        copies = 1 + self._is_complex
        solved.free_energy += self._modes.free_levels(self._T)[0] + self._T * math.log(copies)
        solved.degeneracy /= copies
        return solved

    # The basis

    def cost(self, T: float) -> Cost:
        if self._modes.count > _MOST_DENSE_MODES:
            return Cost(None)
        return Cost(self.largest_sector, occupied=0, runs=2 * self.system.channels)

    def hamiltonian(self) -> Hamiltonian:
        return Hamiltonian(self._sectors.blocks, self.system.star, np.eye(len(self.system.star)))

    def space(self, engine: Engine) -> Space:
        (filled,) = (self._modes.h.diagonal().real[self._order] < 0).nonzero()
        first = int(self._sectors.label_of[np.sum(1 << filled)])
        return SpinorSpace(self._sectors, self.system, first)

    def smaller_size(self, T: float) -> tuple[int, int]:
        sites = math.ceil(self.system.sites / self._impurity.orbitals)
        return sites, sites - 1

    # The channels

    @cached_property
    def _patterns(self) -> Complex:
        """G′ = Σ channel × pattern, as [channel, row, row]."""
        modes, patterns = self._modes, []
        for members, pairs in zip(modes.classes, self._pairs):
            of_class = np.zeros((len(pairs), modes.flavours, modes.flavours), complex)
            for _, rows, columns in map(modes.places, members):
                of_class[:, rows, columns] = _dual(len(rows), self._is_complex)
            patterns.append(of_class)
        return np.concatenate(patterns)

    def blocks(self, values: Complex, opposite: Complex) -> Complex:
        return np.tensordot(values.T, self._patterns, 1)[None]

    def projected(self, coefficients: Complex) -> Complex:
        return np.tensordot(self._patterns, coefficients[0], ((2, 1), (1, 2)))

    def broken_by(self, coefficients: Complex) -> Complex | None:
        """Without a bath, a user may also ask for the derivative by a level that joins groups."""
        modes, total = self._modes, coefficients[0].sum(axis=0)
        of_groups = [
            coefficients[0][:, i, j] for _, i, j in map(modes.places, range(len(modes.groups)))
        ]
        between = np.abs(total * ~self._patterns.any(axis=0)).max()
        is_broken = self._is_bare and between > 1e-9 * max(np.abs(total).max(), 1)
        return total if is_broken or modes.differ_within_classes(of_groups) else None

    def unfolded(self, gradient: Real) -> tuple[Real, StarGradient]:
        modes = self._modes
        by_strengths, by_hoppings = np.split(gradient, [len(modes.interaction.strengths)])
        half = np.zeros_like(modes.h)
        np.add.at(half, self._entries, by_hoppings * self._factors / 2)
        by_h = modes.symmetrised(half + half.conj().T)
        return by_strengths, modes.star_gradient(by_h, modes.free_levels(self._T)[1])


@lru_cache(maxsize=16)
def _dual(size: int, is_complex: bool) -> Numbers:
    """Return the matrices P with G = Σ (v† G v) P, for the vectors v of a group's channels."""
    pairs: list[Pair] = pairs_among(list(range(size)), is_complex)
    vectors = np.array([np.eye(size)[a] + factor * np.eye(size)[b] for a, b, factor in pairs])
    vectors = vectors / np.linalg.norm(vectors, axis=1)[:, None]
    measured = (vectors.conj()[:, :, None] * vectors[:, None]).reshape(len(pairs), -1)
    return np.round(np.linalg.pinv(measured).T, 12).reshape(-1, size, size)
