"""All ranks as one evaluator, for a search that has them to itself."""

from __future__ import annotations

import time
from collections.abc import Sequence

from hpcdia import scans
from hpcdia.errors import HpcdiaError
from hpcdia.parallel.messages import Answer, Evaluate
from hpcdia.parallel.pool import Pool
from hpcdia.parallel.stop import Stop
from hpcdia.parallel.worker import WORTH_SHARING_SECONDS
from hpcdia.potential.requests import Request
from hpcdia.scans.task import Setup

_WAKE_SECONDS = 0.1


class Team:
    """Each rank takes a request of a batch, and those that are left over take parts of them."""

    def __init__(self, pool: Pool, stop: Stop, setup: Setup, size: int) -> None:
        self._pool, self._stop, self._setup, self._size = pool, stop, setup, size
        self._seconds = 0.0  # what one evaluation took lately

    def __call__(self, requests: Sequence[Request]) -> list[list[float]]:
        ranks, start = self._pool.ranks, time.monotonic()
        is_worth_it = self._seconds * (len(requests) - 1) > WORTH_SHARING_SECONDS
        idle, unsent = list(ranks if is_worth_it else ranks[:1])[::-1], list(requests)[::-1]
        rounds = -(-len(requests) // len(idle))
        busy, answers = dict[int, int](), dict[int, list[float]]()
        while unsent or busy:
            while idle and unsent:
                rank = idle.pop()
                busy[rank] = len(requests) - len(unsent)
                spare = len(unsent) <= len(ranks) or not is_worth_it
                self._pool.send(rank, Evaluate(unsent.pop(), self._size, spare))
            for rank, reply in self._pool.receive(_WAKE_SECONDS):
                assert isinstance(reply, Answer)
                idle.append(rank)
                index = busy.pop(rank)
                answers.update((index, list(answer)) for answer in reply.evaluations.values())
            if self._stop.asked():
                raise HpcdiaError(f"stopped by {self._stop.reason}")
        self._seconds = (time.monotonic() - start) / max(rounds, 1)
        # A request that failed is repeated here, so that its error is raised in the search.
        return [
            answers.get(i) or scans.compute(request, self._setup)
            for i, request in enumerate(requests)
        ]
