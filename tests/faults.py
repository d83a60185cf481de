"""The real `hpcdia` command with faults put in, and with a log of the work that each rank does.

    python faults.py '{"delay": 0.01}' run job.yaml

The first argument holds the fields of `Faults`.
"""

from __future__ import annotations

import builtins
import json
import os
import signal
import sys
import time
from dataclasses import dataclass
from itertools import count

from hpcdia.cli import main
from hpcdia.numerics.threads import start_single_threaded
from hpcdia.parallel.launcher import find_launcher


@dataclass
class Faults:
    log: str = os.devnull
    delay: float = 0.0  # seconds of sleep in each evaluation
    delay_while: str = "."  # for as long as this file exists
    stall_at_evaluation: int = 0  # this one never ends
    tick: float = 0.5  # seconds in a slice, and between saves
    kill_at_evaluation: int = 0
    kill_at_part: int = 0  # of those that a rank computes for another
    kill_near_critical: int = 0  # counts only the search for it, and the last steps to it
    kill_in_write: int = 0  # the file is left half written
    kill_writing: str = ""  # count only writes of files with this suffix
    kill_once_stored: int = 0  # targets
    error: str = ""  # an exception, built in or hpcdia's, raised in the step ...
    error_at_U: float | None = None  # ... that would finish this U,
    error_in_share: bool = False  # ... or as rank 1 packs its share of the result file
    long_lists: bool = False  # each bath is repeated 22 U times
    release: str = ""  # the version that hpcdia takes itself for


def install(faults: Faults) -> None:
    from hpcdia import _version

    _version.__version__ = faults.release or _version.__version__

    from hpcdia import errors, scans
    from hpcdia.parallel import collect, scheduler, worker

    worker.SLICE_SECONDS = worker.OVERRUN_SECONDS = scheduler.SAVE_SECONDS = faults.tick
    if faults.stall_at_evaluation:
        scheduler.GRACE_SECONDS = faults.tick
    launcher = find_launcher()
    rank = launcher.rank if launcher else 0
    log = os.open(faults.log, os.O_WRONLY | os.O_APPEND | os.O_CREAT)
    advance, compute, replace = scans.advance, scans.compute, os.replace
    evaluations, critical_evaluations, writes = count(1), count(1), count(1)
    parts, result_of, near_critical = count(1), worker.result_of, False

    def note(event, subject):
        os.write(log, json.dumps([event, rank, subject]).encode() + b"\n")

    def die():
        note("killed", None)
        os.kill(os.getpid(), signal.SIGKILL)

    def fail(*_):
        raise getattr(errors if hasattr(errors, faults.error) else builtins, faults.error)(
            "put in by the test"
        )

    def watched_advance(task, setup, evaluate):
        nonlocal near_critical
        near_critical = any(target.T is None for target in task.targets)
        note("began", task.targets[0])
        outcome = advance(task, setup, evaluate)
        for target in outcome.finished:
            if faults.error_at_U is not None and faults.error_at_U == target.U:
                fail()
            for row in outcome.finished[target]["points"] if faults.long_lists else ():
                row["eps"] *= int(22 * target.U)
            note("finished", target)
        return outcome

    def watched_compute(request, setup):
        number = next(evaluations)
        if number == faults.kill_at_evaluation:
            die()
        if number == faults.stall_at_evaluation:
            note("stalled", None)
            while True:
                time.sleep(0.05)
        if near_critical and next(critical_evaluations) == faults.kill_near_critical:
            die()
        if faults.delay and os.path.exists(faults.delay_while):
            time.sleep(faults.delay)
        note("evaluated", request)
        return compute(request, setup)

    def watched_part(*part):
        if next(parts) == faults.kill_at_part:
            die()
        result = result_of(*part)
        note("helped", result is not None)
        return result

    def watched_replace(draft, path):
        if str(path).endswith(faults.kill_writing) and next(writes) == faults.kill_in_write:
            os.truncate(draft, os.path.getsize(draft) // 2)
            die()
        replace(draft, path)
        if (
            faults.kill_once_stored
            and path.read_bytes().count(b"\trows\t") >= faults.kill_once_stored
        ):
            die()

    scans.advance, scans.compute, os.replace = watched_advance, watched_compute, watched_replace
    worker.result_of = watched_part
    if faults.error_in_share and rank == 1:
        collect.pack = fail


if __name__ == "__main__":
    start_single_threaded()
    install(Faults(**json.loads(sys.argv[1])))
    sys.exit(main(sys.argv[2:]))
