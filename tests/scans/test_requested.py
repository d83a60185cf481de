"""The orbital splitting as an axis, and the columns that repeat what was asked for."""

import shutil

import h5py
import pytest
from running import ROOT

import hpcdia

BATH = {"U": 2, "J": 0.3, "eps": [0.0], "V": [0.5]}
OBSERVABLES = ("omega", "mu", "energy", "double_occupancy", "orbital_density", "orbital_Z")


def run(tmp_path, *scans, **keys):
    job = {"sites": 2, **keys, "scans": list(scans)}
    return hpcdia.run(job, tmp_path / "out.h5", progress=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "levels"),
    [
        ({"orbitals": 2, "T": 0.1}, [-0.3, 0.3]),
        ({"orbitals": 2, "T": 0, "method": "poles"}, [-0.3, 0.3]),
        ({"orbitals": 2, "T": 0.1, "order": "antiferromagnet", "t_prime": 0.2}, [-0.3, 0.3]),
        ({"orbitals": 2, "T": 0.1, "crystal_field": [0.6, 0], "mu": 1}, [0.3, 0.3]),
        ({"lattice": ROOT / "jobs/t2g_hr.dat", "T": 0.2, "mu": 1}, [-0.2, -0.2, 0.4]),
    ],
)
def test_a_splitting_is_a_crystal_field_of_zero_mean(model, levels):
    split = hpcdia.functional(orbital_splitting=0.6, **BATH, **model)
    expected = hpcdia.functional(**BATH, **{**model, "crystal_field": levels})
    assert split.omega == pytest.approx(expected.omega, abs=1e-11)
    assert split.gradient.V == pytest.approx(expected.gradient.V, abs=1e-9)
    assert split.green(0.3j, orbital=1) == pytest.approx(expected.green(0.3j, orbital=1), abs=1e-9)


def test_a_splitting_is_scanned_stored_and_drawn(tmp_path):
    model = {"U": 2, "T": 0.1, "J_over_U": 0.1}
    scan = {"kind": "grid", "orbital_splitting": [-0.4, 0, 0.4], **model}
    results = run(tmp_path, scan, orbitals=2)
    assert results.points["orbital_splitting"].tolist() == [-0.4, 0, 0.4]
    assert results.points["J_over_U"].tolist() == [0.1] * 3
    below, _, above = results.points
    expected = hpcdia.solve(sites=2, orbitals=2, crystal_field=[-0.2, 0.2], **model)
    for name in OBSERVABLES:
        assert above[name] == pytest.approx(getattr(expected, name), abs=1e-7)
    assert below.orbital_density == pytest.approx(above.orbital_density[::-1], abs=1e-7)
    assert above.solution().green(0.3j) == pytest.approx(expected.green(0.3j), abs=1e-6)
    assert "orbital-density-against-orbital-splitting" in hpcdia.figures(results)


@pytest.mark.parametrize(
    ("keys", "own", "cause"),
    [
        ({"orbitals": 2}, {"crystal_field": [0, 1]}, "top of the job; .*'orbital_splitting'"),
        ({"orbitals": 2, "crystal_field": [[0, 1], [0, 2]]}, {}, "'orbital_splitting'"),
        ({"orbitals": 2, "crystal_field": {"from": 0, "to": 1}}, {}, "'orbital_splitting'"),
        ({}, {"orbitals": 2}, "orbitals holds for all scans"),
        ({}, {"orbital_splitting": 1}, "acts between orbitals"),
    ],
)
def test_a_misplaced_key_is_told_where_it_belongs(tmp_path, keys, own, cause):
    with pytest.raises(hpcdia.InputError, match=cause):
        run(tmp_path, {"kind": "grid", "U": 1, "T": 1, **own}, **keys)


def test_rows_are_selected_by_the_density_that_was_asked_for(tmp_path):
    point = {"U": 2, "T": 0.2}
    results = run(
        tmp_path,
        {"kind": "grid", "density": [0.7, 1], **point},
        {"kind": "grid", "mu": 0.3, **point},
        {"kind": "spectrum", "density": 0.9, "omega": 0, **point},
        lattice="triangular",
    )
    assert [row.requested_density for row in results.points] == [0.7, 1, None, 0.9]
    assert [row.requested_density for row in results.spectra] == [0.9]
    assert {row.J_over_U for row in results.points} == {None}
    assert hpcdia.solve(sites=2, density=0.7, **point).requested_density == 0.7


def test_an_isotherm_along_mu_asks_for_no_density(tmp_path):
    results = run(tmp_path, {"kind": "isotherm", "U": 1, "T": 1, "mu": {"from": 0, "to": 0.1}})
    assert {row.requested_density for row in results.points} == {None}


def test_rows_of_older_formats_get_these_columns_from_their_targets():
    old = hpcdia.load(ROOT / "tests/format-1/finished.h5").points
    assert {(row.U == 6.5, row.requested_density) for row in old} == {(False, 1), (True, None)}
    (row, *_) = hpcdia.load(ROOT / "tests/format-2/orbitals.h5").points
    assert (row.requested_density, row.orbital_splitting) == (1.5, 0)
    assert row.solution().orbital_splitting == 0
    assert set(hpcdia.load(ROOT / "tests/format-2/job.h5").points["requested_density"]) == {1}


@pytest.mark.slow
@pytest.mark.parametrize("start", ["finished.h5", "job.h5.checkpoint"])
def test_an_extended_run_of_format_2_stores_them_for_its_old_rows_too(tmp_path, start):
    stored, output = ROOT / "tests/format-2", tmp_path / "job.h5"
    if start == "finished.h5":
        shutil.copy(stored / start, output)
    else:
        shutil.copytree(stored / start, tmp_path / start)
    more = "  - {kind: grid, U: 1, T: 0.5, density: 0.5}\n"
    (tmp_path / "job.yaml").write_text((stored / "job.yaml").read_text() + more)
    hpcdia.run(tmp_path / "job.yaml", output, progress=False)
    with h5py.File(output) as file:
        *old, new = file["points/requested_density"][:]
        assert (set(old), new, file.attrs["format_version"]) == ({1}, 0.5, 3)
        assert not file["boundaries/orbital_splitting"][:].any()
