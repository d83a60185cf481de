"""What a rank does with the chains that it is given: it advances them for a slice of time.

A step can outlast many slices. It then pauses between two evaluations to report them, and to let
idle ranks compute part of a batch. Steps are deterministic, so after a stop or a kill the task and
its reported evaluations bring the search back to where it was.
"""

from __future__ import annotations

import pickle
import time
from array import array
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

from hpcdia import scans
from hpcdia.errors import HpcdiaError, InputError
from hpcdia.impurity.sharing import helped_by
from hpcdia.numerics.activity import activity, forget_steps
from hpcdia.numerics.threads import LARGEST_SINGLE_THREADED, fit_threads
from hpcdia.parallel.messages import (
    LARGEST_MESSAGE,
    Advance,
    Answer,
    Chain,
    Done,
    Evaluate,
    Offer,
    Order,
    OwnPart,
    Part,
    Pause,
    Reply,
    Report,
    Results,
    Resume,
)
from hpcdia.parallel.parts import packed, result_of
from hpcdia.parallel.stop import Stop
from hpcdia.potential.requests import Request
from hpcdia.scans.effort import all_sites
from hpcdia.scans.task import AUTO, Outcome, Setup
from hpcdia.storage.encoding import Finished, rows_to_json
from hpcdia.storage.failures import internal_status

SLICE_SECONDS = 1.0  # no step starts after this
OVERRUN_SECONDS = 0.5  # and one that goes on for longer than this afterwards pauses
WORTH_SHARING_SECONDS = 0.03  # a smaller gain is lost in the messages
_WORTH_THREADS_SECONDS = 0.1  # no evaluation of a single-threaded size takes this long
# Each rank reports once a slice. With more ranks than this the slices grow, so that rank 0 gets no
# more than so many reports a second.
_MOST_REPORTS = 200


def slice_seconds(ranks: int) -> float:
    return SLICE_SECONDS * max(ranks / _MOST_REPORTS, 1)


