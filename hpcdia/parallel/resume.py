"""What is stored of a job already, and the chains that compute the rest."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from pathlib import Path

from hpcdia import scans
from hpcdia.errors import InputError
from hpcdia.job.reader import Job
from hpcdia.parallel.worker import Chain
from hpcdia.scans.task import Setup, Target
from hpcdia.storage.checkpoint import Checkpoint, DamagedManifest, Progress
from hpcdia.storage.description import Description
from hpcdia.storage.encoding import Finished
from hpcdia.storage.result_file import read_result_file

_WAY_OUT = "Choose another output with -o, or discard this one with --restart"

log = logging.getLogger(__name__)


@dataclass
class Plan:
    """`written` means that the result file is that of this very job."""

    description: Description
    finished: Finished
    chains: list[Chain]
    written: bool = False

    @property
    def open_targets(self) -> list[Target]:
        return [target for chain in self.chains for target in chain.task.targets]


def make_plan(job: Job, output: Path | None, *, mend: bool = False) -> Plan:
    """Plan a job on top of what is stored for `output`; from nothing if that is None."""
    wanted = Description(
        job.text, job.physics, job.setup.lattice.record(), scans.targets(job.scans)
    )
    if output is None:
        return Plan(wanted, {}, _chains(wanted.targets, Progress(), job.setup))
    checkpoint = Checkpoint(output)
    try:
        file = read_result_file(output)
    except InputError as error:
        raise InputError(f"{error}. {_WAY_OUT}") from error
    try:
        running = checkpoint.describe()
    except DamagedManifest:
        log.warning("the manifest in %s is damaged, and will be written again", checkpoint.folder)
        running = None
    for stored in filter(None, (file and file.labels.description, running)):
        _check_physics(output, stored.physics, wanted.physics)
    progress = checkpoint.read(wanted.physics, mend=mend)
    if file:
        # An extension that was begun and then taken back leaves rows that the file must keep.
        has_all = progress.finished.keys() <= {*wanted.targets, *file.labels.set_aside}
        if has_all and file.labels.description.targets == wanted.targets:
            return Plan(wanted, {}, [], written=True)
        progress.finished.update(file.finished())
    _check_overlap(output, progress.finished, wanted.targets)
    return Plan(wanted, progress.finished, _chains(wanted.targets, progress, job.setup))


def _check_physics(output: Path, stored: dict[str, str], wanted: dict[str, str]) -> None:
    for key in sorted({*stored, *wanted}):
        if stored.get(key) != wanted.get(key):
            raise InputError(
                f"{output} was computed with other physics: '{key}' was {stored.get(key)}, "
                f"and is now {wanted.get(key)}. {_WAY_OUT}"
            )


def _check_overlap(output: Path, finished: Finished, wanted: list[Target]) -> None:
    """A job may drop some of its points. One that keeps none is another job."""
    if not finished or not finished.keys().isdisjoint(wanted):
        return
    axes = zip(Target._fields, zip(*finished), zip(*wanted))
    keys = ", ".join(f"'{key}'" for key, old, new in axes if not set(old) <= set(new))
    raise InputError(
        f"{output} holds the results of another job, with no point in common with this one"
        f"{f' (they differ in {keys})' if keys else ''}. {_WAY_OUT}"
    )


def _chains(targets: list[Target], progress: Progress, setup: Setup) -> list[Chain]:
    unclaimed = dict.fromkeys(target for target in targets if target not in progress.finished)
    tasks = []
    for task in progress.tasks:
        if all(target in unclaimed for target in task.targets):
            tasks.append(task)
            for target in task.targets:
                del unclaimed[target]
    chains = []
    for task in (*tasks, *scans.plan(list(unclaimed), setup)):
        known = progress.evaluations.get(task.targets[0], {})
        chains.append(Chain(task, scans.cost(task, setup), known, stored_evaluations=len(known)))
    return chains
