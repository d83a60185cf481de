"""How many threads BLAS may use. Imports no numpy, so that it can act before numpy loads."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from importlib import import_module
from typing import Any

LARGEST_SINGLE_THREADED = 6  # sites over all orbitals; more threads only slow small matrices down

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
    """Give BLAS the number of threads that suits a reference system of so many sites in all."""
    is_large = sites > LARGEST_SINGLE_THREADED
    _blas(with_scipy=is_large).limit(limits=share if is_large else 1)


@contextmanager
def limited_threads(sites: int | None = None) -> Iterator[None]:
    """Use at most the threads that suit a size, and restore the user's setting afterwards.

    Without a size, the work inside may call `fit_threads` itself.
    """
    is_large = sites is None or sites > LARGEST_SINGLE_THREADED
    blas = _blas(with_scipy=is_large)
    allowed = [share_of_cores(), *(library["num_threads"] for library in blas.info())]
    with blas.limit(limits=min(allowed) if is_large else 1):
        yield


def _blas(*, with_scipy: bool) -> Any:
    """Return the loaded BLAS libraries. scipy has its own, but is slow to import."""
    if with_scipy:
        import_module("scipy.linalg")
    return _find_blas("scipy.linalg" in sys.modules)


@lru_cache(maxsize=1)  # the search takes milliseconds, and is repeated only once scipy has loaded
def _find_blas(_has_scipy: bool) -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
