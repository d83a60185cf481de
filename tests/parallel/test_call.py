"""`hpcdia.run`, in this process, on ranks that it starts, and in a script under mpirun."""

import logging
import os
import signal
import subprocess
import sys
import threading

import pytest
import scipy.linalg  # noqa: F401
from running import Installation, assert_same_tables, environment, finish, require, wait_until
from threadpoolctl import threadpool_info, threadpool_limits

import hpcdia
from hpcdia import scans

JOB = {"sites": 2, "scans": [{"kind": "grid", "U": [1, 2], "T": 0.5}]}
LONG_JOB = "{sites: 2, scans: [{kind: grid, U: {from: 1, to: 4, points: 20000}, T: 0.5}]}"


@pytest.fixture(autouse=True)
def in_the_project(project, monkeypatch):
    monkeypatch.chdir(project.folder)
    for name, value in environment().items():
        monkeypatch.setenv(name, value)


def python(code, *launcher):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([*launcher, sys.executable, "-c", code], text=True, **pipes)


def test_a_mapping_gives_results_and_leaves_the_session_as_it_was(project):
    def session():
        handlers = [signal.getsignal(n) for n in (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)]
        logger = logging.getLogger("hpcdia")
        logs = (logger.level, *logger.handlers)
        return handlers, logs, dict(os.environ), threading.enumerate(), threadpool_info()

    with threadpool_limits(2):
        before = session()
        results = hpcdia.run(JOB, "out.h5")
        assert session() == before
    assert [(row.U, row.status) for row in results.points] == [(1, "converged"), (2, "converged")]
    assert results.points == hpcdia.load("out.h5").points


def test_each_mapping_has_an_output_of_its_own_which_a_second_call_finds(project, monkeypatch):
    first = hpcdia.run(JOB)
    assert hpcdia.run({**JOB, "lattice": "chain"}).points != first.points
    monkeypatch.setattr(scans, "advance", None)
    assert hpcdia.run(JOB).points == first.points
    assert len(list(project.folder.glob("job-*.h5"))) == 2


def test_failed_rows_come_back_with_a_warning_and_can_be_retried(monkeypatch):
    with monkeypatch.context() as patch, pytest.warns(UserWarning, match="2 of the results"):
        patch.setattr(scans, "compute", lambda *_: 1 / 0)
        assert hpcdia.run(JOB, "out.h5").failures() == {"points": 2}
    assert hpcdia.run(JOB, "out.h5", retry=True).failures() == {}


@pytest.mark.parametrize(("progress", "is_terminal"), [(True, True), (False, True), (True, False)])
def test_a_bar_is_drawn_only_where_it_is_wanted(capsys, monkeypatch, progress, is_terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    hpcdia.run(JOB, "out.h5", progress=progress)
    assert ("100% |" in capsys.readouterr().err) == (progress and is_terminal)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"job": 3}, "a job is the path"),
        ({"job": JOB, "ranks": 0}, "ranks must be"),
        ({"job": JOB, "ranks": 1.5}, "ranks must be"),
        ({"job": JOB, "output": 4}, "must be a path"),
        ({"job": JOB, "output": "none/out.h5", "ranks": 2}, "does not exist"),
        ({"job": JOB, "restart": True, "retry": True}, "not both"),
    ],
)
def test_bad_arguments_are_named(project, arguments, cause):
    with pytest.raises(hpcdia.InputError, match=cause):
        hpcdia.run(**arguments)
    assert project.names() == ["job.yaml"]


@pytest.mark.slow
def test_it_starts_ranks_itself_and_passes_their_errors_on(project, grid_result, caplog):
    require(Installation().mpirun, "there is no mpirun")
    with caplog.at_level(logging.INFO, "hpcdia"):
        hpcdia.run("job.yaml", ranks=2)
    assert "on 2 ranks" in caplog.text
    assert_same_tables(project.output, grid_result)
    with pytest.raises(hpcdia.InputError, match="other physics"):
        hpcdia.run({**JOB, "lattice": "chain"}, "job.h5", ranks=2)
    assert project.names() == ["job.h5", "job.yaml"]


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [None, 2])
def test_ctrl_c_leaves_a_checkpoint_and_nothing_running(project, ranks):
    project.job.write_text(LONG_JOB)
    # A test that runs in the background inherits a Ctrl-C that is ignored.
    process = python(
        "import hpcdia, signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
        f"hpcdia.run('job.yaml', ranks={ranks})"
    )
    wait_until(lambda: list(project.checkpoint.folder.glob("*.journal")))
    process.send_signal(signal.SIGINT)
    assert finish(process).stderr.endswith("KeyboardInterrupt\n")
    assert project.names() == ["job.h5.checkpoint", "job.yaml"]
    assert project.stored()


def test_the_ranks_of_a_script_work_together_and_all_get_the_results():
    code = f"""
import os, hpcdia
from hpcdia.parallel.launcher import find_launcher
rows = len(hpcdia.run({JOB}, "out.h5").points)
try:
    hpcdia.run({JOB}, f"out{{find_launcher().rank}}.h5")
except hpcdia.InputError as error:
    os.write(1, f"{{rows}} rows, {{'different jobs' in str(error)}}\\n".encode())
"""
    done = finish(python(code, *Installation().launcher(2)))
    assert done.stdout == "2 rows, True\n" * 2, done.stderr


def test_the_messages_and_the_error_handler_of_a_script_stay_its_own():
    """A receive that is open for any tag would swallow an order on the same communicator."""
    code = f"""
import os, hpcdia
from mpi4py import MPI
world = MPI.COMM_WORLD
world.Set_errhandler(MPI.ERRORS_ARE_FATAL)
request = world.irecv(source=MPI.ANY_SOURCE, tag=MPI.ANY_TAG)
rows = len(hpcdia.run({JOB}, "out.h5").points)
world.send("mine", 1 - world.rank)
is_kept = world.Get_errhandler() == MPI.ERRORS_ARE_FATAL
os.write(1, f"{{rows}} {{request.wait()}} {{is_kept}}\\n".encode())
"""
    done = finish(python(code, *Installation().launcher(2)))
    assert done.stdout == "2 mine True\n" * 2, done.stderr
