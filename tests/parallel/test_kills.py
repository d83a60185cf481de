"""SIGKILL at seeded moments, each time on another number of ranks."""

import random

import pytest
from running import Project, assert_same_tables

from hpcdia.results.reading import read_results

JOB = """\
sites: {sites}
scans:
  - {{kind: grid, U: {{from: 3, to: 7, points: {points}}}, T: [0.02, 0.1]}}
  - {{kind: isotherm, T: 0.02, U: {{from: 4.5, to: 5.5}}}}
  - {{kind: boundaries, T: 0.02}}
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kills", "sites", "points"),
    [(4, [2], 9), (30, [2, 4], 41)],
)
def test_kills_change_no_result_and_repeat_no_stored_point(tmp_path, kills, sites, points):
    job = JOB.format(sites=sites, points=points)
    undisturbed, project = Project(tmp_path / "undisturbed", job), Project(tmp_path / "killed", job)
    undisturbed.run(tick=1)
    draw = random.Random(kills)
    stride = len(undisturbed.events("evaluated")) // (4 * kills)
    moments = [
        lambda: {"kill_at_evaluation": draw.randint(1, stride)},
        lambda: {"kill_in_write": draw.randint(1, 5)},
        lambda: {"kill_near_critical": draw.randint(5, 15)},
    ]
    faults = [moments[number % 3]() for number in range(kills - 1)]
    ranks, stored = 0, set()
    for fault in (*faults, {"kill_in_write": 1, "kill_writing": ".h5", "tick": 1}):
        ranks = draw.choice([count for count in (1, 2, 3) if count != ranks])
        done = project.run(ranks=ranks, status=None, **{"tick": 0.01, **fault})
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
