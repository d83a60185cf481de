"""Fixtures for the tests that run jobs."""

import pytest

from hpcdia.numerics.threads import start_single_threaded

start_single_threaded()  # before numpy loads: the tests share the cores among themselves
pytest.register_assert_rewrite("running")

from running import GRID, MIXED, Project  # noqa: E402


@pytest.fixture
def project(tmp_path):
    """A folder with a small grid job. Its name is one that careless quoting would break."""
    return Project(tmp_path / 'Zoë\'s "first" run')


@pytest.fixture(scope="session")
def grid_result(tmp_path_factory):
    """The file that an undisturbed run of the grid job writes."""
    return _result(tmp_path_factory, GRID)


@pytest.fixture(scope="session")
def mixed_result(tmp_path_factory):
    """The same for a job with a grid, an isotherm and boundaries."""
    return _result(tmp_path_factory, MIXED)


def _result(tmp_path_factory, job):
    project = Project(tmp_path_factory.mktemp("undisturbed"), job)
    project.run(tick=1)
    return project.output
