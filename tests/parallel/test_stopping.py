"""Signals, the time limit, a second run, and a disk that takes no more."""

import os
import signal

import pytest
from running import assert_same_tables, finish, wait_until

from hpcdia.results.reading import load

SLOW = {"delay": 0.05}  # it would run for a long time, on no CPU


@pytest.mark.parametrize(
    ("number", "ranks"), [(signal.SIGUSR1, 2), (signal.SIGTERM, 1), (signal.SIGINT, 1)]
)
def test_a_signal_stops_the_run_and_loses_nothing(project, grid_result, number, ranks):
    process = project.start(ranks=ranks, tick=100, **SLOW)  # no timed save comes first
    wait_until(lambda: project.events("finished"))
    process.send_signal(number)
    done = finish(process)
    assert done.returncode == 75, done.stderr
    assert f"stopped by {number.name}" in done.stderr
    stored = project.stored()
    assert stored == project.computed()
    project.run()
    assert stored.isdisjoint(project.computed())
    assert_same_tables(project.output, grid_result)


@pytest.mark.slow
def test_a_step_that_is_cut_off_goes_on_from_its_last_evaluation(project):
    project.job.write_text("{sites: 2, scans: [{kind: grid, U: 5.5, T: 0.1}]}")
    project.run("-o", "whole.h5")
    whole = project.events("evaluated")
    pieces = []
    for _ in range(2):
        assert "stopped by --max-time" in project.run("--max-time", "0", status=75).stderr
        assert project.events("evaluated")
        pieces += project.events("evaluated")
    project.run()
    assert pieces + project.events("evaluated") == whole
    assert_same_tables(project.output, project.folder / "whole.h5")


def test_a_step_that_outlasts_many_slices_is_not_replayed(project):
    project.job.write_text("{sites: 2, scans: [{kind: grid, U: 5.5, T: 0.1}]}")
    project.run(tick=0.001, delay=0.005)
    assert len(project.events("began")) == 1 < len(project.events("evaluated"))


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [1, 2])
def test_a_stop_does_not_wait_for_a_long_evaluation(project, grid_result, ranks):
    process = project.start(ranks=ranks, tick=0.001, stall_at_evaluation=30)
    wait_until(lambda: len(project.events("stalled")) == ranks)
    process.send_signal(signal.SIGUSR1)
    done = finish(process)
    assert (done.returncode, "Traceback" in done.stderr) == (75, False), done.stderr
    project.run()
    assert_same_tables(project.output, grid_result)


@pytest.mark.slow
def test_a_live_run_can_be_read_but_not_joined(project, caplog):
    process = project.start(**SLOW)
    try:
        wait_until(project.stored)
        results = load(project.output)
        refused = project.run("--restart", status=2)
    finally:
        process.terminate()
        status = finish(process).returncode
    assert not results.complete
    assert results.points
    assert "incomplete" in caplog.text
    assert "another run is writing" in refused.stderr
    assert status == 75


@pytest.mark.slow
def test_a_write_that_fails_keeps_what_was_stored(project, grid_result):
    project.stop_midway()
    for limit, name in ((4000, ".journal"), (grid_result.stat().st_size * 9 // 10, "job.h5:")):
        stored = project.stored()
        done = project.run(before=["prlimit", f"--fsize={limit}"], log=os.devnull, tick=9, status=2)
        assert name in done.stderr.partition("cannot write")[2]
        assert "Traceback" not in done.stderr
        assert stored <= project.stored()
        assert project.names() == ["job.h5.checkpoint", "job.yaml"]
    project.run()
    assert not project.events("evaluated")
    assert_same_tables(project.output, grid_result)


@pytest.mark.parametrize(
    ("output", "cause"),
    [("missing/job.h5", "does not exist"), (".", "is a folder"), ("job.yaml", "the job file")],
)
def test_the_output_is_checked_before_any_work(project, output, cause):
    assert cause in project.run("-o", output, "--restart", status=2).stderr
    assert not project.events("evaluated")
    assert project.names() == ["job.yaml"]
