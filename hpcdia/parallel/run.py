"""A run from end to end, as rank 0 sees it: lock, resume, compute, collect."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable
from pathlib import Path

from hpcdia.errors import HpcdiaError, InputError
from hpcdia.job.reader import Job
from hpcdia.parallel.collect import collect
from hpcdia.parallel.communicator import Communicator
from hpcdia.parallel.pool import open_pool
from hpcdia.parallel.resume import Plan, make_plan
from hpcdia.parallel.scheduler import Scheduler
from hpcdia.storage.checkpoint import Checkpoint
from hpcdia.storage.failures import merge
from hpcdia.storage.files import writing
from hpcdia.storage.lock import Lock

# Targets stored, targets in all, the estimated fraction of this run's work that is done, and what
# each long step is doing.
Watcher = Callable[[int, int, float, list[str]], None]

log = logging.getLogger(__name__)


class Stopped(HpcdiaError):
    """The run ended early with a checkpoint."""

    exit_status = 75


def run_job(
    communicator: Communicator,
    job: Job,
    output: Path,
    *,
    restart: bool = False,
    retry: bool = False,
    watch: Watcher = lambda *_: None,
) -> None:
    """Bring `output` up to date with the job, or raise Stopped."""
    check_output(output, job)
    shown, output = output, output.resolve()
    checkpoint = Checkpoint(output)
    with Lock(output) as lock:
        plan = make_plan(job, output, restart=restart, retry=retry, mend=True)
        if plan.discards:
            checkpoint.remove()
            with writing(output):
                output.unlink(missing_ok=True)
        if plan.written:
            log.info("%s is already complete: nothing to do", shown)
        else:
            _compute(communicator, job, plan, checkpoint, lock, watch)
            lock.confirm()
            collect(communicator, output, plan.description, plan.finished)
            log.info("wrote %s", shown)
        checkpoint.remove()


def check_output(output: Path, job: Job) -> None:
    """Raise InputError if the results could not go there."""
    if os.path.isdir(output):
        raise InputError(f"the output {output} is a folder: give the name of a file in it")
    folder = output.resolve().parent
    if not os.path.isdir(folder):
        raise InputError(f"cannot write {output}: the folder {folder} does not exist")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"cannot write {output}: the folder {folder} is not writable")
    if not os.path.exists(output):
        return
    if not output.is_file() or (os.path.exists(job.path) and output.samefile(job.path)):
        raise InputError(f"the output {output} is the job file itself, or not an ordinary file")


def _compute(
    communicator: Communicator,
    job: Job,
    plan: Plan,
    checkpoint: Checkpoint,
    lock: Lock,
    watch: Watcher,
) -> None:
    """Add the missing rows to `plan.finished`."""
    total = len(plan.description.targets)
    open_targets = plan.open_targets
    before = total - len(open_targets)
    journal = checkpoint.begin(plan.description)
    for target in plan.retries:
        journal.add_retry(target)
    journal.save()
    log.info(
        "%s: %d targets to compute on %d rank%s%s",
        job.path,
        total - before,
        communicator.size,
        "s" if communicator.size > 1 else "",
        f", resuming with {before} stored" if before else "",
    )
    if unwanted := len(plan.finished) - sum(t in plan.finished for t in plan.description.targets):
        log.warning(
            "%d stored targets are no longer in the job: they leave the tables, "
            "but stay in the file for a job that asks for them again",
            unwanted,
        )
    with open_pool(communicator, plan.setup) as pool:
        scheduler = Scheduler(pool, journal, communicator.stop, plan.chains)

        def save() -> None:
            lock.confirm()
            journal.save()
            activities = list(filter(None, scheduler.activities.values()))
            watch(before + len(scheduler.finished), total, scheduler.pace.fraction(), activities)

        scheduler.run(save)
    merge(plan.finished, scheduler.finished)
    done = before + sum(target in scheduler.finished for target in open_targets)
    if done < total and communicator.stop.reason:
        raise Stopped(
            f"stopped by {communicator.stop.reason} with {done} of {total} targets stored; "
            "run the same command again to resume"
        )
    if done < total:
        raise HpcdiaError(f"the scans ended without {total - done} of their targets: this is a bug")
