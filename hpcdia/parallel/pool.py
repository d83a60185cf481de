"""All ranks as one pool of workers. Each is addressed by rank, since a paused step stays there.

Every worker is a thread. The main thread of its rank makes all MPI calls, and so can end the work
in the middle of a long evaluation.
"""

from __future__ import annotations

import ctypes
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any

from hpcdia.errors import HpcdiaError
from hpcdia.parallel.communicator import Communicator, delays, poll
from hpcdia.parallel.dealer import Dealer
from hpcdia.parallel.messages import Answer, Order, Reply, Report
from hpcdia.parallel.worker import Worker
from hpcdia.scans.task import Setup

# With more ranks, rank 0 only schedules: computing too would slow the scheduler by more than one
# rank gains.
MOST_RANKS_WITH_COMPUTING_ROOT = 64

_TAG = 7001  # of orders and replies
_LISTEN_SECONDS = 0.1  # how often a rank that computes looks for the end of the run


class _WorkerThread(threading.Thread):
    """An error that ends the worker takes the place of its reply."""

    def __init__(self, communicator: Communicator, setup: Setup) -> None:
        super().__init__(daemon=True)
        self.orders: SimpleQueue[Order | None] = SimpleQueue()
        self.replies: SimpleQueue[Reply | Exception] = SimpleQueue()
        threads, stop = communicator.threads, communicator.stop
        self._worker = Worker(
            setup, threads, stop, self._next_order, self.replies.put, communicator.size
        )
        self._is_working = False
        self.start()

    def run(self) -> None:
        try:
            self._worker.serve()
        except SystemExit:  # from `end`
            self._is_working = False
        except HpcdiaError as error:
            self.replies.put(error)
        except Exception:
            self.replies.put(RuntimeError(f"a worker failed:\n{traceback.format_exc()}"))

    def end(self) -> None:
        """Unwind the worker, as Ctrl-C unwinds a main thread: after the present call into C."""
        self.orders.put(None)
        while self.is_alive():
            if self._is_working:
                thread, exception = ctypes.c_ulong(self.ident or 0), ctypes.py_object(SystemExit)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, exception)
            self.join(1)

    def _next_order(self) -> Order:
        self._is_working = False
        if (order := self.orders.get()) is None:
            raise SystemExit
        self._is_working = True
        return order


class Pool:
    """Rank 0's view of the workers. A worker gets no new order before it has replied."""

    def __init__(self, communicator: Communicator, setup: Setup) -> None:
        self.ranks = range(communicator.size > MOST_RANKS_WITH_COMPUTING_ROOT, communicator.size)
        self._mpi = communicator.mpi
        self._others = range(1, communicator.size)
        self._own = _WorkerThread(communicator, setup)
        self._in_transit: list[Any] = []
        self._dealer = Dealer(self.ranks, self._post)

    def send(self, rank: int, order: Order) -> None:
        self._dealer.send(rank, order)

    def receive(self, seconds: float) -> Iterator[tuple[int, Report | Answer]]:
        """Yield the ranks that have replied, with their replies. Wait for one at most so long."""
        # Only now, since a rank that has just replied may have had an order of its own.
        self._dealer.deal()
        for delay in delays(seconds) if self._others else [seconds]:
            arrived = list(self._from_others())
            with suppress(Empty):
                arrived.append((0, self._own.replies.get(timeout=0 if arrived else delay)))
            if arrived:
                break
        for rank, reply in arrived:
            if not (isinstance(reply, Exception) or self._dealer.takes(rank, reply)):
                yield rank, reply
        for _, reply in arrived:
            if isinstance(reply, Exception):
                raise reply

    def close(self) -> None:
        """End all workers. Each other rank confirms with None, after any reply that was due."""
        for rank in self._others:
            self._post(rank, None)
        self._own.end()
        working = set(self._others)
        while working:
            arrived = poll(lambda: list(self._from_others()))
            working -= {rank for rank, reply in arrived if reply is None}
        for request in self._in_transit:
            request.wait()

    def _post(self, rank: int, order: Order | None) -> None:
        if rank == 0:
            self._own.orders.put(order)
        else:
            self._in_transit.append(self._mpi.isend(order, rank, _TAG))

    def _from_others(self) -> Iterator[tuple[int, Any]]:
        self._in_transit = [request for request in self._in_transit if not request.Test()]
        while self._others and (message := self._mpi.improbe(tag=_TAG)):
            yield message.recv()


@contextmanager
def open_pool(communicator: Communicator, setup: Setup) -> Iterator[Pool]:
    """From rank 0, put all ranks to work until the context ends. Each gets the band only once."""
    with communicator.guarded():
        communicator.call_others(_relay, setup)
        pool = Pool(communicator, setup)
    try:
        yield pool
    finally:
        with communicator.guarded():
            pool.close()


def _relay(communicator: Communicator, setup: Setup) -> None:
    """Pass rank 0's orders to this rank's worker and its replies back, until the order is None."""
    mpi, worker = communicator.mpi, _WorkerThread(communicator, setup)
    while (order := poll(lambda: mpi.improbe(0, _TAG)).recv()) is not None:
        worker.orders.put(order)
        while not mpi.iprobe(0, _TAG):
            with suppress(Empty):
                mpi.send((mpi.rank, worker.replies.get(timeout=_LISTEN_SECONDS)), 0, _TAG)
                break
    worker.end()
    mpi.send((mpi.rank, None), 0, _TAG)
