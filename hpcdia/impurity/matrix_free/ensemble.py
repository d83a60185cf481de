"""Find the ground state's sector, and every state that is thermally occupied."""

from __future__ import annotations

from functools import partial

import numpy as np

from hpcdia.arrays import Real
from hpcdia.impurity.accuracy import Accuracy
from hpcdia.impurity.matrix_free.levels import Levels, Search, lowest_level, occupied_levels
from hpcdia.impurity.matrix_free.space import Space, States, is_shared
from hpcdia.impurity.model import THERMAL_REACH, Parameters, TooManyStates
from hpcdia.impurity.sharing import results_of

# In units of ‖H‖: the residual of a state that is only counted, that of one that is used, and the
# distance up to which levels are degenerate.
_COUNTED, _USED, _DEGENERATE = 2e-4, 2e-13, 5e-14
_FINEST = 1e-4  # of the first of these, however close the levels
_MOST_SLACK = 14  # e-folds by which the residual of an unlikely state may be larger
# In units of J: five times the highest barrier met between two minima in 2,000 random models.
_BARRIER = 0.5
# The rest of a sector weighs less than its first state times the number before it and so many more.
_UNSEEN = 12


class Ensemble:
    """The lowest states of each occupied sector, and the Boltzmann weights of the first of them.

    A state that stands for its multiplet has the weight of all that it stands for.
    """

    def __init__(
        self, space: Space, impurity: Parameters, T: float, most_states: int, accuracy: Accuracy
    ) -> None:
        self._space, self._impurity, self._T, self._accuracy = space, impurity, T, accuracy
        self.resolution = _DEGENERATE * impurity.norm
        self._reach, coarsest = accuracy.reach * T + self.resolution, _COUNTED * impurity.norm
        # All states within that residual have to be followed, and a heavy metal has hundreds.
        self._rough = min(max(accuracy.spacing, T, _FINEST * coarsest), coarsest)
        number = np.float32 if self._rough > coarsest / 2 else np.float64
        limits = impurity.scale, self._rough, number, self._reach
        self._search = Search(space, *limits, T > 0, most_states)
        self._ground = np.inf  # never below the true energy
        self._levels: dict[int, Levels] = {}
        self._lowest: dict[int, float] = {}  # of every sector that was searched
        while labels := self._unvisited():
            self._visit(labels)

        self.states: dict[int, States] = {}
        self._fill()
        self.weights: dict[int, Real] = {}
        for label, (energies, _) in self.states.items():
            if len(heights := energies[energies <= self._ground + self._reach] - self._ground):
                factors = np.exp(-heights / T) if T else 1
                self.weights[label] = factors * self._levels[label].copies[: len(heights)]
        self.partition = sum(space.multiplicity(i) * p.sum() for i, p in self.weights.items())
        for p in self.weights.values():
            p /= self.partition
        self.free_energy = float(self._ground - T * np.log(self.partition))
        self.left_out = 0.0
        if T:
            is_cut = accuracy.reach < THERMAL_REACH
            self.left_out = min(self._bound_on_tail(), self._tail() if is_cut else np.inf)

    def _bound_on_tail(self) -> float:
        """Bound the Boltzmann weight of the states more than the thermal reach R above E₀.

        For any T' > T it is at most exp(R/T' − R/T) Z(T')/Z(T). For Z(T') we take the bare bath
        and an impurity whose states all cost nothing, as the levels of the two models interlace.
        """
        impurity, ratios = self._impurity, np.linspace(0.05, 1, 20)
        levels = np.abs(impurity.bath[0]) / self._T
        logarithms = np.log1p(np.exp(-np.outer(ratios, levels))).sum(axis=1)
        least = np.exp(logarithms - self._accuracy.reach * (1 - ratios)).min()
        return float(2**impurity.flavours * least / self.partition)

    def _tail(self) -> float:
        """Overestimate the same from each sector's first state that was left out.

        The strict bound is a thousand times too high, which a short reach cannot afford.
        """
        total = 0.0
        for label, (states, beyond, copies) in self._levels.items():
            taken = len(self.weights.get(label, ()))
            first = states.energies[taken:].min(initial=np.inf if beyond is None else beyond)
            crowd = self._space.multiplicity(label) * (copies[:taken].sum() + _UNSEEN)
            total += crowd * np.exp((self._ground - first) / self._T)
        return float(total / self.partition)

    def _occupied(self, margin: float = 0.0) -> list[int]:
        """Return the sectors that may be occupied, or are within a margin of it, lowest first."""
        ceiling = self._ground + self._reach + self._rough + margin
        low = (label for label, energy in self._lowest.items() if energy <= ceiling)
        return sorted(low, key=self._lowest.__getitem__)

    def _unvisited(self) -> list[int]:
        """Return the nearest shell of sectors around the occupied ones that is yet to be searched.

        The lowest energy can have several minima among the sectors. Pairing puts them two electrons
        apart, and attraction between orbitals as far as a full atom is from an empty one. Hund's
        coupling separates a closed shell from a large spin by a long but low barrier. An Ising
        moment is reversed spin by spin, over a barrier that is highest when half have turned.
        """
        space, interaction = self._space, self._impurity.interaction
        distance = 2 if interaction.is_repulsive else self._impurity.flavours
        if self._T == 0 and self._impurity.obeys_lieb:
            distance = 0
        barrier = _BARRIER * interaction.exchange
        shells = [(0.0, distance), (barrier, int(barrier > 0))]
        if self._impurity.has_two_moments:
            shells.append((barrier + interaction.exchange * (interaction.orbitals**2 // 4), 2))
        for margin, steps in shells:
            shell = self._occupied(margin) or [space.first]
            for step in range(steps + 1):
                if step:
                    shell = list(dict.fromkeys(j for i in shell for j in space.neighbours(i)))
                if new := [label for label in shell if label not in self._lowest]:
                    return new
        return []

    def _visit(self, labels: list[int]) -> None:
        """Find the lowest level of some sectors, unless one that contains theirs is unoccupied."""
        containers = {label: self._space.container(label) for label in labels}
        if first := sorted({i for i in containers.values() if i is not None} - set(self._lowest)):
            return self._visit(first)
        wanted = [label for label in labels if containers[label] in (None, *self._occupied())]
        self._lowest.update(dict.fromkeys(labels, np.inf))
        parts = (partial(lowest_level, self._search, label, self._ground) for label in wanted)
        for label, levels in zip(wanted, results_of(parts, shared=is_shared(self._space))):
            beyond = np.inf if levels.beyond is None else levels.beyond
            self._levels[label] = levels
            self._lowest[label] = levels.states.energies.min(initial=beyond)
            self._ground = min(self._ground, self._lowest[label])
        return None

    def _fill(self) -> None:
        """Find and converge all states of the occupied sectors."""
        labels = [i for i in self._occupied() if len(self._levels[i].states.energies)]
        parts = (
            partial(occupied_levels, self._search, i, self._levels[i], self._ground, self._error(i))
            for i in labels
        )
        ceiling, count = self._ground + self._reach + 2 * self._rough, 0
        for label, levels in zip(labels, results_of(parts, shared=is_shared(self._space))):
            self._levels[label], self.states[label] = levels, levels.states
            count += int(np.count_nonzero(levels.states.energies <= ceiling))
            if count > self._search.most:
                raise TooManyStates
        self._ground = min(states.energies[0] for states in self.states.values())

    def _error(self, label: int) -> float:
        """The states of a sector need only be as accurate as its lowest one is likely."""
        height = max(self._lowest[label] - self._ground - self._rough, 0)
        slack = np.exp(min(height / self._T, _MOST_SLACK)) if self._T else 1
        least = max(_USED * self._impurity.norm, self._accuracy.green * self._impurity.scale)
        return float(min(least * slack, self._rough))
