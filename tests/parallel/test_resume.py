"""Running the same command again: on finished, extended, changed and damaged runs."""

import shutil

import pytest
from running import GRID, Project, assert_same_tables, environment

from hpcdia.results.reading import load

WIDER = GRID.replace("to: 7, points: 9", "to: 8, points: 11")


@pytest.fixture
def finished(project, grid_result):
    shutil.copy(grid_result, project.output)
    return project


def test_a_finished_job_does_nothing_and_says_so(finished):
    before = finished.output.stat()
    assert "nothing to do" in finished.run().stderr
    assert not finished.events("evaluated")
    assert finished.output.stat().st_mtime_ns == before.st_mtime_ns


def test_an_extended_job_computes_only_what_is_new(finished, tmp_path):
    finished.job.write_text(WIDER)
    finished.run()
    assert {target.U for target in finished.computed()} == {7.5, 8}
    fresh = Project(tmp_path / "fresh", WIDER)
    fresh.run()
    assert_same_tables(finished.output, fresh.output, exactly=False)
    assert load(finished.output).job == WIDER


def test_an_extension_in_progress_shows_the_old_rows_and_is_incomplete(finished, grid_result):
    finished.job.write_text(GRID.replace("0.3]", "0.3, 0.4, 0.5]"))
    finished.stop_midway()
    results, old = load(finished.output), load(grid_result).points
    assert not results.complete
    assert results.points[: len(old)] == old
    assert len(results.points) > len(old)


@pytest.mark.slow
def test_points_that_leave_the_job_are_kept_for_its_return(finished, grid_result):
    finished.job.write_text(GRID.replace(", 0.2, 0.3", ""))
    assert "no longer in the job" in finished.run().stderr
    assert set(load(finished.output).points["T"]) == {0.1}
    finished.job.write_text(GRID)
    finished.run()
    assert not finished.events("evaluated")
    assert_same_tables(finished.output, grid_result)


@pytest.mark.parametrize(
    ("job", "key"),
    [
        (f"lattice: {{name: bethe, t: 2}}\n{GRID}", "'lattice'"),
        (f"method: poles\n{GRID}", "'method'"),
        (GRID.replace("sites: 2", "sites: 4"), "'sites'"),
    ],
    ids=["lattice", "method", "sites"],
)
def test_another_job_is_refused_with_the_key_that_differs(finished, grid_result, job, key):
    finished.job.write_text(job)
    assert key in finished.run(status=2).stderr
    assert finished.output.read_bytes() == grid_result.read_bytes()
    assert finished.names() == ["job.h5", "job.yaml"]


@pytest.mark.slow
def test_other_physics_is_refused_midway_too_until_restart(project):
    project.stop_midway()
    stored = project.stored()
    project.job.write_text(f"lattice: {{name: bethe, t: 2}}\n{GRID}")
    assert "'lattice'" in project.run(status=2).stderr
    assert project.stored() == stored
    project.run("--restart")
    assert stored <= project.computed()
    assert load(project.output).lattice["spread"] == 2


def test_a_requeued_job_does_not_restart_again(finished):
    finished.run("--restart", env=environment(SLURM_RESTART_COUNT="1"))
    assert not finished.events("evaluated")


@pytest.mark.slow
def test_a_requeued_job_restarts_if_it_has_never_run_and_only_then(finished):
    def attempt(count):
        return environment(SLURM_JOB_ID="7", SLURM_RESTART_COUNT=str(count))

    finished.run("--restart", env=attempt(1), tick=0.002, kill_once_stored=3, status=-9)
    stored = finished.stored()
    assert stored
    assert not finished.output.exists()
    assert "in spite of --restart" in finished.run("--restart", env=attempt(2)).stderr
    assert stored.isdisjoint(finished.computed())
    assert "nothing to do" in finished.run("--restart", env=attempt(3)).stderr


def test_a_foreign_file_is_not_overwritten(project):
    project.output.write_text("a year of notes")
    assert "not an hpcdia result" in project.run(status=2).stderr
    assert project.output.read_text() == "a year of notes"


@pytest.mark.slow
def test_a_damaged_record_is_reported_and_computed_again(project, grid_result):
    project.stop_midway()
    before = project.stored()
    piece = project.checkpoint.folder / "000001.journal"
    piece.write_bytes(piece.read_bytes().replace(b'"omega":', b'"omega":1', 1))
    (project.checkpoint.folder / "manifest.json").write_text("{")
    done = project.run()
    assert "000001.journal is damaged" in done.stderr
    assert "manifest" in done.stderr
    assert len(before & project.computed()) == 1
    assert_same_tables(project.output, grid_result, exactly=False)


@pytest.mark.slow
def test_a_checkpoint_can_be_moved(project, grid_result, tmp_path):
    project.stop_midway()
    moved = Project(tmp_path / "moved")
    project.checkpoint.folder.rename(moved.checkpoint.folder)
    stored = moved.stored()
    moved.run()
    assert stored.isdisjoint(moved.computed())
    assert_same_tables(moved.output, grid_result)
