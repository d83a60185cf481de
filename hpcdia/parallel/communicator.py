"""The ranks of a run. Rank 0 leads, and the others sleep until it calls them.

So all input is read and checked in one place, and an error there needs no agreement among ranks.
"""

from __future__ import annotations

import math
import os
import signal
import socket
import sys
import time
import traceback
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from hpcdia.numerics.threads import own_cores, share_of_cores
from hpcdia.parallel.launcher import find_launcher
from hpcdia.parallel.mpi_library import connect
from hpcdia.parallel.stop import Stop

Result = TypeVar("Result")

# A rank that blocks in MPI spins, so waiting ranks poll, and sleep ever longer in between.
_SHORTEST_SLEEP, _LONGEST_SLEEP = 2e-4, 3e-3


def delays(seconds: float = math.inf) -> Iterator[float]:
    """Yield the times to sleep between polls, until they add up to `seconds`."""
    delay = _SHORTEST_SLEEP
    while seconds > 0:
        yield delay
        seconds -= delay
        delay = min(1.5 * delay, _LONGEST_SLEEP)


def poll(look: Callable[[], Result]) -> Result:
    """Call `look` until it finds something, and return that."""
    sleeps = delays()
    while not (found := look()):
        time.sleep(next(sleeps))
    return found


class Communicator:
    """All ranks, as one of them sees them. `mpi` is mpi4py's communicator; None for one process."""

    def __init__(self, mpi: Any = None, stop: Stop | None = None) -> None:
        self.stop = stop or Stop()
        self.mpi = mpi
        self.rank: int = 0 if mpi is None else mpi.rank
        self.size: int = 1 if mpi is None else mpi.size
        self.threads = share_of_cores(self._cores_on_this_node())

    @classmethod
    def join(cls, stop: Stop | None = None) -> Communicator:
        """Meet the processes that were launched together with this one.

        If a `stop` is given, signals ask for it from now on. TERM stays fatal until MPI has
        started: no handler could run if that hangs, and there is nothing to save yet.
        """
        if stop:
            stop.listen(signal.SIGUSR1)
        launcher = find_launcher()
        mpi = None if launcher is None or launcher.size == 1 else connect(launcher)
        if stop:
            stop.listen(signal.SIGTERM, signal.SIGINT)
        return cls(mpi, stop)

    def close(self) -> None:
        """Free the communicator, since an MPI library allows only a few thousand of them."""
        if self.mpi is not None:
            self.mpi.Free()

    def lead(self, work: Callable[[], int]) -> int:
        """Return the exit status of `work` on rank 0. The others follow, and return 0.

        Launchers pass on the one status that is not 0. Some kill all ranks as soon as they see
        it, so only rank 0, which prints the message, may return it.
        """
        if self.rank == 0:
            try:
                return work()
            finally:
                self._broadcast(None)
        with self.guarded():
            while (call := self._broadcast(None)) is not None:
                function, arguments = call
                function(self, *arguments)
        return 0

    def call_others(self, function: Callable[..., object], *arguments: object) -> None:
        """From rank 0, start `function(communicator, *arguments)` on every other rank."""
        self._broadcast((function, arguments))

    def allgather(self, value: Result) -> list[Result]:
        """Return every rank's value, by rank."""
        if self.mpi is None:
            return [value]
        self._wait_for_all()
        return self.mpi.allgather(value)

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """End all ranks if this one fails at a place where the others would wait for ever."""
        try:
            yield
        except BaseException:
            if self.size > 1:
                traceback.print_exc()
                sys.stderr.flush()
                self.mpi.Abort(1)
                os._exit(1)  # MPICH's Abort can return before the launcher acts
            raise

    def _broadcast(self, value: object) -> Any:
        if self.mpi is None:
            return value
        self._wait_for_all()
        return self.mpi.bcast(value)

    def _wait_for_all(self) -> None:
        poll(self.mpi.Ibarrier().Test)

    def _cores_on_this_node(self) -> list[set[int]]:
        if self.mpi is None:
            return [own_cores()]
        # By name, since MPI sees no shared memory where that has been switched off.
        host = socket.gethostname()
        node = self.mpi.Split(zlib.crc32(host.encode()) >> 1)
        neighbours = node.allgather((host, own_cores()))
        node.Free()
        return [cores for name, cores in neighbours if name == host]
