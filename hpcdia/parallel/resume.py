"""What is stored of a job already, and the chains that compute the rest."""

from __future__ import annotations

import logging
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from hpcdia import scans
from hpcdia.errors import InputError
from hpcdia.job.reader import Job
from hpcdia.parallel.launcher import slurm_job, was_requeued
from hpcdia.parallel.messages import Chain
from hpcdia.parallel.stored_band import with_stored_band
from hpcdia.scans.tables import is_failure
from hpcdia.scans.task import Setup, Target
from hpcdia.storage.band import band_record
from hpcdia.storage.checkpoint import Checkpoint, DamagedManifest, Progress
from hpcdia.storage.columns import failure_counts
from hpcdia.storage.description import Description
from hpcdia.storage.encoding import Finished
from hpcdia.storage.failures import internal_error_count, is_internal, merge, worth_retrying
from hpcdia.storage.result_file import ResultFile, read_result_file

_ADVICE = "Choose another output with -o, or discard this one with --restart"

log = logging.getLogger(__name__)


@dataclass
class Plan:
    """A target that is retried keeps its old rows in `finished` until it has new ones."""

    description: Description
    finished: Finished
    chains: list[Chain]
    setup: Setup  # the job's, but with the stored band if the run keeps that
    written: bool = False  # the result file is that of this very job
    discards: bool = False  # what is stored must be removed first
    retries: list[Target] = field(default_factory=list)  # the journal has yet to mark these

    @property
    def open_targets(self) -> list[Target]:
        return [target for chain in self.chains for target in chain.task.targets]


def make_plan(
    job: Job, output: Path, *, restart: bool = False, retry: bool = False, mend: bool = False
) -> Plan:
    """Plan a job on top of what is stored for `output`. Only `mend` lets this write anything."""
    if restart and _has_restarted(output):
        log.warning("SLURM has requeued this job, so it resumes in spite of --restart")
    elif restart:
        wanted = _description(job)
        chains = _chains(wanted.targets, Progress(), job.setup)
        return Plan(replace(wanted, restarted_by=slurm_job()), {}, chains, job.setup, discards=True)
    checkpoint = Checkpoint(output)
    try:
        file = read_result_file(output)
    except InputError as error:
        raise InputError(f"{error}. {_ADVICE}") from error
    try:
        running = checkpoint.describe()
    except DamagedManifest:
        log.warning("the manifest in %s is damaged, and will be written again", checkpoint.folder)
        running = None
    descriptions = list(filter(None, (file and file.metadata.description, running)))
    if descriptions:
        job = with_stored_band(job, descriptions[0], output)
    wanted = _description(job)
    for stored in descriptions:
        _check_physics(output, stored.physics, wanted.physics)
        wanted = replace(wanted, restarted_by=stored.restarted_by)
    progress = checkpoint.read(wanted.physics, mend=mend)
    if file:
        to_repeat = failure_counts(file.arrays) if retry else internal_error_count(file.arrays)
        if _is_up_to_date(file, progress, wanted) and not to_repeat:
            return Plan(wanted, {}, [], job.setup, written=True)
        recent, progress.finished = progress.finished, file.finished()
        merge(progress.finished, recent)
    _check_overlap(output, progress.finished, wanted.targets)
    # A resumed retry gives no target a third attempt, or a requeued job might never end.
    failed = worth_retrying(progress.finished, wanted.targets, is_failure if retry else is_internal)
    retries = [target for target in failed if target not in progress.retried]
    progress.reopened.update(retries)
    chains = _chains(wanted.targets, progress, job.setup)
    return Plan(wanted, progress.finished, chains, job.setup, retries=retries)


def _description(job: Job) -> Description:
    record = band_record(job.setup.lattice, job.setup.cluster)
    return Description(job.text, job.physics, record, scans.targets(job.scans, job.setup))


def _has_restarted(output: Path) -> bool:
    """Tell whether this SLURM job carried out its --restart before it was requeued.

    Being requeued is no proof: a job whose prolog or node failed may never have run.
    """
    if not was_requeued():
        return False
    if not slurm_job():
        return True  # unknown, so assume it has: discarding cannot be undone
    with suppress(InputError):
        stored = Checkpoint(output).describe()
        if stored is None and (file := read_result_file(output)):
            stored = file.metadata.description
        return stored is not None and stored.restarted_by == slurm_job()
    return False


def _is_up_to_date(file: ResultFile, progress: Progress, wanted: Description) -> bool:
    # If a job was extended and then reverted, the file must still keep the extension's rows.
    has_all = progress.finished.keys() <= {*wanted.targets, *file.metadata.set_aside}
    return has_all and not progress.retried and file.metadata.description.targets == wanted.targets


def _check_physics(output: Path, stored: dict[str, str], wanted: dict[str, str]) -> None:
    for key in sorted({*stored, *wanted}):
        if stored.get(key) != wanted.get(key):
            raise InputError(
                f"{output} was computed with other physics: '{key}' was {stored.get(key)}, "
                f"and is now {wanted.get(key)}. {_ADVICE}"
            )


def _check_overlap(output: Path, finished: Finished, wanted: list[Target]) -> None:
    """A job may drop some of its points. One that keeps none is another job."""
    if not finished or not finished.keys().isdisjoint(wanted):
        return
    axes = zip(Target._fields, zip(*finished), zip(*wanted))
    keys = ", ".join(f"'{key}'" for key, old, new in axes if not set(old) <= set(new))
    raise InputError(
        f"{output} holds the results of another job, with no point in common with this one"
        f"{f' (they differ in {keys})' if keys else ''}. {_ADVICE}"
    )


def _chains(targets: list[Target], progress: Progress, setup: Setup) -> list[Chain]:
    unclaimed = dict.fromkeys(
        target
        for target in targets
        if target not in progress.finished or target in progress.reopened
    )
    tasks = []
    for task in progress.tasks:
        if all(target in unclaimed for target in task.targets):
            tasks.append(task)
            for target in task.targets:
                del unclaimed[target]
    chains = []
    for task in (*tasks, *scans.plan(list(unclaimed), setup)):
        known = progress.evaluations.get(task.targets[0], {})
        chains.append(Chain(task, scans.cost(task, setup), known))
    return chains
