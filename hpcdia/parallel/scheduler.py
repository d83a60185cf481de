"""Hands chains to whichever rank is free, longest first, and journals what comes back."""

from __future__ import annotations

import heapq
import itertools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from hpcdia.parallel.messages import Advance, Answer, Chain, Evaluate, Order, Report, Resume
from hpcdia.parallel.pace import Costs, Pace, costs
from hpcdia.parallel.pool import Pool
from hpcdia.parallel.stop import MAX_TIME, Stop
from hpcdia.parallel.worker import slice_seconds
from hpcdia.scans.task import Task
from hpcdia.storage.checkpoint import Journal
from hpcdia.storage.encoding import Evaluations, Finished

# Counting a slice and its overrun, a kill loses about 3 s and one evaluation on each rank.
SAVE_SECONDS = 1.0
GRACE_SECONDS = 5.0  # after a stop, an evaluation that needs longer than this is given up
_WAKE_SECONDS = 0.1


@dataclass
class _PausedStep:
    """A step that waits on its rank for the answers to a batch of requests."""

    task: Task
    unsent: list[Evaluate]
    unanswered: int
    answers: Evaluations = field(default_factory=dict)


class Scheduler:
    """`finished` fills up as the run goes, and `pace` tells how far it has come."""

    def __init__(self, pool: Pool, journal: Journal, stop: Stop, chains: list[Chain]) -> None:
        self.finished: Finished = {}
        self.pace = Pace(chains)
        self.activities: dict[int, str] = {}  # of the long steps, by rank, the oldest first
        self._remaining = sum(chain.cost for chain in chains)  # estimated seconds
        self._pool = pool
        self._journal = journal
        self._stop = stop
        self._queue: list[tuple[float, int, Chain]] = []
        self._arrival = itertools.count()
        self._idle = list(reversed(pool.ranks))  # these hold no chain; the last gets work first
        self._busy: set[int] = set()  # these have an order and have not yet replied
        self._held: dict[int, Costs] = {}  # rank → the cost of the chains that it holds
        self._since: dict[int, float] = {}  # rank → when it got them, or last reported on them
        self._paused: dict[int, _PausedStep] = {}  # by the rank that holds the step
        self._helping: dict[int, _PausedStep] = {}  # by the rank that computes a request of it
        self._has_progressed = False
        for chain in chains:
            self._enqueue(chain)

    def run(self, save: Callable[[], None]) -> None:
        """Work until nothing is left or a stop is asked for. `save` is called every second."""
        next_save, give_up = time.monotonic() + SAVE_SECONDS, math.inf
        self._hand_out()  # even if time is up already, so that every run makes progress
        try:
            while self._busy and time.monotonic() < give_up:
                self._take_replies()
                stopping = self._stop.asked()
                if not stopping:
                    self._hand_out()
                elif self._has_progressed or self._stop.reason != MAX_TIME:
                    give_up = min(give_up, time.monotonic() + GRACE_SECONDS)
                # Some launchers kill the ranks within a second of a TERM.
                if stopping or time.monotonic() >= next_save:
                    save()
                    next_save = time.monotonic() + SAVE_SECONDS
        finally:
            save()

    def _take_replies(self) -> None:
        for rank, reply in self._pool.receive(_WAKE_SECONDS):
            self._busy.remove(rank)
            self._has_progressed = True
            if isinstance(reply, Answer):
                self._take_answer(rank, reply)
            else:
                self._take_report(rank, reply)
            if rank not in self._held:
                self._idle.append(rank)

    def _take_answer(self, rank: int, answer: Answer) -> None:
        step = self._helping.pop(rank)
        step.answers.update(answer.evaluations)
        step.unanswered -= 1
        self._journal.add_evaluations(step.task, answer.evaluations)

    def _take_report(self, rank: int, report: Report) -> None:
        self._stop.ask(report.stop_reason)
        self.finished.update(report.finished)
        for target, rows in report.finished.items():
            self._journal.add_rows(target, rows)
        before, now = self._held.pop(rank), time.monotonic()
        unfinished = [*report.chains, *([report.pause.chain] if report.pause else [])]
        self.pace.record(before, costs(unfinished), now - self._since[rank])
        self._since[rank] = now
        self._remaining -= sum(before.values())
        for chain in report.chains:
            self._record(chain)
            self._enqueue(chain)
        if report.finished or not report.pause:
            self.activities.pop(rank, None)
        if report.pause:
            chain, shared, self.activities[rank] = report.pause
            self._record(chain)
            self._journal.add_evaluations(chain.task, chain.evaluations)
            self._held[rank] = costs([chain])
            self._paused[rank] = _PausedStep(chain.task, shared, len(shared))

    def _record(self, chain: Chain) -> None:
        self._remaining += chain.cost
        if not chain.is_stored:
            self._journal.add_task(chain.task)
            chain.is_stored = True

    def _hand_out(self) -> None:
        """Give idle ranks chains first, and only then the requests of other ranks' paused steps."""
        while self._idle and self._queue:
            rank, chains = self._idle.pop(), self._next_chains()
            self._held[rank], self._since[rank] = costs(chains), time.monotonic()
            self._send(rank, Advance(chains, self._has_spare_ranks()))
        for rank, step in list(self._paused.items()):
            if rank not in self._busy and step.unsent:
                self._send_request(rank, step)
            elif not step.unanswered:
                del self._paused[rank]
                self._send(rank, Resume(step.answers, self._has_spare_ranks()))
            while self._idle and step.unsent:
                self._send_request(self._idle.pop(), step)

    def _has_spare_ranks(self) -> bool:
        return len(self._queue) + len(self._held) < len(self._pool.ranks)

    def _next_chains(self) -> list[Chain]:
        """Short chains go several at a time, while that leaves enough for the other ranks."""
        ranks = len(self._pool.ranks)
        budget = min(slice_seconds(ranks), self._remaining / (4 * ranks))
        most = math.ceil(len(self._queue) / ranks)
        chains = [heapq.heappop(self._queue)[-1]]
        budget -= chains[0].cost
        while budget > 0 and len(chains) < most:
            chains.append(heapq.heappop(self._queue)[-1])
            budget -= chains[-1].cost
        return chains

    def _send_request(self, rank: int, step: _PausedStep) -> None:
        self._helping[rank] = step
        order = step.unsent.pop()
        self._send(rank, order._replace(others_idle=len(self._idle) > len(step.unsent)))

    def _send(self, rank: int, order: Order) -> None:
        self._busy.add(rank)
        self._pool.send(rank, order)

    def _enqueue(self, chain: Chain) -> None:
        heapq.heappush(self._queue, (-chain.cost, next(self._arrival), chain))
