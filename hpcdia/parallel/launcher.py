"""What the environment says about the launcher that started this process. Imports no MPI."""

from __future__ import annotations

import os
from numbers import Integral
from typing import NamedTuple

from hpcdia.errors import InputError

# Name, and the variables of the rank and of the number of ranks. An mpirun inside a SLURM job
# inherits SLURM's variables, so those come last. SLURM_NTASKS is no sign of a launcher: a plain
# command in a batch script sees it too.
_SIGNS = (
    ("Open MPI's mpirun", "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("a PMI launcher (MPICH's or Intel's mpirun, or srun --mpi=pmi2)", "PMI_RANK", "PMI_SIZE"),
    ("a PMI launcher (MPICH's or Intel's mpirun)", "PMI_ID", ""),
    ("MVAPICH's mpirun_rsh", "MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("srun", "SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
    ("a PMIx launcher", "PMIX_RANK", ""),
    ("Cray's mpiexec", "PALS_RANKID", ""),
    ("Cray's aprun", "ALPS_APP_PE", ""),
)
_SET_BY_SRUN = ("PMI_RANK", "SLURM_PROCID", "PMIX_RANK")


class Launcher(NamedTuple):
    """`size` is None for a launcher that does not tell how many ranks it started."""

    name: str
    rank: int
    size: int | None


def find_launcher() -> Launcher | None:
    """Return the launcher of this process, or None if it was started by hand."""
    inherited = _is_in_interactive_step() and not is_under_hydra()
    for name, rank_variable, size_variable in _SIGNS:
        if inherited and rank_variable in _SET_BY_SRUN:
            continue
        rank, size = _number(rank_variable), _number(size_variable)
        if rank is not None and (size is not None or not size_variable):
            return Launcher(name, rank, size)
    return None


def check_ranks(ranks: object) -> None:
    if ranks is not None and (
        isinstance(ranks, bool) or not isinstance(ranks, Integral) or ranks < 1
    ):
        raise InputError(f"ranks must be a whole number from 1, not {ranks!r}")


def is_first_process() -> bool:
    """Tell whether this is the first of the launched processes, which prints for all."""
    launcher = find_launcher()
    return launcher is None or launcher.rank == 0


def is_under_hydra() -> bool:
    """Tell MPICH's or Intel's mpirun from srun --mpi=pmi2, whose variables it sets as well."""
    return "MPI_LOCALRANKID" in os.environ


def was_requeued() -> bool:
    """Tell whether SLURM has put this batch job back into the queue before."""
    return bool(_number("SLURM_RESTART_COUNT"))


def slurm_job() -> str:
    """Return a name of this SLURM job that a requeue keeps, or empty text outside of one."""
    job = os.environ.get("SLURM_JOB_ID")
    return f"{os.environ.get('SLURM_CLUSTER_NAME', '')}/{job}" if job else ""


def _is_in_interactive_step() -> bool:
    """Tell whether this process was started from the shell of `srun --pty bash`.

    It then inherits the variables of that step, although no other rank runs it. Such a shell leads
    a session, and gives each command a process group of its own. A script that wraps a task, or a
    task that is launched from that shell, does neither.
    """
    if "SLURM_PTY_PORT" not in os.environ or _number("SLURM_PROCID"):
        return False
    task = _number("SLURM_TASK_PID")
    try:
        return task is None or (os.getsid(task) == task and os.getpgrp() != task)
    except OSError:  # the shell has ended
        return True


def _number(variable: str) -> int | None:
    value = os.environ.get(variable, "")
    return int(value) if value.isdecimal() else None
