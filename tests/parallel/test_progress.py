"""What a long run shows."""

import re

import hpcdia
from hpcdia.job.reader import job_from_mapping
from hpcdia.parallel import point, progress
from hpcdia.parallel.communicator import Communicator
from hpcdia.parallel.run import run_job

ACTIVITY = (
    r"(metal|insulator) at U = 6, T = 0.03, N = 4, (DMFT|Newton) step \d+, residual \de[-+]\d+"
)


def test_a_long_step_of_a_job_says_what_it_does(monkeypatch, tmp_path):
    for name in ("worker.SLICE_SECONDS", "worker.OVERRUN_SECONDS", "scheduler.SAVE_SECONDS"):
        monkeypatch.setattr(f"hpcdia.parallel.{name}", 0.002)
    job = job_from_mapping(
        {"sites": 4, "scans": [{"kind": "grid", "U": 6, "T": 0.03, "density": 0.6}]}
    )
    seen = []
    run_job(Communicator(), job, tmp_path / "out.h5", watch=lambda *state: seen.append(state[3]))
    assert len({text for texts in seen for text in texts if re.fullmatch(ACTIVITY, text)}) > 3
    assert seen[-1] == []


def test_a_single_point_says_so_too(monkeypatch, caplog):
    monkeypatch.setattr(point, "_FIRST_LINE_SECONDS", 0.0)
    monkeypatch.setattr(point, "_TALLY_SECONDS", 0.0)
    with caplog.at_level("INFO", "hpcdia"):
        hpcdia.solve(U=6, T=0.03, density=0.6, sites=4)
    assert re.search(f"evaluations of the functional in .*; {ACTIVITY}", caplog.text)


def test_the_share_never_falls_and_a_lone_step_gets_only_a_bound(monkeypatch, capsys):
    now = iter(range(0, 10_000, 1000))
    monkeypatch.setattr(progress.time, "monotonic", lambda: next(now))
    with progress.progress_display() as show:
        show(5, 9, 0.79, [])
        show(5, 9, 0.52, ["a", "b", "c"])
        show(8, 9, 0.8, ["last"])
    assert capsys.readouterr().err.splitlines() == [
        "hpcdia:  79%: 5 of 9 targets after 16:40, about 04:25 left",
        "hpcdia:  79%: 5 of 9 targets after 33:20, slower than estimated; a; b; and 1 more",
        "hpcdia:  80%: 8 of 9 targets after 50:00, at least 12:30 left; last",
    ]
