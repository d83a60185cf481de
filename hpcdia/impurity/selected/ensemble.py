"""Find the occupied states, by a race among the sectors.

Each sector starts with a few determinants, and grows threefold at a time. It drops out as soon as
its energy, less a multiple of what perturbation theory adds, lies above the occupied range. The
race starts from a metal's and an atom's sector, and takes in all within two electrons of an
occupied one.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.impurity.model import TooManyStates
from hpcdia.impurity.selected import orbitals
from hpcdia.impurity.selected.charges import Label
from hpcdia.impurity.selected.modes import Modes
from hpcdia.impurity.selected.space import Space
from hpcdia.impurity.selected.states import States
from hpcdia.impurity.selected.truncation import Truncation
from hpcdia.impurity.sharing import results_of

_GROWTH = 3
_ROUGH = 600  # determinants for each state, with which sectors and orbitals are first compared
_TURNED_AGAIN = 15_000  # the size at which the natural orbitals are found once more
_CARRIED = 70  # determinants for each state
_SHARED_FROM = 5000
# The true energy is taken to lie within these multiples of the second-order one, below the
# variational energy. The first holds for less than the rough size.
_DEEPEST_AT_FIRST, _DEEPEST, _SHALLOWEST = 3.0, 1.6, 0.7
# States are degenerate within this share of their second-order energies, plus so many scales.
_DEGENERATE, _ROUNDING = 0.3, 1e-10
_INSIDE = 0.98  # of the height of the first state that is left out: the reach that excludes it
_MOST_DEGENERATE = 200  # states of one sector
_SETTLED = 1.03  # a set that grows by less has settled
_LEAST_AMPLITUDE = 1e-8
_ERROR_BY_WEIGHT = 20.0  # an observable errs by less than this times the weight that is left out
_LEAST_WEIGHT = 0.01  # of a state in the selection, since its energy must still be known


class Occupied(NamedTuple):
    """The occupied states of a sector. Each weight includes all that symmetry makes of a state."""

    space: Space
    numbers: Index
    energies: Real  # variational
    vectors: Real
    weights: Real
    cut: float  # about the least amplitude
    lower: Real  # the vectors of all known states, with those that their multiplets stand for
    lower_energies: Real


@dataclass
class _Sector:
    states: States
    size: int = 0  # that it was last given for each state
    turned: int = 0  # the size at which it last got natural orbitals of its own
    is_complete: bool = False  # all further states are known to be unoccupied
    is_final: bool = False


class Ensemble:
    """The occupied sectors, Ω′, and the errors of both. Raises TooManyStates."""

    def __init__(self, modes: Modes, T: float, truncation: Truncation) -> None:
        self._modes, self._T, self._truncation = modes, T, truncation
        self._reach = truncation.reach * T + _ROUNDING * modes.scale
        self._live: dict[Label, _Sector] = {}
        self._seen: dict[Label, States] = {}  # the roughest states of each, with a few determinants
        self._explored: set[Label] = set()
        self._ceiling = np.inf
        for start in orbitals.as_metal(modes), *orbitals.as_atom(modes):
            self._enter(start)
        size = _ROUGH
        while True:
            self._advance(size)
            promising = *self._likely(), *self._lowest_of_each_moment()
            if new := [label for label in promising if label not in self._explored]:
                self._explore(new[0])
            elif all(sector.is_final for sector in self._live.values()):
                break
            else:
                size *= _GROWTH
        self._weigh()

    # The race

    def _label(self, numbers: Index) -> Label:
        return min(self._modes.orbit(numbers))

    def _enter(self, states: States) -> None:
        """Let a sector grow to the rough size, unless it drops out before."""
        label, size = self._label(states.numbers), _ROUGH // _GROWTH**2
        while is_live := _deepest(states)[0] <= self._ceiling:
            self._lower_ceiling(states)
            if size >= _ROUGH:
                break
            states = states.grown(size := size * _GROWTH + 2, self._truncation.amplitude)
        if label not in self._seen or states.estimates[0] < self._seen[label].estimates[0]:
            self._seen[label] = states
            if is_live:
                self._live[label] = _Sector(states)

    def _lower_ceiling(self, states: States) -> None:
        """The ground state surely lies below the variational energy."""
        share = _SHALLOWEST if len(states.space) >= _ROUGH else 0.0
        top = states.energies[0] + share * states.corrections[0] + self._reach
        self._ceiling = min(self._ceiling, top)

    def _likely(self) -> list[Label]:
        """Return the sectors that seem to be occupied, the lowest first."""
        lowest = {label: sector.states.estimates.min() for label, sector in self._live.items()}
        top = min(lowest.values()) + self._reach
        return sorted((label for label in lowest if lowest[label] <= top), key=lowest.__getitem__)

    def _lowest_of_each_moment(self) -> list[Label]:
        """Return the lowest sector for each direction of an Ising moment, occupied or not."""
        if not self._modes.has_two_moments:
            return []
        descending = sorted(self._seen, key=lambda label: -self._seen[label].estimates[0])
        by_sign = {np.sign(orbitals.moment_of(self._seen[label])): label for label in descending}
        return list(by_sign.values())

    def _explore(self, label: Label) -> None:
        """A sector that has dropped out gets a second start if it lies beside an occupied one."""
        self._explored.add(label)
        shell = [self._live[label].states if label in self._live else self._seen[label]]
        for distance in (1, 2):
            parents, reached = sorted(shell, key=lambda s: s.estimates[0]), dict[Label, None]()
            for parent in parents:
                for neighbour, groups, change in self._neighbours(parent):
                    is_due = distance == 1 and neighbour not in (*self._live, *reached)
                    if is_due or neighbour not in self._seen:
                        seeds = orbitals.stepped(parent, groups, change)
                        seeds = orbitals.with_lowest(parent.hamiltonian, seeds)
                        self._enter(States.in_seeds(parent.hamiltonian, seeds))
                    reached[neighbour] = None
            shell = [self._seen[neighbour] for neighbour in reached]

    def _neighbours(self, states: States) -> Iterator[tuple[Label, list[int], int]]:
        """Yield each sector with one electron more or less, and the groups that lead there."""
        modes, unit = self._modes, np.eye(len(self._modes.groups), dtype=int)
        for change in (1, -1):
            numbers, ways = states.numbers + change * unit, dict[Label, list[int]]()
            for group, sector in enumerate(modes.charges.reduced(numbers).tolist()):
                if 0 <= numbers[group, group] <= len(modes.groups[group]):
                    ways.setdefault(tuple(sector), []).append(group)
            for groups in ways.values():
                yield self._label(numbers[groups[0]]), groups, change

    def _advance(self, size: int) -> None:
        """Bring all sectors to a size, the lowest first, and drop what is then out of the race."""
        waiting = [label for label, s in self._live.items() if s.size < size and not s.is_final]
        waiting.sort(key=lambda label: self._live[label].states.estimates[0])
        for batch in [[label] for label in waiting] if size < _SHARED_FROM else [waiting]:
            self._drop()
            labels = [label for label in batch if label in self._live]
            stage = _Stage(size, self._ceiling, self._reach, self._T, self._truncation)
            parts = (partial(stage.advanced, self._live[label]) for label in labels)
            for label, sector in zip(labels, results_of(parts, shared=size >= _SHARED_FROM)):
                self._live[label] = sector
                self._lower_ceiling(sector.states)
            self._shorten_reach()
        self._drop()

    def _shorten_reach(self) -> None:
        """Keep only as many states as may be followed, but all of the lowest level."""
        estimates = np.sort(np.concatenate([s.states.estimates for s in self._live.values()]))
        if self._T and len(estimates) > (most := self._truncation.states):
            shorter = max(_INSIDE * (estimates[most] - estimates[0]), _ROUNDING * self._modes.scale)
            if shorter < self._reach:
                self._ceiling, self._reach = self._ceiling - self._reach + shorter, shorter
            if np.exp(-self._reach / self._T) > self._truncation.tail:
                raise TooManyStates

    def _drop(self) -> None:
        for label, sector in list(self._live.items()):
            if sector.is_complete and self._is_spare(sector.states):
                del self._live[label]
        # An estimate in a small set can be too low, so the best sector always stays.
        best = min(_deepest(sector.states).min() for sector in self._live.values())
        for label, sector in list(self._live.items()):
            (kept,) = (_deepest(sector.states) <= max(self._ceiling, best)).nonzero()
            if not len(kept):
                del self._live[label]
            elif (count := kept[-1] + 1) < len(sector.states):
                sector.states, sector.is_complete = sector.states.only(np.arange(count)), True

    def _is_spare(self, states: States) -> bool:
        """Tell whether all states belong to multiplets that a sector of larger Sz holds."""
        if not self._modes.isotropic or _copies(states).any():
            return False
        spin = abs(states.numbers @ self._modes.spins)
        return any(
            other.numbers.sum() == states.numbers.sum()
            and abs(other.numbers @ self._modes.spins) > spin
            and _deepest(other)[0] <= states.energies[0] + _ROUNDING * self._modes.scale
            for other in (sector.states for sector in self._live.values())
        )

    # The result

    def _weigh(self) -> None:
        sectors = [(sector.states, _copies(sector.states)) for sector in self._live.values()]
        if not any(copies.any() for _, copies in sectors):  # the set is too small to tell the spin
            sectors = [(states, copies + 1) for states, copies in sectors]
        ground, error = min(
            (estimate, -correction)
            for states, copies in sectors
            for estimate, correction in zip(states.estimates[copies > 0], states.corrections)
        )
        self.occupied: list[Occupied] = []
        most = self._truncation.determinants
        self.is_short_of_memory = any(len(states.space) >= most for states, _ in sectors)
        partition, count, sums = 0.0, 0.0, np.zeros(3)
        for states, copies in sectors:
            heights = states.estimates - ground
            heights[heights <= _DEGENERATE * (error - states.corrections)] = 0
            (kept,) = ((heights <= self._reach) & (copies > 0)).nonzero()
            if len(kept):
                weights = copies[kept] * (np.exp(-heights[kept] / self._T) if self._T else 1.0)
                levels = states.energies[kept], states.vectors[:, kept], weights
                known = states.cut, states.vectors, states.energies
                self.occupied.append(Occupied(states.space, states.numbers, *levels, *known))
                partition, count = partition + weights.sum(), count + copies[kept].sum()
                sums += np.array([heights, states.corrections, states.left_out])[:, kept] @ weights
        for sector in self.occupied:
            sector.weights[:] /= partition
        self.partition, self.free_energy = partition, ground - self._T * np.log(partition)
        self.energy = ground + sums[0] / partition
        self.correction, self.left_out = sums[1:] / partition
        # The states beyond the reach weigh less than if as many as are occupied lay at its end.
        self.tail = count * np.exp(-self._reach / self._T) / partition if self._T else 0.0
        if self.tail > self._truncation.tail:
            raise TooManyStates
        # The amplitude stands for the iterations, and for what the floor hides of the weight.
        self.error = float(
            _ERROR_BY_WEIGHT * self.left_out + self._truncation.amplitude + self.tail
        )


class _Stage(NamedTuple):
    """One round of the race, which any rank can run for a sector."""

    size: int
    ceiling: float
    reach: float
    T: float
    truncation: Truncation

    def advanced(self, sector: _Sector) -> _Sector:
        states, turned = sector.states, sector.turned
        if not turned or turned < _TURNED_AGAIN <= self.size:
            # At first the orbitals change so much that only the leading determinants carry over.
            for seeds in [len(states.space)] if turned else [_CARRIED * len(states)] * 2:
                states = self._grown(_in_natural_orbitals(states, seeds), self.size // _GROWTH)
            turned = self.size
        states = self._grown(states, self.size)
        is_complete = sector.is_complete
        while not is_complete and self._may_hide_more(states):
            count = len(states) + 1 + len(states) // 2
            if len(states) > self.truncation.states and self.T:
                break
            if count > _MOST_DEGENERATE:
                raise TooManyStates
            more = states.with_more(orbitals.beside(states, 16 * count), count)
            states, is_complete = self._grown(more, self.size), len(more) < count
        room = self._room(states, self.size)
        is_final = len(states.space) < room or room >= self.truncation.determinants
        if len(states.space) >= self.truncation.determinants:  # only a better choice can help
            states = states.grown(room, self.truncation.amplitude)
        return _Sector(states, self.size, turned, is_complete, is_final)

    def _may_hide_more(self, states: States) -> bool:
        ceiling = min(self.ceiling, states.estimates[0] + self.reach)
        return bool(states.estimates[-1] + _DEGENERATE * states.corrections[-1] <= ceiling)

    def _room(self, states: States, size: int) -> int:
        return min(int(size * len(states) ** 0.5), self.truncation.determinants)

    def _grown(self, states: States, size: int) -> States:
        """Select until the set has filled its room, or holds all amplitudes that count."""
        room, weights = self._room(states, size), 1.0
        if self.T and size > _ROUGH:
            heights = states.estimates - states.estimates.min()
            weights = np.maximum(np.exp(-heights / self.T), _LEAST_WEIGHT)
        least = min(self.truncation.amplitude, states.cut)
        while True:
            limit = min(room, 2 * _GROWTH * len(states.space) + _ROUGH // _GROWTH)
            before, states = states, states.grown(limit, least, weights)
            if len(states.space) >= room:
                return states
            if len(states.space) <= _SETTLED * len(before.space):
                # Many amplitudes just below the least one can add up to more than may be left out.
                excess = (weights * states.left_out).max() / self.truncation.weight
                if excess <= 1 or least < _LEAST_AMPLITUDE:
                    return states
                least /= max(excess, 2.1)


def _deepest(states: States) -> Real:
    multiple = _DEEPEST if len(states.space) >= _ROUGH else _DEEPEST_AT_FIRST
    return states.energies + multiple * states.corrections


def _copies(states: States) -> Real:
    """Return how many states each stands for. A multiplet counts where its Sz is largest."""
    modes = states.hamiltonian.modes
    copies = np.full(len(states), float(len(modes.orbit(states.numbers))))
    if not modes.isotropic:
        return copies
    spin = abs(states.numbers @ modes.spins)  # 2 Sz
    return copies * (states.raised_spins < (spin + 2) / 2) * (spin + 1) / (2 if spin else 1)


def _in_natural_orbitals(states: States, seeds: int) -> States:
    """Both bases are sorted by occupation, so the leading determinants stay good seeds."""
    density = states.space.slopes(states.vectors, states.vectors)[1] / len(states)
    hamiltonian = orbitals.natural(states.hamiltonian.modes, density)
    return States.in_seeds(hamiltonian, states.leading(seeds), len(states))
