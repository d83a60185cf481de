"""What release 1.0 wrote: its rows gain the columns that they implied, and can be added to."""

import math
import shutil

import h5py
import pytest
from running import ROOT, Project

from hpcdia.results.reading import load
from hpcdia.scans.tables import TABLES

STORED = ROOT / "tests" / "format-1"
JOB = (STORED / "job.yaml").read_text()


@pytest.fixture(scope="module")
def old():
    return load(STORED / "finished.h5")


def test_old_rows_have_the_values_that_were_implied(old):
    model = {"field": 0, "orbitals": 1, "J": 0}
    for table, columns in TABLES.items():
        for row in getattr(old, table):
            assert list(row) == [column.name for column in columns]
            assert model.items() <= row.items()
    for row in old.points:
        assert (row.order, row.magnetisation, row.staggered_magnetisation) == ("paramagnet", 0, 0)
        assert (row.orbital_density, row.orbital_Z) == ([row.density], [row.Z])
        assert (row.stationary, row.phase, row.specific_heat) == (True, None, None)
    assert {(row.transition, row.density) for row in old.boundaries} == {(1, 1)}
    assert [(row.along, row.mu_error) for row in old.critical] == [("U", None)]
    assert {(row.orbital, row.spin) for row in (*old.spectra, *old.poles)} == {(0, "both")}
    assert [row.G_lattice_imag for row in old.spectra] == [-math.pi * row.A for row in old.spectra]
    assert old.neel == []


def test_an_old_row_gives_back_its_solution(old):
    metals = [row for row in old.points if (row.T, row.branch) == (0, "metal")]
    assert len(metals) > 5
    for row in metals:
        slope = row.solution().self_energy_slope(1e-9j).real
        assert 1 / (1 - slope) == pytest.approx(row.Z, abs=1e-8)


def test_the_rows_of_an_old_checkpoint_are_those_of_the_old_file(old):
    partial = load(STORED / "job.h5")
    assert partial.points
    for table in ("points", "boundaries", "critical"):
        assert all(row in getattr(old, table) for row in getattr(partial, table))


def test_an_old_file_is_extended_and_keeps_every_row(old, tmp_path):
    project = Project(tmp_path / "old", JOB + "  - {kind: grid, U: 1, T: 0.5}\n")
    shutil.copy(STORED / "finished.h5", project.output)
    project.run()
    assert [(target.U, target.T) for target in project.computed()] == [(1, 0.5)]
    new = load(project.output)
    assert len(new.points) == len(old.points) + 1
    for table in TABLES:
        assert getattr(new, table)[: len(getattr(old, table))] == getattr(old, table)
    with h5py.File(project.output) as file:
        assert file["points/eps"].shape[1] == 7
        assert file["points/order"].asstr()[0] == "paramagnet"
        assert file["resume/release"].asstr()[0] == "1.0.0"
