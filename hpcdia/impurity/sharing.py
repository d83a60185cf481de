"""The parts of one evaluation, and who computes them.

A part is a pure function with its arguments, and its result is the same in any process. Results
come back in the order of the parts, so sums over them do not depend on who helped.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache
from importlib import import_module
from typing import Any, Callable, TypeVar

# From so many modes on, the parts of an evaluation take longer than sending them to another rank.
SHARED_FROM = 20

Result = TypeVar("Result")
Part = Callable[[], Any]  # it can be pickled
# Returns results by the index of their part. A part that it leaves out is computed by the caller.
Helpers = Callable[[Sequence[Part]], dict[int, Any]]

_helpers: ContextVar[Helpers | None] = ContextVar("helpers", default=None)


@contextmanager
def helped_by(helpers: Helpers | None) -> Iterator[None]:
    """Offer the parts of this thread's large evaluations to some helpers."""
    token = _helpers.set(helpers)
    try:
        yield
    finally:
        _helpers.reset(token)


def results_of(parts: Iterable[Callable[[], Result]], *, shared: bool) -> Iterator[Result]:
    """Yield the result of each part. The longest ones should stand first."""
    parts, helpers = list(parts), _helpers.get()
    with helped_by(None):  # a part is not split again
        done = helpers(parts) if shared and helpers and len(parts) > 1 else {}
    for index, part in enumerate(parts):
        yield done.pop(index) if index in done else part()


def one_thread() -> AbstractContextManager[None]:
    """Keep BLAS to one thread, since its sums would otherwise depend on a rank's share of cores."""
    return _blas().limit(limits=1)


def reproducible(modes: int) -> AbstractContextManager[None]:
    """Return the context in which an evaluation has the same digits, shared or not."""
    return one_thread() if modes >= SHARED_FROM else nullcontext()


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    import_module("scipy.linalg")  # it brings a BLAS of its own
    return ThreadpoolController().select(user_api="blas")
