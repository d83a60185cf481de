"""The templates, as they are, on a real SLURM of two nodes with four CPUs each."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from running import ROOT, assert_same_tables, environment, require

from hpcdia.results.reading import load

TINY_JOB = "{sites: 2, scans: [{kind: grid, U: 2, T: 0.5}]}"
# While the file `slow` exists, this hpcdia sleeps in each evaluation: a long job, on no CPU.
SLOW_HPCDIA = """\
#!/bin/sh
exec "{python}" "{root}/tests/faults.py" '{{"delay": 0.1, "delay_while": "slow"}}' "$@"
"""
SHELL_FUNCTIONS = """
submit() { touch slow; job=$(sbatch --parsable "$@"); }
stored() { cat *.checkpoint/*.journal 2>/dev/null | grep -cw rows; }
progress() {
    local before=$(stored)
    until [ "$(stored)" -gt "$before" ] || [ -z "$(squeue -h -j $job)" ]; do sleep 0.1; done
}
send() { progress; scancel --batch --signal="$1" $job; }
ended() { while [ -n "$(squeue -h -j $job "$@")" ]; do sleep 0.1; done; }
await() { ended; scontrol show job $job; }
finish() { rm -f slow; job=$(sbatch --parsable "$@"); await; }
"""


@pytest.fixture
def cluster(project, namespaces, tmp_path):
    """Run a shell script in the project's folder, beside a SLURM of its own."""
    tools = all(map(shutil.which, ("slurmctld", "slurmd", "munged", "ip")))
    require(tools, "SLURM is not installed: apt-get install slurm-wlm munge iproute2")
    shutil.copytree(ROOT / "slurm", project.folder / "slurm")
    command = tmp_path / "bin" / "hpcdia"
    command.parent.mkdir()

    def run(script, python=sys.executable, **variables):
        command.write_text(SLOW_HPCDIA.format(python=python, root=ROOT))
        command.chmod(0o755)
        path = os.pathsep.join([str(command.parent), str(Path(python).parent), os.environ["PATH"]])
        done = subprocess.run(
            [ROOT / "tests/with-slurm", "timeout", "200", "bash", "-c", SHELL_FUNCTIONS + script],
            cwd=project.folder,
            env=environment(PATH=path, **variables),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        logs = (log.read_text() for log in sorted(project.folder.glob("slurm-*.out")))
        output = "".join((done.stdout, done.stderr, *logs))
        assert done.returncode == 0, output
        return output

    return run


def assert_says(output, *phrases):
    assert [phrase for phrase in phrases if phrase not in output] == [], output


@pytest.mark.slow
def test_a_launcher_that_does_not_match_is_refused(cluster, project):
    output = cluster("srun --mpi=none -n 2 hpcdia run job.yaml; echo status $?")
    assert_says(output, "status 2", "srun --mpi=pmi")
    assert output.count("does not match the MPI library") == 1
    assert project.names() == ["job.yaml", "slurm"]


@pytest.mark.slow
def test_the_options_of_sbatch_decide_the_ranks_and_the_memory(cluster, project):
    project.job.write_text(TINY_JOB)
    output = cluster(
        """
        finish --nodes=2 --ntasks-per-node=4 --mem=4G slurm/scan.sbatch job.yaml -o a.h5
        finish --nodes=2 --ntasks-per-node=1 --mem=4G slurm/requeue.sbatch job.yaml -o b.h5
        finish --ntasks-per-node=3 --mem=4G --array=0 slurm/array.sbatch job.yaml
        finish --cpus-per-task=2 --mem-per-cpu=1G slurm/scan.sbatch job.yaml -o c.h5
        """
    )
    assert re.findall(r"on (\d+) ranks", output) == ["8", "2", "3", "2"], output
    assert output.count("JobState=COMPLETED") == 4


@pytest.mark.slow
def test_a_short_export_list_still_finds_hpcdia_in_the_venv(cluster, project):
    project.job.write_text(TINY_JOB)
    (project.folder / ".venv").symlink_to(sys.prefix)
    output = cluster(
        """
        finish -n 2 --export=NONE slurm/scan.sbatch job.yaml -o a.h5
        finish -n 2 --export=MAX_RESTARTS=3 slurm/requeue.sbatch job.yaml -o b.h5
        finish -n 2 --export=NONE --array=0 slurm/array.sbatch job.yaml
        """
    )
    assert output.count("JobState=COMPLETED") == output.count("on 2 ranks") == 3, output


@pytest.mark.slow
def test_scan_stops_at_the_signal_and_resumes_with_parallel_hdf5(cluster, project, open_mpi):
    output = cluster(
        """
        submit slurm/scan.sbatch "$PWD/job.yaml"; send USR1; await
        finish --nodes=2 --ntasks=2 slurm/scan.sbatch "$PWD/job.yaml"
        """,
        open_mpi.python,
    )
    assert_says(output, "on 4 ranks", "stopped by SIGUSR1", "ExitCode=75:0", "2 ranks, resuming")
    assert load(project.output).writer == "mpio"


@pytest.mark.slow
def test_term_stops_each_template_with_status_75_and_no_requeue(cluster):
    output = cluster(
        """
        for template in scan requeue array; do
            submit -n 1 --array=0 slurm/$template.sbatch job.yaml; send TERM; await
        done
        """
    )
    assert output.count("ExitCode=75:0") == output.count("Restarts=0") == 3, output
    assert output.count("run the same command again to resume") == 3


@pytest.mark.slow
def test_so_does_a_term_that_reaches_only_the_ranks(cluster, project):
    (project.folder / "next.yaml").write_text(TINY_JOB)
    output = cluster(
        """
        submit -n 2 slurm/requeue.sbatch job.yaml --max-time 1h
        progress; scancel --signal=TERM $job; ended -t running,completing; scontrol show job $job
        submit -n 1 --array=0 slurm/array.sbatch job.yaml next.yaml
        progress; scancel --signal=TERM $job; await
        """
    )
    assert output.count("ExitCode=75:0") == output.count("Restarts=0") == 2, output
    assert [name for name in project.names() if name.startswith((".", "next.h5"))] == []


@pytest.mark.slow
def test_max_time_brings_a_job_back(cluster):
    script = "submit -n 1 slurm/requeue.sbatch job.yaml --max-time 1; await"
    assert_says(cluster(script, MAX_RESTARTS="1"), "stopped by --max-time", "Restarts=1")


@pytest.mark.slow
def test_a_job_on_both_nodes_survives_its_time_limit_a_kill_and_requeues(
    cluster, project, grid_result
):
    output = cluster(
        """
        submit --nodes=2 --ntasks-per-node=2 slurm/requeue.sbatch job.yaml --restart
        progress; scancel --signal=KILL $job.0; scontrol requeue $job; ended -t running,completing
        send USR1; ended -t running,completing
        rm slow; await
        """
    )
    assert_says(output, "NodeList=a,b", "stopped by SIGUSR1", "Restarts=2", "JobState=COMPLETED")
    assert output.count("on 4 ranks, resuming with") == 2
    assert_same_tables(project.output, grid_result)


@pytest.mark.slow
def test_a_killed_mpich_starts_again_on_its_node_and_requeues_end_at_their_cap(cluster):
    """The kill leaves shared memory behind, under a name that the requeued job repeats."""
    output = cluster(
        """
        submit --ntasks=4 --nodelist=a slurm/requeue.sbatch job.yaml
        progress; scancel --signal=KILL $job.0; scontrol requeue $job; ended -t running,completing
        send USR1; await
        """,
        MAX_RESTARTS="1",
    )
    assert_says(output, "Restarts=1", "not done after MAX_RESTARTS=1", "ExitCode=75:0")


@pytest.mark.slow
def test_restart_holds_for_a_job_that_was_requeued_before_it_ran(cluster, project, grid_result):
    """As after a failed prolog: the first attempt ends before hpcdia has started."""
    shutil.copy(grid_result, project.output)
    project.job.write_text(TINY_JOB)
    stalls = 'i [ -n "${SLURM_RESTART_COUNT:-}" ] || exec scontrol requeue $SLURM_JOB_ID'
    output = cluster(
        f"""
        sed -i '/^set -u/{stalls}' slurm/scan.sbatch
        finish -n 1 slurm/scan.sbatch job.yaml --restart
        """
    )
    assert_says(output, "Restarts=1", "JobState=COMPLETED")
    assert len(load(project.output).points) == 1


@pytest.mark.slow
def test_an_array_stops_at_the_signal_and_then_finishes_every_file(cluster, project, grid_result):
    names = ["it's", 'ré "sumé"', "c d", "e"]  # with job.yaml, more than the array has tasks
    for name in names:
        (project.folder / f"{name}.yaml").write_text(TINY_JOB)
    output = cluster(
        """
        submit --array=0 slurm/array.sbatch job.yaml e.yaml; send USR1; await
        [ ! -e e.h5 ] && finish slurm/array.sbatch *.yaml
        """
    )
    assert output.count("ExitCode=75:0") == 1
    assert output.count("JobState=COMPLETED") == 4
    assert_same_tables(project.output, grid_result)
    assert all(load(project.folder / f"{name}.h5").complete for name in names)


@pytest.mark.slow
@pytest.mark.parametrize("interface", ["none", "pmi2"])
def test_a_command_in_an_interactive_shell_is_no_rank(cluster, project, interface):
    project.job.write_text(TINY_JOB)
    (project.folder / "typed").write_text(
        """\
        hpcdia doctor > alone.log 2>&1
        hpcdia run job.yaml --dry-run >> alone.log 2>&1
        hpcdia run job.yaml >> alone.log 2>&1
        mpirun -launcher fork -n 2 hpcdia doctor > mpirun.log 2>&1
        srun --overlap --mpi=pmi2 -n 2 sh -c 'timeout 60 hpcdia doctor; true' > srun.log 2>&1
        """
    )
    shell = f"srun --mpi={interface} -n 2 --pty bash --norc"
    cluster(f"echo '. ./typed; exit' | script -qec '{shell}' /dev/null")
    alone = (project.folder / "alone.log").read_text()
    assert_says(alone, "none; to test one", "1 to compute", "on 1 rank\n", "wrote job.h5")
    for log in ("mpirun.log", "srun.log"):
        assert_says((project.folder / log).read_text(), "2 ranks are connected")
