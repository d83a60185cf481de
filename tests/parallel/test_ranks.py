"""Runs under a real mpirun."""

import mpi4py
import pytest
from running import MIXED, Installation, assert_same_tables, environment

from hpcdia.results.reading import load

ONE_LONG_BATCH = "{sites: 2, scans: [{kind: landscape, U: 3, T: 0.2, points: 140}]}"


@pytest.mark.parametrize("ranks", [2, 4])
def test_tables_do_not_depend_on_the_ranks(project, mixed_result, ranks):
    project.job.write_text(MIXED)
    project.run(ranks=ranks)
    assert_same_tables(project.output, mixed_result)
    assert {0, 1} <= {rank for rank, _ in project.events("evaluated")}
    assert project.names() == ["job.h5", "job.yaml"]


@pytest.mark.slow
def test_idle_ranks_help_with_one_chain(project):
    project.job.write_text(ONE_LONG_BATCH)
    project.run("-o", "alone.h5")
    alone = sorted(request for _, request in project.events("evaluated"))
    project.run(ranks=2, delay=0.02, tick=100)  # so only shared requests can reach rank 1
    assert {rank for rank, _ in project.events("evaluated")} == {0, 1}
    assert sorted(request for _, request in project.events("evaluated")) == alone
    assert len(project.events("began")) == 1
    assert_same_tables(project.output, project.folder / "alone.h5")


@pytest.mark.slow
def test_a_kill_keeps_the_evaluations_that_other_ranks_made_for_a_step(project):
    project.job.write_text(ONE_LONG_BATCH)
    project.run(ranks=2, delay=0.02, tick=0.001, kill_at_evaluation=60, status=None)
    assert project.events("killed")
    before = project.events("evaluated")
    project.run()
    repeated = [request for _, request in project.events("evaluated")]
    assert {rank for rank, request in before if request not in repeated} == {0, 1}
    assert len([request for _, request in before if request in repeated]) <= 4


@pytest.mark.slow
def test_an_internal_error_is_named_as_such_and_computed_again(project, grid_result):
    done = project.run(ranks=2, error="ZeroDivisionError", error_at_U=4.0, status=1)
    points = load(project.output).points
    failed = [row for row in points if row.status != "converged"]
    assert [(row.U, row.omega) for row in failed] == [(4.0, None)] * 3
    assert all(row.status.startswith("internal error in faults.py, line ") for row in failed)
    assert all(row.status.endswith("ZeroDivisionError: put in by the test") for row in failed)
    expected = [row.omega for row in load(grid_result).points if row.U != 4]
    assert [row.omega for row in points if row.U != 4] == pytest.approx(expected, abs=1e-9)
    assert "3 met an internal error" in done.stdout
    assert "3 of the results met an internal error" in done.stderr
    assert "did not converge" not in done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    project.run()
    assert [target.U for target in project.computed()] == [4] * 3
    assert_same_tables(project.output, grid_result, exactly=False)


@pytest.mark.slow
def test_lack_of_memory_ends_the_run_and_is_not_stored_as_a_result(project, grid_result):
    done = project.run(ranks=2, error="MemoryError", error_at_U=4.0, status=2)
    assert done.stderr.count("ran out of memory") == 1
    project.run()
    assert_same_tables(project.output, grid_result)


@pytest.mark.slow
@pytest.mark.parametrize(("job", "options"), [("sites: 2\nscan: []", ()), (MIXED, ("--frob",))])
def test_bad_input_is_reported_once_and_nothing_is_written(project, job, options):
    project.job.write_text(job)
    done = project.run(*options, ranks=3, status=2)
    assert done.stderr.count("hpcdia: ") == 1
    assert project.names() == ["job.yaml"]


@pytest.mark.slow
@pytest.mark.skipif(mpi4py.__version__ < "4.1", reason="it is linked to one library for good")
def test_no_mpi_library_is_needed_alone_but_is_missed_under_a_launcher(project, grid_result):
    without = environment(MPI4PY_LIBMPI="/no/such/libmpi.so")
    done = project.run(before=Installation().launcher(2), env=without, status=2)
    assert done.stderr.count("finds no MPI library") == 1
    project.run(env=without)
    assert_same_tables(project.output, grid_result)


def test_a_plain_command_in_a_batch_script_is_no_mismatch(project):
    done = project.run(env=environment(SLURM_NTASKS="4", SLURM_PROCID="0"))
    assert "on 1 rank\n" in done.stderr
