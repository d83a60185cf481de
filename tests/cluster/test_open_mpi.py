"""Ranks that a session starts through Open MPI, with none of the tests' own settings for it."""

import os
import subprocess

import pytest
from running import PATIENCE, environment

pytestmark = pytest.mark.slow

CORES = """\
import os

def record(communicator, watch):
    with open("cores", "w") as file:
        file.write(f"{communicator.size} {len(os.sched_getaffinity(0))}")
"""


def session(project, open_mpi, code, *launcher):
    plain = {name: value for name, value in environment().items() if "_MCA_" not in name}
    return subprocess.run(
        [*launcher, open_mpi.python, "-c", code],
        cwd=project.folder,
        env={**plain, "PATH": os.defpath},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )


@pytest.mark.parametrize("ranks", [2, os.cpu_count() + 1])
def test_any_number_of_ranks_starts_and_none_is_pinned_to_a_core(project, open_mpi, ranks):
    (project.folder / "cores.py").write_text(CORES)
    code = "import cores, pathlib; from hpcdia.parallel.spawn import run_on_ranks; "
    code += f"run_on_ranks({ranks}, cores.record, pathlib.Path.cwd(), print)"
    done = session(project, open_mpi, code)
    assert done.returncode == 0, done.stderr
    assert (project.folder / "cores").read_text() == f"{ranks} {len(os.sched_getaffinity(0))}"


def test_a_session_that_is_itself_a_rank_starts_others(project, open_mpi):
    code = "import hpcdia; from mpi4py import MPI; print(hpcdia.run('job.yaml', ranks=2).writer)"
    done = session(project, open_mpi, code, open_mpi.mpirun, "-n", "1")
    assert done.stdout == "mpio\n", done.stderr
