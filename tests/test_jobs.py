"""Every example job that takes minutes at most ends with no failed point."""

import pytest
from running import ROOT

import hpcdia
from hpcdia.cli import main

LONG = {"eight-sites", "plaquette-mott", "superconductor", "plaquette-doping", "iridate"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "job",
    sorted(j for j in (ROOT / "jobs").glob("*.yaml") if j.stem not in LONG),
    ids=lambda j: j.stem,
)
def test_an_example_job_has_no_failed_point(job, tmp_path):
    results = hpcdia.run(job, tmp_path / "out.h5", progress=False)
    assert results.complete
    assert results.failures() == {}
    assert main(["plot", str(tmp_path / "out.h5")]) == 0
    assert not list(tmp_path.glob("out-plots/*-[0-9].png"))  # each is named for what it shows
