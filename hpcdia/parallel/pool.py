"""All ranks as one pool of workers. Rank 0 takes part through a thread beside its scheduler."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any

from hpcdia.parallel.communicator import POLL_SECONDS, Communicator
from hpcdia.parallel.worker import Worker
from hpcdia.scans.task import Setup

# With more ranks, a scheduler that shares its interpreter would cost more than one rank gives.
MOST_RANKS_WITH_COMPUTING_ROOT = 64

_worker: Worker  # this rank's; the band is sent to it once, and not with every task


class Pool:
    """Runs methods of `Worker`, no more at a time than there are workers."""

    def __init__(self, executors: list[Executor]) -> None:
        """`executors` has one entry for each worker; the last is the first to get work."""
        self.size = len(executors)
        self._free = executors
        self._busy: dict[Future, Executor] = {}

    @property
    def idle(self) -> int:
        return len(self._free)

    def submit(self, method: Callable[..., object], *arguments: object) -> Future:
        executor = self._free.pop()
        future = executor.submit(_call, method, *arguments)
        self._busy[future] = executor
        return future

    def take(self, future: Future) -> Any:
        """Return the result of a finished call, or raise its error, and free its worker."""
        self._free.append(self._busy.pop(future))
        return future.result()


@contextmanager
def open_pool(communicator: Communicator, setup: Setup) -> Iterator[Pool]:
    """From rank 0, put all ranks to work until the context ends."""
    with ExitStack() as stack:
        executors: list[Executor] = []
        _create_worker(communicator, setup)
        if communicator.size > 1:
            with communicator.guarded():
                communicator.call_others(_serve, setup)
                executors += [stack.enter_context(_mpi_executor(communicator))] * (
                    communicator.size - 1
                )
        if communicator.size <= MOST_RANKS_WITH_COMPUTING_ROOT:
            executors.append(stack.enter_context(ThreadPoolExecutor(1)))
        yield Pool(executors)


def _serve(communicator: Communicator, setup: Setup) -> None:
    _create_worker(communicator, setup)
    with _mpi_executor(communicator):
        pass  # entering it serves rank 0, until that leaves its own context


def _create_worker(communicator: Communicator, setup: Setup) -> None:
    global _worker
    _worker = Worker(setup, communicator.threads, communicator.stop)


def _call(method: Callable[..., object], *arguments: object) -> object:
    return method(_worker, *arguments)


def _mpi_executor(communicator: Communicator) -> Any:
    from mpi4py.futures import MPICommExecutor

    return MPICommExecutor(communicator.mpi, backoff=POLL_SECONDS)
