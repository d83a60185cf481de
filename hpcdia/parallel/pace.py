"""The share of a run that is done, from the time that its finished work really took.

Estimates can be off by a factor of 100, which depends on the sort of target. So the ratio of real
to estimated seconds is measured for each sort.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from hpcdia.parallel.messages import Chain

Sort = tuple[object, ...]
Costs = dict[Sort, float]

# Chains run from weak to strong coupling and get harder, so recent work counts most: the weight of
# the older halves whenever this share of a sort is done.
_HALF_LIFE = 0.05


def costs(chains: Iterable[Chain]) -> Costs:
    """Return the estimated seconds of some chains, by their sort."""
    found: Costs = {}
    for chain in chains:
        sort = _sort(chain)
        found[sort] = found.get(sort, 0.0) + chain.cost
    return found


def _sort(chain: Chain) -> Sort:
    """A chain may change its sort as it goes, since points and spectra share one."""
    first = chain.task.targets[0]
    return first.kind, first.sites, first.order


@dataclass
class _Record:
    total: float  # estimated seconds, as are the next three
    left: float
    guess: float  # the weight of the estimate against what is measured; at first, one target's
    done: float = 0.0
    took: float = 0.0  # real seconds for `done`, and for the steps that are under way
    stalled: float = 0.0  # real seconds since a step last ended


class Pace:
    def __init__(self, chains: list[Chain]) -> None:
        targets: Counter[Sort] = Counter()
        for chain in chains:
            targets[_sort(chain)] += len(chain.task.targets)
        self._records = {s: _Record(c, c, c / targets[s]) for s, c in costs(chains).items()}
        self._spent = 0.0

    def record(self, before: Costs, after: Costs, seconds: float) -> None:
        """Record that a rank took `seconds` to reduce its chains' cost from `before` to `after`."""
        self._spent += seconds
        for sort in after.keys() - before.keys():
            record = self._records.setdefault(sort, _Record(0.0, 0.0, after[sort]))
            record.total, record.left = record.total + after[sort], record.left + after[sort]
        # What has only passed to another sort is not done.
        fallen = {sort: max(cost - after.get(sort, 0.0), 0.0) for sort, cost in before.items()}
        net = max(sum(before.values()) - sum(after.values()), 0.0)
        done = {sort: drop and drop * net / sum(fallen.values()) for sort, drop in fallen.items()}
        shares = done if any(done.values()) else before
        for sort, cost in before.items():
            record = self._records[sort]
            kept = 0.5 ** (done[sort] / (_HALF_LIFE * record.total))
            record.guess *= kept
            record.left += after.get(sort, 0.0) - cost
            record.done = kept * record.done + done[sort]
            sort_seconds = seconds * shares[sort] / sum(shares.values())
            record.took = kept * record.took + sort_seconds
            record.stalled = 0.0 if done[sort] else record.stalled + sort_seconds

    def fraction(self) -> float:
        """Return the seconds spent, over those that the whole run will take."""
        records = self._records.values()
        if not self._spent:
            return 0.0
        # A sort that has not begun is taken to be as far off as the others are on average.
        usual = self._spent / sum(
            max(record.total - record.left, 0) + record.guess for record in records
        )
        left = 0.0
        for record in records:
            # A step that has overrun is likely to need as long again.
            left += max(
                max(record.left, 0) * (_ratio(record) if record.took else usual), record.stalled
            )
        return self._spent / (self._spent + left)


def _ratio(record: _Record) -> float:
    return (record.took + record.guess) / (record.done + record.guess)
