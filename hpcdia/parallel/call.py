"""`hpcdia.run`: a job as one call from a script or a notebook."""

from __future__ import annotations

import logging
import os
import warnings
import zlib
from collections.abc import Mapping
from contextlib import closing, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from hpcdia.errors import HpcdiaError, InputError
from hpcdia.job.reader import Job, job_from_mapping, read_job
from hpcdia.numerics.threads import limited_threads
from hpcdia.parallel.communicator import Communicator
from hpcdia.parallel.launcher import check_ranks
from hpcdia.parallel.progress import progress_display
from hpcdia.parallel.run import check_output, run_job
from hpcdia.parallel.spawn import run_on_ranks
from hpcdia.results.accuracy import accuracy_notice
from hpcdia.results.reading import Results, failure_notice, read_results

log = logging.getLogger(__name__)


def run(
    job: str | os.PathLike[str] | Mapping[str, Any],
    output: str | os.PathLike[str] | None = None,
    *,
    ranks: int | None = None,
    restart: bool = False,
    retry: bool = False,
    progress: bool = True,
) -> Results:
    """Compute a job, or what is missing of it.

    Ctrl-C leaves a checkpoint, from which the same call resumes.

    Parameters
    ----------
    job : str, path or mapping
        A job file, or a mapping with the same keys.
    output : str or path, optional
        The result file. By default NAME.h5 in the current folder for NAME.yaml, and job-
        CHECKSUM.h5 for a mapping.
    ranks : int, optional
        Start so many MPI processes. By default the call uses this process, or all of them if
        the script was started by mpirun or srun.
    restart : bool, default False
        Discard what is stored.
    retry : bool, default False
        Compute the failed targets again.
    progress : bool, default True
        Show the progress.

    Returns
    -------
    Results
        All tables. Failed rows are among the others, and a warning counts them.

    Raises
    ------
    InputError
        If the job is invalid, or the output cannot be used for it.

    Examples
    --------
    >>> import hpcdia
    >>> job = {"sites": 2, "scans": [{"kind": "grid", "U": [1, 2, 3], "T": 0}]}
    >>> results = hpcdia.run(job, "example.h5", progress=False)
    >>> [round(row.Z, 2) for row in results.points]
    [0.95, 0.8, 0.6]
    """
    check_ranks(ranks)
    if restart and retry:
        raise InputError("give restart or retry, not both")
    parsed, path = _job_and_output(job, output)
    check_output(path, parsed)
    try:
        with progress_display() if progress else nullcontext(lambda *_: None) as watch:
            work = partial(run_job, job=parsed, output=path, restart=restart, retry=retry)
            if ranks is not None and ranks > 1:
                run_on_ranks(int(ranks), work, path.resolve().parent, watch)
            else:
                communicator = Communicator() if ranks else Communicator.join()
                with closing(communicator), limited_threads():
                    _check_same_call(communicator, parsed, path)
                    _run_together(communicator, partial(work, watch=watch))
    except KeyboardInterrupt:
        log.warning("interrupted: what was computed for %s is kept, and the call resumes it", path)
        raise
    results = read_results(path)
    failures = failure_notice(results, None if retry else "retry=True")
    for notice in filter(None, (accuracy_notice(results), failures)):
        warnings.warn(notice, stacklevel=2)
    return results


def _job_and_output(job: object, output: object) -> tuple[Job, Path]:
    if isinstance(job, Mapping):
        parsed = job_from_mapping(job)
        name = f"job-{zlib.crc32(repr((parsed.text, parsed.physics)).encode()):08x}"
    elif isinstance(job, (str, os.PathLike)):
        parsed = read_job(Path(job).expanduser())
        name = parsed.path.stem
    else:
        raise InputError(f"a job is the path of a job file or a mapping, not {type(job).__name__}")
    if output is None:
        return parsed, Path(f"{name}.h5")
    if not isinstance(output, (str, os.PathLike)):
        raise InputError(f"the output must be a path, not {output!r}")
    return parsed, Path(output).expanduser()


def _check_same_call(communicator: Communicator, job: Job, output: Path) -> None:
    """Only rank 0's job is computed, so a rank that asked for another would get wrong results."""
    if len(set(communicator.allgather((zlib.crc32(job.text.encode()), output)))) > 1:
        raise InputError(
            "the ranks of this script call run with different jobs or outputs: "
            "give all of them the same, or pass ranks=1 to let each work alone"
        )


def _run_together(communicator: Communicator, work: partial[None]) -> None:
    """Every rank returns once the file is written, or raises the error that rank 0 met."""
    errors: list[HpcdiaError] = []

    def lead() -> int:
        try:
            work(communicator)
        except HpcdiaError as error:
            errors.append(error)
        return 0

    with communicator.guarded():
        communicator.lead(lead)
    for error in communicator.allgather(errors)[0]:
        raise error
