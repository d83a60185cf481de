"""Totals of the time that a running program spends in chosen methods."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable


class Clocks:
    """`totals` holds, under each key, how far a clock has moved during the watched calls."""

    def __init__(self) -> None:
        self.totals: dict[str, float] = defaultdict(int)

    def watch(self, owner: type, name: str, key: str, clock: Callable[[], float]) -> None:
        method = getattr(owner, name)

        def timed(*arguments: object) -> object:
            start = clock()
            result = method(*arguments)
            self.totals[key] += clock() - start
            return result

        setattr(owner, name, timed)
