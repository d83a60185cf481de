"""The templates, as they are, on a real SLURM of one node."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from running import ROOT, assert_same_tables, environment, require

from hpcdia.storage.results import load

LONG_JOB = """\
sites: 4
scans:
  - {kind: grid, U: {from: 0.5, to: 4, points: 120}, T: [0.1, 0.2, 0.3, 0.4]}
"""
# Once the job has stored something, it gets the signal that comes before the time limit.
WARN = """
warn() {
    until grep -qsw rows *.checkpoint/*.journal; do sleep 0.1; done
    scancel --batch --signal=USR1 "$1"
}
await() {
    while [ -n "$(squeue -h -j "$1")" ]; do sleep 0.2; done
    scontrol show job "$1"
}
"""


@pytest.fixture
def cluster(project, namespaces):
    """Run a shell script in the project's folder, beside a SLURM of its own."""
    tools = all(map(shutil.which, ("slurmctld", "slurmd", "munged", "ip")))
    require(tools, "SLURM is not installed: apt-get install slurm-wlm munge iproute2")
    shutil.copytree(ROOT / "slurm", project.folder / "slurm")

    def run(script, python=sys.executable):
        path = os.pathsep.join([str(Path(python).parent), os.environ["PATH"]])
        done = subprocess.run(
            [ROOT / "tests/with-slurm", "timeout", "200", "bash", "-c", WARN + script],
            cwd=project.folder,
            env=environment(PATH=path),
            capture_output=True,
            text=True,
        )
        logs = (log.read_text() for log in project.folder.glob("slurm-*.out"))
        output = "".join((done.stdout, done.stderr, *logs))
        assert done.returncode == 0, output
        return output

    return run


def test_a_launcher_that_does_not_match_is_refused(cluster, project):
    output = cluster("srun --mpi=none -n 2 hpcdia run job.yaml; echo status $?")
    assert "status 2" in output
    assert output.count("does not match the MPI library") == 1
    assert "srun --mpi=pmi" in output
    assert project.names() == ["job.yaml", "slurm"]


@pytest.mark.slow
def test_scan_stops_at_the_signal_and_resumes_with_parallel_hdf5(cluster, project, open_mpi):
    project.job.write_text(LONG_JOB)
    output = cluster(
        """
        job=$(sbatch --parsable slurm/scan.sbatch "$PWD/job.yaml"); warn $job; await $job
        job=$(sbatch --parsable --ntasks=2 slurm/scan.sbatch "$PWD/job.yaml"); await $job
        """,
        open_mpi.python,
    )
    for words in ("on 4 ranks", "stopped by SIGUSR1", "ExitCode=75:0", "on 2 ranks, resuming"):
        assert words in output
    assert load(project.output).writer == "mpio"


@pytest.mark.slow
def test_requeue_goes_on_until_the_scan_is_done(cluster, project):
    project.job.write_text(LONG_JOB)
    output = cluster(
        """
        job=$(sbatch --parsable slurm/requeue.sbatch job.yaml --restart -o "$PWD/job.h5")
        warn $job; await $job
        """
    )
    for words in ("stopped by SIGUSR1", "resuming with", "Restarts=1", "JobState=COMPLETED"):
        assert words in output
    project.run("-o", "undisturbed.h5", ranks=2, tick=1)
    assert_same_tables(project.output, project.folder / "undisturbed.h5")


@pytest.mark.slow
def test_requeue_gives_up_at_its_cap(cluster):
    script = "await $(MAX_RESTARTS=1 sbatch --parsable -n 2 slurm/requeue.sbatch job.yaml {})"
    output = cluster(script.format("--max-time 0"))
    for words in ("Restarts=1", "not done after MAX_RESTARTS=1", "ExitCode=75:0"):
        assert words in output


@pytest.mark.slow
def test_an_array_stops_at_the_signal_and_then_finishes_every_file(cluster, project, grid_result):
    names = ["it's", 'ré "sumé"', "c d", "e", "f"]  # more than the array has tasks
    for name in names:
        shutil.copy(project.job, project.folder / f"{name}.yaml")
    project.job.write_text(LONG_JOB)
    output = cluster(
        """
        job=$(sbatch --parsable --array=0 slurm/array.sbatch job.yaml e.yaml); warn $job; await $job
        [ ! -e e.h5 ] && await $(sbatch --parsable slurm/array.sbatch *.yaml)
        """
    )
    assert output.count("ExitCode=75:0") == 1
    assert output.count("JobState=COMPLETED") == 4
    assert load(project.output).complete
    for name in names:
        assert_same_tables(project.folder / f"{name}.h5", grid_result)