class Worker:
    """`receive` waits for the scheduler's next order, and `send` replies to it."""

    def __init__(
        self,
        setup: Setup,
        threads: int,
        stop: Stop,
        receive: Callable[[], Order],
        send: Callable[[Reply], None],
        ranks: int = 1,
    ) -> None:
        self._setup = setup
        self._threads = threads
        self._ranks = ranks
        self._stop = stop
        self._receive = receive
        self._send = send
        self._finished: Finished = {}  # since the last report
        self._waiting: list[Chain] = []  # the last is the next to take a step
        self._reported = 0  # evaluations of the present step that the scheduler has
        self._slice_end = 0.0
        self._has_evaluated = False  # in this slice
        self._others_idle = False

    def serve(self) -> None:
        """Follow orders for as long as there are any."""
        while True:
            order = self._begin_slice()
            assert isinstance(order, Advance)
            self._advance(order.chains)
            self._report(None)

    def _begin_slice(self) -> Advance | Resume:
        """Compute single requests and parts of them, until an order starts the next slice."""
        while not isinstance(order := self._receive(), (Advance, Resume)):
            if isinstance(order, Part):
                result = result_of(order.pickled, self._setup.lattice)
                self._send(Done(result if len(result or b"") <= LARGEST_MESSAGE else None))
                continue
            assert isinstance(order, Evaluate)
            fit_threads(order.size, self._threads)
            try:
                answers = {_key(order.request): self._evaluate(order.request, order.others_idle)}
            except Exception:
                answers = {}
            self._send(Answer(answers))
        self._slice_end = time.monotonic() + slice_seconds(self._ranks)
        self._has_evaluated = False
        self._others_idle = order.others_idle
        return order

    def _advance(self, chains: list[Chain]) -> None:
        """Take steps until the slice is over, or until idle ranks could take some of the chains."""
        self._waiting = chains[::-1]
        while self._waiting:
            chain = self._waiting.pop()
            outcome = self._step(chain)
            for target, rows in outcome.finished.items():
                self._finished[target] = rows_to_json(rows)
            self._waiting += [
                Chain(task, evaluation_seconds=chain.evaluation_seconds, is_stored=False)
                for task in reversed(outcome.following)
            ]
            fans_out = self._others_idle and len(outcome.following) > 1
            if fans_out or time.monotonic() >= self._slice_end or self._stop.asked():
                return

    def _step(self, chain: Chain) -> Outcome:
        self._reported = len(chain.evaluations)
        forget_steps()
        fit_threads(self._size(chain), self._threads)
        try:
            return scans.advance(chain.task, self._setup, lambda batch: self._answer(chain, batch))
        except MemoryError as error:  # not a property of the point, so do not store it as one
            raise InputError(
                f"a rank ran out of memory at sites = {chain.task.targets[0].sites or 'auto'}; "
                "--dry-run tells how much it needs"
            ) from error
        except HpcdiaError as error:
            return scans.failure(chain.task, str(error), self._setup)
        except Exception as error:
            return scans.failure(chain.task, internal_status(error), self._setup)

    def _answer(self, chain: Chain, requests: Sequence[Request]) -> list[list[float]]:
        known = chain.evaluations
        keys = [_key(request) for request in requests]
        missing = {key: request for key, request in zip(keys, requests) if key not in known}
        was_shared = False
        for key, request in list(missing.items()):
            is_late = time.monotonic() >= self._slice_end + OVERRUN_SECONDS or self._stop.asked()
            if self._has_evaluated and is_late:
                self._pause(chain, [])
            gain = chain.evaluation_seconds * (len(missing) - 1)
            if self._others_idle and gain > WORTH_SHARING_SECONDS and not was_shared:
                self._pause(chain, list(missing.values()))
                was_shared = True
            if key not in known:
                known[key] = self._compute(chain, request)
            del missing[key]
        return [list(known[key]) for key in keys]

    def _compute(self, chain: Chain, request: Request) -> list[float]:
        fit_threads(self._size(chain), self._threads)
        start = time.monotonic()
        answer = self._evaluate(request, self._others_idle)
        chain.evaluation_seconds = time.monotonic() - start
        self._has_evaluated = True
        return answer

    def _evaluate(self, request: Request, others_idle: bool) -> list[float]:
        with helped_by(self._share if others_idle else None):
            return scans.compute(request, self._setup)

    def _share(self, parts: Sequence[Callable[[], Any]]) -> dict[int, Any]:
        """Offer the parts of an evaluation, and return the results of those that succeeded."""
        offered, room, results = [], LARGEST_MESSAGE, {}
        for part in parts:
            pickled = packed(part, self._setup.lattice)
            if (room := room - len(pickled)) < 0:
                break
            offered.append(pickled)
        self._send(Offer(offered))
        while isinstance(order := self._receive(), OwnPart):
            with suppress(Exception):
                results[order.number] = parts[order.number]()
            self._send(Done(None))
        assert isinstance(order, Results)
        return {
            **results,
            **{index: pickle.loads(result) for index, result in order.pickled.items()},
        }

    def _pause(self, chain: Chain, requests: list[Request]) -> None:
        """Report the step's new evaluations, and wait for the answers to some requests."""
        new = dict(islice(chain.evaluations.items(), self._reported, None))
        chain.cost = chain.cost or scans.cost(chain.task, self._setup)
        shared = [Evaluate(request, self._size(chain)) for request in requests]
        self._report(Pause(replace(chain, evaluations=new), shared, activity()))
        order = self._begin_slice()
        assert isinstance(order, Resume)
        chain.evaluations.update(order.evaluations)
        chain.is_stored, self._reported = True, len(chain.evaluations)

    def _report(self, pause: Pause | None) -> None:
        for chain in self._waiting:
            chain.cost = chain.cost or scans.cost(chain.task, self._setup)
        self._send(Report(self._finished, self._waiting, pause, self._stop.reason))
        self._finished, self._waiting = {}, []

    def _size(self, chain: Chain) -> int:
        """Return the sites over all orbitals. With `sites: auto`, guess them from the timing."""
        sites = chain.task.targets[0].sites
        if sites == AUTO:
            return LARGEST_SINGLE_THREADED + (chain.evaluation_seconds > _WORTH_THREADS_SECONDS)
        return self._setup.lattice.orbitals * all_sites(sites, self._setup)


def _key(request: Request) -> str:
    """Return a key for a request. Unlike the tuple itself, it also matches if it holds a NaN."""
    return array("d", request).tobytes().hex()
