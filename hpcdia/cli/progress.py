"""The progress of a run: a bar on a terminal, and plain lines in a batch log."""

from __future__ import annotations

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from hpcdia.parallel.run import Watcher

_FIRST_LINE_SECONDS = 5.0
_LONGEST_SILENCE_SECONDS = 300.0

log = logging.getLogger(__name__)


@contextmanager
def progress_display() -> Iterator[Watcher]:
    display = _Display()
    try:
        yield display.show
    finally:
        display.close()


class _Display:
    def __init__(self) -> None:
        self._start = time.monotonic()
        self._next_line = _FIRST_LINE_SECONDS
        self._bar: Any = None

    def show(self, done: int, total: int, fraction: float) -> None:
        elapsed = time.monotonic() - self._start
        fraction = min(max(fraction, 0.0), 1.0)
        text = f"{done} of {total} targets after {tqdm.format_interval(elapsed)}"
        if done == total:
            self.close()
            return
        if fraction > 0:
            text += f", about {tqdm.format_interval(elapsed * (1 / fraction - 1))} left"
        if sys.stderr.isatty():
            if self._bar is None:
                self._bar = tqdm(
                    total=1, leave=False, bar_format="{percentage:3.0f}% |{bar}| {desc}"
                )
            self._bar.n = fraction
            self._bar.set_description_str(text)
        elif elapsed >= self._next_line:
            log.info("%3.0f%%: %s", 100 * fraction, text)
            self._next_line = elapsed + min(elapsed / 2 + 2, _LONGEST_SILENCE_SECONDS)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
