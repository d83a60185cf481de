"""The time left learns from finished work, however far off the estimates were."""

import time

import pytest

from hpcdia import scans
from hpcdia.job.reader import job_from_mapping
from hpcdia.parallel.communicator import Communicator
from hpcdia.parallel.messages import Chain
from hpcdia.parallel.pace import Pace, costs
from hpcdia.parallel.run import run_job
from hpcdia.scans.task import Target, Task


def chain(sites, targets):
    return Chain(Task(tuple(Target("grid", sites, 0.1, U) for U in range(targets))), float(targets))


def test_each_sort_of_target_has_its_own_pace():
    pace = Pace([chain(2, 100), chain(4, 100)])
    assert pace.fraction() == 0
    for left in range(100, 50, -1):
        for sites, seconds in ((2, 1), (4, 100)):
            pace.record(costs([chain(sites, left)]), costs([chain(sites, left - 1)]), seconds)
    pace.record(costs([chain(2, 50)]), {}, 50)
    assert pace.fraction() == pytest.approx(5100 / 10100, abs=0.02)


def test_a_step_that_overruns_its_estimate_is_not_nearly_done():
    pace = Pace([chain(2, 1)])
    pace.record(costs([chain(2, 1)]), costs([chain(2, 1)]), 100)
    assert 0.2 < pace.fraction() < 0.6


def test_a_chain_may_go_on_with_targets_of_a_sort_that_began_none():
    pace = Pace([chain(2, 4)])
    pace.record(costs([chain(2, 4)]), costs([chain(4, 3)]), 1)
    pace.record(costs([chain(4, 3)]), costs([chain(4, 2)]), 1)
    assert pace.fraction() == pytest.approx(0.5)


def test_a_run_reports_its_real_share(monkeypatch, tmp_path):
    """The first target of a chain is estimated dearest, and here each takes the same time."""
    advance, seen = scans.advance, []

    def slow(*arguments):
        time.sleep(0.1)
        return advance(*arguments)

    monkeypatch.setattr(scans, "advance", slow)
    for name in ("worker.SLICE_SECONDS", "scheduler.SAVE_SECONDS"):
        monkeypatch.setattr(f"hpcdia.parallel.{name}", 0.05)
    scan = {"kind": "grid", "U": {"from": 1, "to": 2, "points": 12}, "T": 1}
    job = job_from_mapping({"sites": 2, "scans": [scan]})
    run_job(Communicator(), job, tmp_path / "out.h5", watch=lambda *state: seen.append(state))
    assert next(fraction for done, _, fraction, _ in seen if done >= 6) < 0.72  # estimated: 0.76
