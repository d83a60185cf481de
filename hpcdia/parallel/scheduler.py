"""Hands chains to whichever rank is free, longest first, and journals what comes back."""

from __future__ import annotations

import heapq
import itertools
import math
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue

from hpcdia.parallel.pool import Pool
from hpcdia.parallel.stop import Stop
from hpcdia.parallel.worker import SLICE_SECONDS, Chain, Report, Request, Worker
from hpcdia.storage.checkpoint import Journal
from hpcdia.storage.encoding import Evaluations, Finished

# With a slice and its overrun, a kill costs a rank about 3 s and one evaluation.
SAVE_SECONDS = 1.0
_WAKE_SECONDS = 0.1


class Scheduler:
    """`finished` fills up as the run goes; `remaining` is the estimated work left, in seconds."""

    def __init__(self, pool: Pool, journal: Journal, stop: Stop, chains: list[Chain]) -> None:
        self.finished: Finished = {}
        self.remaining = sum(chain.cost for chain in chains)
        self._pool = pool
        self._journal = journal
        self._stop = stop
        self._queue: list[tuple[float, int, Chain]] = []
        self._arrival = itertools.count()
        self._requests: deque[tuple[Chain, Request]] = deque()
        self._unanswered: dict[int, int] = {}  # by the id of the chain that waits
        self._slices = 0  # in progress
        self._handlers: dict[Future, Callable[..., None]] = {}
        self._done: SimpleQueue[Future] = SimpleQueue()
        for chain in chains:
            self._enqueue(chain)

    def run(self, save: Callable[[], None]) -> None:
        """Work until nothing is left or a stop is asked for. `save` is called every second."""
        next_save = time.monotonic() + SAVE_SECONDS
        self._hand_out()  # even if time is up already, so that every run gets somewhere
        try:
            while self._handlers:
                with suppress(Empty):
                    future = self._done.get(timeout=_WAKE_SECONDS)
                    self._handlers.pop(future)(self._pool.take(future))
                stopping = self._stop.asked()
                if not stopping:
                    self._hand_out()
                # Some launchers kill the ranks within a second of a TERM.
                if time.monotonic() >= next_save or (stopping and self._done.empty()):
                    save()
                    next_save = time.monotonic() + SAVE_SECONDS
        except BaseException:
            self._stop.ask("an error")
            raise
        finally:
            save()

    def _hand_out(self) -> None:
        while self._pool.idle and (self._requests or self._queue):
            if self._requests:
                self._start_evaluation(*self._requests.popleft())
            else:
                self._start_slice(self._next_chains())

    def _next_chains(self) -> list[Chain]:
        """Short chains go several at a time, while that leaves enough for the other ranks."""
        budget = min(SLICE_SECONDS, self.remaining / (4 * self._pool.size))
        most = math.ceil(len(self._queue) / self._pool.size)
        chains = [heapq.heappop(self._queue)[-1]]
        budget -= chains[0].cost
        while budget > 0 and len(chains) < most:
            chains.append(heapq.heappop(self._queue)[-1])
            budget -= chains[-1].cost
        return chains

    def _start_slice(self, chains: list[Chain]) -> None:
        cost = sum(chain.cost for chain in chains)
        self._slices += 1
        # Ranks that only help with evaluations count as idle, as they have no chain of their own.
        others_idle = len(self._queue) + len(self._unanswered) + self._slices < self._pool.size
        self._submit(partial(self._end_slice, cost), Worker.advance, chains, others_idle)

    def _end_slice(self, cost: float, report: Report) -> None:
        self._slices -= 1
        self._stop.ask(report.stop_reason)
        self.remaining += sum(chain.cost for chain in report.chains) - cost
        self.finished.update(report.finished)
        for target, rows in report.finished.items():
            self._journal.add_rows(target, rows)
        for chain in report.chains:
            self._record(chain)
            if chain.requests:
                self._unanswered[id(chain)] = len(chain.requests)
                self._requests.extend((chain, request) for request in chain.requests)
            else:
                self._enqueue(chain)

    def _start_evaluation(self, chain: Chain, request: Request) -> None:
        sites = chain.task.targets[0].sites
        self._submit(partial(self._end_evaluation, chain), Worker.evaluate, request, sites)

    def _end_evaluation(self, chain: Chain, answer: tuple[Evaluations, float]) -> None:
        value, seconds = answer
        chain.evaluations.update(value)
        chain.evaluation_seconds = min(chain.evaluation_seconds, seconds)
        self._record(chain)
        self._unanswered[id(chain)] -= 1
        if not self._unanswered[id(chain)]:
            del self._unanswered[id(chain)]
            chain.requests = ()
            self._enqueue(chain)

    def _submit(
        self, handler: Callable[..., None], method: Callable[..., object], *arguments: object
    ) -> None:
        future = self._pool.submit(method, *arguments)
        self._handlers[future] = handler
        future.add_done_callback(self._done.put)

    def _enqueue(self, chain: Chain) -> None:
        heapq.heappush(self._queue, (-chain.cost, next(self._arrival), chain))

    def _record(self, chain: Chain) -> None:
        if not chain.task_is_stored:
            self._journal.add_task(chain.task)
        if new := dict(itertools.islice(chain.evaluations.items(), chain.stored_evaluations, None)):
            self._journal.add_evaluations(chain.task, new)
        chain.task_is_stored, chain.stored_evaluations = True, len(chain.evaluations)
