"""A job with a cluster as its reference system resumes, and runs on ranks, as any other does."""

import pytest
from running import Project, assert_same_tables

import hpcdia

JOB = """\
lattice: chain
cluster: [2]
sites: [1, 2]
scans:
  - {kind: grid, U: [4, 8], T: [0, 0.2]}
  - {kind: grid, U: 4, T: 0.1, density: 0.9}
  - {kind: spectrum, U: 8, T: 0.2, omega: [-3, 0, 3], broadening: 0.2}
"""


@pytest.mark.slow
def test_a_killed_cluster_job_resumes_on_two_ranks_to_the_same_tables(tmp_path):
    whole, killed = (Project(tmp_path / name, JOB) for name in ("whole", "killed"))
    whole.run()
    assert len(hpcdia.load(whole.output).points) >= 10
    killed.stop_midway()
    stored = killed.stored()
    killed.run(ranks=2)
    assert stored and killed.computed() and not stored & killed.computed()
    assert_same_tables(killed.output, whole.output)
