"""Find the ground state's sector, and every state that is thermally occupied."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hpcdia.arrays import Real
from hpcdia.impurity.matrix_free.solvers import States, davidson
from hpcdia.impurity.matrix_free.space import Sector, Space
from hpcdia.impurity.model import THERMAL_REACH, System, TooManyStates

# In units of ‖H‖: the residual of a state that is only counted, that of one that is used, and the
# distance up to which levels are degenerate.
_COUNTED, _USED, _DEGENERATE = 2e-4, 2e-13, 5e-14
_MOST_SLACK = 14  # e-folds by which the residual of an unlikely state may be larger
_DENSE_UP_TO = 64  # states in a sector that is simply diagonalised
# In units of J: five times the highest barrier met between two minima in 2,000 random models.
_BARRIER = 0.5


class Ensemble:
    """The lowest states of each occupied sector, and the Boltzmann weights of the first of them."""

    def __init__(self, space: Space, impurity: System, T: float, most_states: int) -> None:
        self._space, self._impurity, self._most_states = space, impurity, most_states
        self._T, norm = T, impurity.norm
        self.resolution = _DEGENERATE * norm
        self._reach, self._rough = THERMAL_REACH * T + self.resolution, _COUNTED * norm
        self._ground = np.inf  # never below the true energy
        self._found: dict[int, States] = {}
        self._lowest: dict[int, float] = {}  # of every sector that was searched
        while (label := next(self._unvisited(), None)) is not None:
            self._search(label)

        self.states: dict[int, States] = {}
        for label in self._occupied():
            if len(self._found[label].energies):
                # The states of a sector need only be as accurate as its lowest one is likely.
                height = max(self._lowest[label] - self._ground - self._rough, 0)
                slack = np.exp(min(height / T, _MOST_SLACK)) if T else 1
                self.states[label] = self._converge(label, _USED * norm * slack)
                self._ground = self.states[label].energies.min(initial=self._ground)
        self.weights: dict[int, Real] = {}
        for label, (energies, _) in self.states.items():
            if len(heights := energies[energies <= self._ground + self._reach] - self._ground):
                self.weights[label] = np.exp(-heights / T) if T else np.ones(len(heights))
        self.partition = sum(space.multiplicity(i) * p.sum() for i, p in self.weights.items())
        for p in self.weights.values():
            p /= self.partition
        self.free_energy = float(self._ground - T * np.log(self.partition))
        self.left_out = self._tail() if T else 0.0

    def _tail(self) -> float:
        """Bound the Boltzmann weight of the states more than the thermal reach R above E₀.

        For any T' > T it is at most exp(R/T' − R/T) Z(T')/Z(T). For Z(T') we take the bare bath
        and an impurity whose states all cost nothing, as the levels of the two models interlace.
        """
        impurity, ratios = self._impurity, np.linspace(0.05, 1, 20)
        levels = np.abs(impurity.bath_levels) / self._T
        logarithms = np.log1p(np.exp(-np.outer(ratios, levels))).sum(axis=1)
        least = np.exp(logarithms - THERMAL_REACH * (1 - ratios)).min()
        return float(2**impurity.flavours * least / self.partition)

    def _occupied(self, margin: float = 0.0) -> list[int]:
        """Return the sectors that may be occupied, or are within a margin of it, lowest first."""
        ceiling = self._ground + self._reach + self._rough + margin
        low = (label for label, energy in self._lowest.items() if energy <= ceiling)
        return sorted(low, key=self._lowest.__getitem__)

    def _unvisited(self) -> Iterator[int]:
        """Yield the sectors that have yet to be searched, those nearest to the occupied ones first.

        The lowest energy can have several minima among the sectors. Pairing puts them two electrons
        apart, and attraction between orbitals as far as a full atom is from an empty one. Hund's
        coupling separates a closed shell from a large spin by a long but low barrier.
        """
        space, (U, charge, hund, pair, _) = self._space, self._impurity.interaction
        distance = 2 if min(U, charge - abs(hund) / 2) >= 0 else self._impurity.flavours
        if self._T == 0 and self._impurity.obeys_lieb:
            distance = 0
        barrier = _BARRIER * max(abs(hund), abs(pair))
        for margin, steps in (0.0, distance), (barrier, int(barrier > 0)):
            shell = self._occupied(margin) or [space.first]
            for step in range(steps + 1):
                if step:
                    shell = list(dict.fromkeys(j for i in shell for j in space.neighbours(i)))
                yield from (label for label in shell if label not in self._lowest)

    def _search(self, label: int) -> None:
        """Count the states of a sector, unless one that contains its levels is unoccupied."""
        container = self._space.container(label)
        if container is not None and container not in self._lowest:
            self._search(container)
        if container is None or container in self._occupied():
            self._count(label)
        else:
            self._lowest[label] = np.inf

    def _count(self, label: int) -> None:
        """Find roughly every state of a sector that may be occupied.

        Each round starts from fresh random vectors, so it cannot miss a degenerate partner. Once
        the lowest state orthogonal to those found is too high, no other is left (Courant–Fischer).
        """
        sector, generator = self._space.sector(label), np.random.default_rng(label)
        size = len(sector.diagonal)
        found, beyond = States(np.zeros(0), np.zeros((0, size))), None
        while beyond is None:
            count = max(len(found.energies), 4 if self._T and len(found.energies) else 1)
            if size <= max(_DENSE_UP_TO, 10 * count):
                found, beyond = _diagonalised(sector), np.inf
            else:
                start = generator.standard_normal((count, size), "f") * self._envelope(sector)
                ceiling = self._ground + self._reach
                more, beyond = davidson(sector, start, found, ceiling, self._rough)
                found = States(*map(np.concatenate, zip(found, more)))
            self._lowest[label] = found.energies.min(initial=np.inf if beyond is None else beyond)
            self._ground = min(self._ground, self._lowest[label])
            low = np.flatnonzero(found.energies <= self._ground + self._reach + 2 * self._rough)
            low = low[found.energies[low].argsort()]
            self._found[label] = States(found.energies[low], found.vectors[low])
            if sum(len(self._found[i].energies) for i in self._occupied()) > self._most_states:
                raise TooManyStates

    def _envelope(self, sector: Sector) -> Real:
        """Return amplitudes that favour the occupation states of low energy."""
        heights = (sector.diagonal - sector.diagonal.min()) / self._impurity.scale
        return np.square(np.square(1 / (1 + heights)))

    def _converge(self, label: int, tolerance: float) -> States:
        sector, (energies, vectors) = self._space.sector(label), self._found.pop(label)
        if len(sector.diagonal) <= max(_DENSE_UP_TO, 10 * len(energies)):
            return _diagonalised(sector)
        none = States(energies[:0], vectors[:0])
        return davidson(sector, vectors, none, np.inf, tolerance)[0]


def _diagonalised(sector: Sector) -> States:
    energies, vectors = np.linalg.eigh(sector.apply(np.eye(len(sector.diagonal)), sector.diagonal))
    return States(energies, vectors.T.copy())
