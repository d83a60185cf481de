"""How many threads BLAS may use. Imports no numpy, so that it can act before numpy loads."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import lru_cache

LARGEST_SINGLE_THREADED = 6  # sites; more threads only slow such small matrices down

_BLAS_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS")
_USER_LIMITS = [
    int(value)
    for value in (os.environ.get(name, "") for name in (*_BLAS_VARIABLES, "OMP_NUM_THREADS"))
    if value.isdecimal() and int(value) > 0
]


def start_single_threaded() -> None:
    """Keep BLAS from starting a thread for every core as it loads, on every rank."""
    os.environ.update(dict.fromkeys(_BLAS_VARIABLES, "1"))


def own_cores() -> set[int]:
    """Return the cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


def share_of_cores(node: Sequence[set[int]] = ()) -> int:
    """Return this rank's share, given the cores of each rank on its node, itself included."""
    mine = own_cores()
    sharers = sum(not mine.isdisjoint(cores) for cores in node)
    return max(1, min([len(mine) // max(sharers, 1), *_USER_LIMITS]))


def fit_threads(sites: int, share: int) -> None:
    """Give BLAS the number of threads that suits a reference system of this size."""
    _set_threads(share if sites > LARGEST_SINGLE_THREADED else 1)


@lru_cache(maxsize=1)  # searching for the loaded libraries takes milliseconds
def _set_threads(count: int) -> None:
    from threadpoolctl import threadpool_limits

    threadpool_limits(count, user_api="blas")
