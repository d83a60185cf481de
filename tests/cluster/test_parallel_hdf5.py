"""The mpio driver under Open MPI, against the file that the h5py wheel writes."""

import os
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
from running import GRID, MIXED, PATIENCE, Installation, assert_same_tables, environment, wait_until

from hpcdia.results.reading import load

pytestmark = pytest.mark.slow


def contents(path):
    items = {}

    def note(name, item):
        if name != "versions":
            data = (item.dtype, item.shape, item[()]) if isinstance(item, h5py.Dataset) else ()
            items[name] = (dict(item.attrs), *data)

    with h5py.File(path) as file:
        file.visititems(note)
    return items


def test_both_writers_give_the_same_layout_and_values(project, open_mpi, mixed_result):
    project.job.write_text(MIXED)
    project.run(ranks=3, using=open_mpi)
    assert (load(project.output).writer, load(mixed_result).writer) == ("mpio", "serial")
    np.testing.assert_equal(contents(project.output), contents(mixed_result))


def test_more_ranks_than_rows(project, open_mpi):
    project.job.write_text("{sites: 2, scans: [{kind: grid, U: 2, T: 0.5}]}")
    project.run(ranks=4, using=open_mpi)
    results = load(project.output)
    assert (results.writer, [row.status for row in results.points]) == ("mpio", ["converged"])


def test_shares_with_lists_of_different_lengths(project, open_mpi):
    project.job.write_text("{sites: 2, scans: [{kind: grid, U: [1, 2, 3], T: 0.5}]}")
    project.run("-o", "alone.h5", long_lists=True)
    project.run(ranks=3, using=open_mpi, long_lists=True)
    results = load(project.output)
    assert (results.writer, [len(row.eps) for row in results.points]) == ("mpio", [22, 44, 66])
    np.testing.assert_equal(contents(project.output), contents(project.folder / "alone.h5"))


def test_a_rank_that_fails_in_the_write_hangs_nobody(project, open_mpi, grid_result):
    done = project.run(ranks=3, using=open_mpi, error="KeyError", error_in_share=True, status=1)
    assert "put in by the test" in done.stderr
    assert not project.output.exists()
    project.run(ranks=2, using=open_mpi)
    assert not project.events("evaluated")
    assert_same_tables(project.output, grid_result)


def preloaded(name, folder):
    """Return an environment in which a C file of this folder replaces calls of the C library."""
    library = folder / f"{name}.so"
    source = Path(__file__).with_name(f"{name}.c")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source], check=True)
    return environment(LD_PRELOAD=str(library))


def test_the_locks_of_nfs_and_lustre_allow_the_parallel_writer(project, open_mpi, tmp_path):
    project.run(ranks=2, using=open_mpi, env=preloaded("shared_locks", tmp_path))
    assert load(project.output).writer == "mpio"


def test_a_file_system_without_locks(project, open_mpi, grid_result, tmp_path):
    without = preloaded("no_locks", tmp_path)
    assert "has no locks" in project.run(ranks=2, using=open_mpi, env=without).stderr
    assert_same_tables(project.output, grid_result)
    assert "nothing to do" in project.run(env=without).stderr


@pytest.mark.parametrize(
    ("options", "cause"), [("size=64k", "No space left on device"), ("ro", "not writable")]
)
def test_a_full_or_read_only_disk(project, open_mpi, namespaces, options, cause):
    (project.folder / "disk").mkdir()
    script = f'mount -t tmpfs -o {options} none disk && "$@"; s=$?; cp -r disk/. .; exit $s'
    mounted = ["unshare", "--mount", "sh", "-c", script, "sh"]
    # One save, however slow the machine: the disk holds the journal, but no second draft of it.
    settings = {"ranks": 2, "using": open_mpi, "before": mounted, "tick": PATIENCE}
    done = project.run("-o", "disk/job.h5", status=2, **settings)
    assert done.stderr.count(cause) == 1
    assert project.stored() == project.computed()


def test_ranks_stop_when_the_session_that_started_them_is_killed(project, open_mpi):
    """Open MPI's mpirun would carry on, and hold the lock against the next session."""
    project.job.write_text(GRID.replace("points: 9", "points: 30000"))
    session = subprocess.Popen(
        [open_mpi.python, "-c", "import hpcdia; hpcdia.run('job.yaml', ranks=2)"],
        cwd=project.folder,
        env=environment(PATH=os.defpath),
    )
    wait_until(lambda: list(project.checkpoint.folder.glob("*.journal")))
    session.kill()
    session.wait()
    wait_until(lambda: project.names() == ["job.h5.checkpoint", "job.yaml"])


def test_the_mpirun_of_another_library_is_refused(project, open_mpi):
    wheel = Installation()
    for python, launcher in ((wheel, open_mpi), (open_mpi, wheel)):
        done = project.run(ranks=2, using=Installation(python.python, launcher.mpirun), status=2)
        assert done.stderr.count("does not match the MPI library") == 1
        assert project.names() == ["job.yaml"]


def test_open_mpi_is_not_even_started_under_the_mpirun_of_mpich(project, open_mpi):
    """Its start fails at times there. Without a folder for its daemons, it always does."""
    no_folder = environment(OMPI_MCA_orte_tmpdir_base=os.devnull)
    done = project.run(ranks=2, using=Installation(open_mpi.python), env=no_folder, status=2)
    assert done.stderr.count("does not match the MPI library") == 1
