"""The request to stop early, from a signal or from the clock."""

from __future__ import annotations

import math
import signal
import time
from types import FrameType

MAX_TIME = "--max-time"


class Stop:
    """`reason` is None until a stop is asked for."""

    def __init__(self, max_seconds: float = math.inf) -> None:
        self.reason: str | None = None
        self._deadline = time.monotonic() + max_seconds

    def listen(self, *signals: signal.Signals) -> None:
        """Take these signals as the request. A second Ctrl-C kills."""
        for number in signals:
            signal.signal(number, self._on_signal)

    def ask(self, reason: str | None) -> None:
        """Record a reason to stop, unless there is one already."""
        self.reason = self.reason or reason

    def asked(self) -> bool:
        if time.monotonic() >= self._deadline:
            self.ask(MAX_TIME)
        return self.reason is not None

    def _on_signal(self, number: int, _frame: FrameType | None) -> None:
        self.ask(signal.Signals(number).name)
        if number == signal.SIGINT:
            signal.signal(number, signal.SIG_DFL)
