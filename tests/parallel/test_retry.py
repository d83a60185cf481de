"""Failed targets, and `--retry`."""

import shutil
import signal

import pytest
from running import Project, assert_same_tables

from hpcdia.results.reading import load
from hpcdia.scans.task import Target
from hpcdia.storage.encoding import rows_to_json
from hpcdia.storage.failures import internal_status, is_internal, merge, worth_retrying

FAULT = {"error": "InputError", "error_at_U": 4.0}


@pytest.fixture(scope="module")
def failed_result(tmp_path_factory):
    """The grid job with three failed points, as an older release left it."""
    project = Project(tmp_path_factory.mktemp("failed"))
    assert "worth trying" not in project.run(release="1.10.0", status=3, **FAULT).stderr
    return project.output


@pytest.fixture
def failed(project, failed_result):
    shutil.copy(failed_result, project.output)
    return project


def test_an_input_error_in_a_step_is_the_reason_of_its_target(failed_result):
    points = load(failed_result).points
    assert [row.status for row in points if row.U == 4] == ["put in by the test"] * 3


@pytest.mark.slow
def test_a_newer_release_advises_a_retry_which_computes_only_the_failures(failed, grid_result):
    assert "--retry is worth trying" in failed.run(status=3).stderr
    assert "3 to compute" in failed.run("--retry", "--dry-run").stdout
    failed.run("--retry")
    assert [target.U for target in failed.computed()] == [4] * 3
    assert_same_tables(failed.output, grid_result, exactly=False)
    assert "nothing to do" in failed.run("--retry").stderr


@pytest.mark.slow
def test_a_retry_that_is_killed_loses_no_row_and_tries_no_target_twice(failed, failed_result):
    failed.run("--retry", tick=0.002, kill_once_stored=1, status=-signal.SIGKILL, **FAULT)
    tried, meanwhile = failed.stored(), load(failed.output)
    assert (meanwhile.complete, meanwhile.done) == (False, meanwhile.targets - 3 + len(tried))
    assert meanwhile.points == load(failed_result).points
    failed.run("--retry", status=3)
    assert len(failed.computed() - tried) == len(failed.computed()) == 3 - len(tried)
    assert load(failed.output).failures() == {"points": len(tried)}
    assert "worth trying" not in failed.run(status=3).stderr


def stored(*statuses):
    return rows_to_json({"points": [{"status": status} for status in statuses]} if statuses else {})


def test_answers_are_not_retried_but_targets_that_waited_for_a_failure_are():
    critical, step = Target("boundaries", 2), Target("boundaries", 2, options=(0.1,))
    finished = {
        critical: stored('it said "status":"converged"'),
        step: stored(),
        step._replace(sites=4): stored(),
        Target("grid", 2, U=1): stored("converged", "phase separation between n = 0.9 and n = 1"),
        Target("neel", 2, U=1): stored("no order at any temperature"),
    }
    assert worth_retrying(finished, list(finished)) == [critical, step]


def test_a_second_attempt_that_fares_worse_is_not_kept():
    target, partly = Target("isotherm", 2), stored("converged", "converged", "gave up")
    finished = {target: partly}
    merge(finished, {target: stored("gave up")})
    assert finished[target] == partly
    merge(finished, {target: stored("converged")})
    assert finished[target] == stored("converged")


def test_only_internal_errors_are_repeated_unasked_also_those_of_release_3():
    try:
        raise TypeError("no matching definition\n" + "for these arguments " * 100)
    except TypeError as error:
        status = internal_status(error)
    assert ("\n" in status, len(status) < 300) == (False, True)
    statuses = [status, "EOFError: Ran out of input", "the search did not converge", "converged"]
    finished = {
        Target("grid", 2, U=U): rows_to_json({"points": [{"status": status}]})
        for U, status in enumerate(statuses)
    }
    assert [t.U for t in worth_retrying(finished, list(finished), is_internal)] == [0, 1]
    assert [t.U for t in worth_retrying(finished, list(finished))] == [0, 1, 2]
