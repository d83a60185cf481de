"""SIGKILL at seeded moments, each time on another number of ranks."""

import random

import pytest
from running import Project, assert_same_tables

from hpcdia.workflow.results import read_results

JOB = """\
sites: {sites}
scans:
  - {{kind: grid, U: {{from: 3, to: 7, points: {points}}}, T: [0, 0.004, 0.1]}}
  - {{kind: isotherm, T: 0.004, U: {{from: 5, to: 6.5}}}}
  - {{kind: boundaries, T: [0.003, 0.005]}}
"""


@pytest.mark.parametrize(
    ("kills", "sites", "points"),
    [(4, [2], 21), pytest.param(30, [2, 4], 101, marks=pytest.mark.slow)],
)
def test_kills_change_no_result_and_repeat_no_stored_point(tmp_path, kills, sites, points):
    job = JOB.format(sites=sites, points=points)
    undisturbed, project = Project(tmp_path / "undisturbed", job), Project(tmp_path / "killed", job)
    undisturbed.run(tick=1)
    draw = random.Random(kills)
    stride = len(undisturbed.events("evaluated")) // (4 * kills)
    early = [
        {"kill_in_write": draw.randint(1, 5)}
        if number % 2
        else {"kill_at_evaluation": draw.randint(1, stride)}
        for number in range(kills - kills // 4 - 1)
    ]
    late = [{"kill_near_critical": draw.randint(5, 15)} for _ in range(kills // 4)]
    last = {"kill_in_write": 1, "kill_writing": ".h5"}
    ranks, stored = 0, set()
    for fault in (*early, *late, last):
        ranks = draw.choice([count for count in (1, 2, 3) if count != ranks])
        done = project.run(ranks=ranks, tick=0.004, status=None, **fault)
        assert project.events("killed"), (fault, done.stderr)
        assert "damaged" not in done.stderr
        assert stored.isdisjoint(project.computed())
        assert stored <= project.stored()
        stored = project.stored()
        assert not stored or not read_results(project.output).complete
    project.run()
    assert not project.events("evaluated")
    assert_same_tables(project.output, undisturbed.output)
    assert project.names() == ["job.h5", "job.yaml"]
