"""One point on all ranks: rank 0 searches, and all of them share its evaluations."""

from __future__ import annotations

import logging
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from hpcdia.numerics.activity import activity, forget_steps
from hpcdia.potential.requests import Evaluator, Request, direct
from hpcdia.scans.task import Setup

if TYPE_CHECKING:
    from hpcdia.parallel.communicator import Communicator

Result = TypeVar("Result")
Tally = Callable[[int, str], None]  # takes the number of evaluations so far, and the activity

_QUIET_SECONDS = 3.0  # before a terminal shows progress
_FIRST_LINE_SECONDS = 20.0  # before a log does; each further line waits twice as long
_LONGEST_SILENCE_SECONDS = 300.0
_TALLY_SECONDS = 0.5

log = logging.getLogger(__name__)


def search_on_ranks(
    ranks: int | None, setup: Setup, size: int, search: Callable[[Evaluator], Result]
) -> Result:
    """Return the result of a search in this process, or on so many new ranks.

    `size` counts the sites of all orbitals.
    """
    with progress_display(_FIRST_LINE_SECONDS) as tally:
        if (ranks or 1) == 1:
            return search(_counted(direct(setup.lattice), tally))
        from hpcdia.parallel.spawn import run_on_ranks

        work = partial(search_together, setup=setup, size=size, search=search)
        return run_on_ranks(ranks or 1, work, None, tally)


def search_together(
    communicator: Communicator,
    setup: Setup,
    size: int,
    search: Callable[[Evaluator], Result],
    watch: Tally,
) -> Result:
    """From rank 0, return the result of a search."""
    if communicator.size == 1:
        return search(_counted(direct(setup.lattice), watch))
    from hpcdia.parallel.pool import open_pool
    from hpcdia.parallel.team import Team

    with open_pool(communicator, setup) as pool:
        return search(_counted(Team(pool, communicator.stop, setup, size), watch))


def _counted(evaluate: Evaluator, tally: Tally) -> Evaluator:
    count, due = 0, 0.0
    forget_steps()

    def counting(requests: Sequence[Request]) -> list[list[float]]:
        nonlocal count, due
        answers = evaluate(requests)
        count += len(answers)
        if time.monotonic() >= due:
            due = time.monotonic() + _TALLY_SECONDS
            tally(count, activity())
        return answers

    return counting


@contextmanager
def progress_display(quiet: float = _QUIET_SECONDS) -> Iterator[Tally]:
    """Show the count of evaluations after some `quiet` seconds. Their total is not known."""
    start, shown, due = time.monotonic(), "", _FIRST_LINE_SECONDS
    redraws = type(sys.stderr).__module__.startswith("ipykernel") or (
        sys.stderr is not None and sys.stderr.isatty()
    )

    def show(count: int, doing: str) -> None:
        nonlocal shown, due
        elapsed = time.monotonic() - start
        text = f"searching: {count} evaluations of the functional in {elapsed:.0f} s"
        text += f"; {doing}" if doing else ""
        if redraws and elapsed >= quiet:
            shown = text.ljust(len(shown))
            print(f"\r{shown}", end="", file=sys.stderr, flush=True)
        elif elapsed >= due:
            due = elapsed + min(elapsed, _LONGEST_SILENCE_SECONDS)
            log.info("%s", text)

    try:
        yield show
    finally:
        if shown:
            print(f"\r{' ' * len(shown)}\r", end="", file=sys.stderr, flush=True)
