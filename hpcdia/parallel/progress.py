"""The progress of a run: a bar in a terminal or a notebook, and plain lines in a batch log."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from hpcdia.parallel.run import Watcher

_FIRST_LINE_SECONDS = 5.0
_LONGEST_SILENCE_SECONDS = 300.0
_SLACK = 0.03  # the estimated share jitters by this much
_MOST_ACTIVITIES = 2


@contextmanager
def progress_display() -> Iterator[Watcher]:
    display = _Display()
    try:
        yield display.show
    finally:
        display.close()


class _Bar(tqdm):
    """Plain text that redraws itself, which a notebook shows without any extension."""

    monitor_interval = 0  # tqdm would leave a thread behind


class _Display:
    def __init__(self) -> None:
        self._start = time.monotonic()
        self._next_line = _FIRST_LINE_SECONDS
        self._in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
        self._bar: _Bar | None = None
        self._share = 0.0

    def show(self, done: int, total: int, fraction: float, activities: list[str]) -> None:
        """The share that is shown never falls. While the estimate lies below it, none is given."""
        elapsed = time.monotonic() - self._start
        fraction = 1.0 if done == total else min(max(fraction, 0.0), 1.0)
        text = f"{done} of {total} targets after {tqdm.format_interval(elapsed)}"
        left = elapsed * (1 / fraction - 1) if fraction > 1e-6 else 0.0
        if fraction < self._share - _SLACK:
            text += ", slower than estimated"
        elif left:
            # The last steps have no others to measure them by.
            bound = "at least" if total - done <= len(activities) else "about"
            text += f", {bound} {tqdm.format_interval(left)} left"
        fraction = self._share = max(self._share, fraction)
        text += "".join(f"; {activity}" for activity in activities[:_MOST_ACTIVITIES])
        if len(activities) > _MOST_ACTIVITIES:
            text += f"; and {len(activities) - _MOST_ACTIVITIES} more"
        if self._in_notebook or sys.stderr.isatty():
            self._draw(fraction, text)
        elif elapsed >= self._next_line and done < total:
            print(f"hpcdia: {100 * fraction:3.0f}%: {text}", file=sys.stderr, flush=True)
            self._next_line = elapsed + min(elapsed / 2 + 2, _LONGEST_SILENCE_SECONDS)
        if done == total:
            self.close()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def _draw(self, fraction: float, text: str) -> None:
        if self._bar is None:
            layout = "{percentage:3.0f}% |{bar:10}| {desc}"
            self._bar = _Bar(total=1, leave=self._in_notebook, bar_format=layout)
        self._bar.n = fraction
        self._bar.set_description_str(text)
