"""hpcdia run: compute a job, alone or on many ranks."""

from __future__ import annotations

import argparse
import logging
import math
import re
from pathlib import Path

from hpcdia.errors import HpcdiaError, NoSolution
from hpcdia.parallel.communicator import Communicator
from hpcdia.parallel.launcher import is_first_process
from hpcdia.parallel.stop import Stop

_NUMBER = r"\d+(?:\.\d+)?"
_CLOCK = re.compile(rf"(?:(?:(\d+)-)?(\d+):)?(\d+):({_NUMBER})")
_SECONDS_IN = {"d": 86400, "h": 3600, "m": 60, "s": 1}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("job", type=Path, metavar="JOB.yaml", help="the job file")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="OUT.h5",
        help="the result file (default: JOB.h5 in the current folder)",
    )
    again = parser.add_mutually_exclusive_group()
    again.add_argument("--restart", action="store_true", help="discard what is stored")
    again.add_argument("--retry", action="store_true", help="compute the failed targets again")
    parser.add_argument(
        "--max-time",
        type=duration,
        default=math.inf,
        metavar="TIME",
        help="stop with a checkpoint and status 75 after [[D-]HH:]MM:SS, or 90s, 30m, 2h",
    )
    parser.add_argument(
        "--stop-reason",
        type=Path,
        metavar="FILE",
        help="with status 75, write the cause there for a script: a signal's name, or --max-time",
    )
    parser.add_argument(
        "--dry-run",
        action="store_true",
        help="print the tasks, useful ranks, core-hours and memory, and write nothing",
    )


def execute(arguments: argparse.Namespace) -> int:
    if arguments.dry_run:  # it does not start MPI, so it works with any launcher
        return _estimate(arguments) if is_first_process() else 0
    communicator = Communicator.join(Stop(arguments.max_time))
    return communicator.lead(lambda: _lead(communicator, arguments))


def duration(text: str) -> float:
    """Return the seconds in a time written as for SLURM, or with a unit. No unit means seconds."""
    if match := _CLOCK.fullmatch(text):
        return sum(
            float(part or 0) * unit for part, unit in zip(match.groups(), _SECONDS_IN.values())
        )
    if match := re.fullmatch(rf"({_NUMBER})([dhms]?)", text):
        return float(match[1]) * _SECONDS_IN[match[2] or "s"]
    raise argparse.ArgumentTypeError(f"{text!r} is not a time such as 02:00:00, 90s, 30m or 2h")


def _estimate(arguments: argparse.Namespace) -> int:
    from hpcdia.cli.estimate import print_estimate
    from hpcdia.job.reader import read_job
    from hpcdia.parallel.resume import make_plan
    from hpcdia.parallel.run import check_output

    job, output = read_job(arguments.job), _output(arguments)
    check_output(output, job)
    plan = make_plan(job, output.resolve(), restart=arguments.restart, retry=arguments.retry)
    print_estimate(plan, plan.setup)
    return 0


def _lead(communicator: Communicator, arguments: argparse.Namespace) -> int:
    # Imported here: the signals are caught by now, and the other ranks need none of this.
    from hpcdia.cli.summary import print_summary
    from hpcdia.job.reader import read_job
    from hpcdia.parallel.progress import progress_display
    from hpcdia.parallel.run import Stopped, run_job
    from hpcdia.results.accuracy import accuracy_notice
    from hpcdia.results.reading import failure_notice, internal_error_notice, read_results

    job, output = read_job(arguments.job), _output(arguments)
    again = {"restart": arguments.restart, "retry": arguments.retry}
    try:
        with progress_display() as watch:
            run_job(communicator, job, output, watch=watch, **again)
    except Stopped:
        if arguments.stop_reason:
            _write_reason(arguments.stop_reason, str(communicator.stop.reason))
        raise
    results = read_results(output)
    print_summary(results)
    if notice := accuracy_notice(results):
        logging.getLogger(__name__).warning("%s", notice)
    if notice := failure_notice(results, None if arguments.retry else "--retry"):
        raise HpcdiaError(notice) if internal_error_notice(results) else NoSolution(notice)
    return 0


def _write_reason(path: Path, reason: str) -> None:
    try:
        path.write_text(f"{reason}\n")
    except OSError as error:  # the status must still say that there is a checkpoint
        logging.getLogger(__name__).warning("cannot write %s: %s", path, error.strerror)


def _output(arguments: argparse.Namespace) -> Path:
    return arguments.output or Path(f"{arguments.job.stem}.h5")
