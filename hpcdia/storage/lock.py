"""One run at a time on an output, on file systems that have no locks of their own.

The owner creates a file and touches it every second. If its time stamp stops changing, the run has
died. Only changes of the stamp count, so the clocks of the nodes need not agree.
"""

from __future__ import annotations

import json
import logging
import os
import socket
import threading
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

from hpcdia.errors import InputError
from hpcdia.storage.files import beside, writing

BEAT_SECONDS = 1.0
PATIENCE_SECONDS = 10.0

log = logging.getLogger(__name__)


class Lock:
    """A context in which this process alone may write `output` and its checkpoints."""

    def __init__(self, output: Path) -> None:
        self._output = output
        self._path = beside(output, ".lock")
        self._released = threading.Event()
        self._heartbeat = threading.Thread(target=self._beat, daemon=True)
        self._owner = {
            "host": socket.gethostname(),
            "pid": os.getpid(),
            "process_table": _process_table(),
            "born": _start_time(os.getpid()),
            "token": uuid.uuid4().hex,
        }

    def __enter__(self) -> Lock:
        with writing(self._output):
            while not self._create():
                self._remove_if_dead()
        self._heartbeat.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._released.set()
        self._heartbeat.join()
        with suppress(OSError):
            if self._is_ours():
                self._path.unlink()

    def confirm(self) -> None:
        """Raise InputError if this run stalled for so long that another has taken the lock."""
        with writing(self._output):
            if not self._is_ours():
                raise InputError(
                    f"this run has lost its lock {self._path}: it was removed, "
                    "or another run has taken over"
                )

    def _create(self) -> bool:
        try:
            self._path.touch(exist_ok=False)
        except FileExistsError:
            return False
        try:
            self._path.write_text(json.dumps(self._owner))
        except OSError:
            self._path.unlink()
            raise
        return True

    def _remove_if_dead(self) -> None:
        seen = self._read()
        if seen is None:
            return
        owner = seen[0]
        host = owner.get("host", "another node")
        if self._is_local(owner):
            alive = _start_time(owner["pid"]) == owner["born"]
        else:
            log.info("%s is locked by a run on %s; watching whether it lives", self._output, host)
            alive = self._changes(seen)
        now = self._read()
        if now is not None and alive:
            raise InputError(
                f"another run is writing {self._output} (process {owner.get('pid', '?')} on "
                f"{host}): wait for it, stop it, or choose another output with -o"
            )
        if now == seen:
            self._path.unlink(missing_ok=True)

    def _is_local(self, owner: dict[str, Any]) -> bool:
        here = (self._owner["host"], self._owner["process_table"])
        return bool(owner.get("born")) and (owner.get("host"), owner.get("process_table")) == here

    def _changes(self, seen: object) -> bool:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while time.monotonic() < deadline:
            time.sleep(BEAT_SECONDS / 4)
            if self._read() != seen:
                return True
        return False

    def _read(self) -> tuple[dict[str, Any], int] | None:
        """Return the owner and the stamp. Opening the file makes NFS drop what it has cached."""
        try:
            with open(self._path, "rb") as file:
                content, stamp = file.read(), os.fstat(file.fileno()).st_mtime_ns
        except FileNotFoundError:
            return None
        try:
            return dict(json.loads(content)), stamp
        except (ValueError, TypeError):  # its owner has yet to write it, or died first
            return {}, stamp

    def _is_ours(self) -> bool:
        seen = self._read()
        return seen is not None and seen[0] == self._owner

    def _beat(self) -> None:
        while not self._released.wait(BEAT_SECONDS):
            with suppress(OSError):
                if self._is_ours():
                    os.utime(self._path)


def _process_table() -> str | None:
    """Name the boot and the container, within which a process id means one process."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot} {os.readlink('/proc/self/ns/pid')}"
    except OSError:
        return None


def _start_time(pid: int) -> str | None:
    """Return the start time of a live process, which tells it from a later one with its id."""
    try:
        state, *fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return None
    return None if state in "ZX" else fields[18]
