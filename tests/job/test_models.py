"""The keys of a job that describe its model: spins, orbitals, units, and what scans inherit."""

import pickle

import numpy as np
import pytest

from hpcdia.errors import InputError
from hpcdia.job.reader import job_from_mapping, read_job
from hpcdia.scans.task import AUTO, Scan

KELVIN = 8.617333262e-5  # eV


@pytest.fixture
def read(tmp_path):
    def read(top, *scans):
        lines = [*filter(None, top.split("; ")), "scans:", *(f"  - {{kind: {s}}}" for s in scans)]
        (tmp_path / "job.yaml").write_text("\n".join(lines))
        return read_job(tmp_path / "job.yaml")

    return read


def test_a_scan_inherits_the_model_and_its_own_key_replaces_the_rival(read):
    top = "sites: 2; orbitals: 2; J: [0, 0.5]; U': 1; field: 0.1; density: 3; responses: yes"
    own = "grid, U: 3, T: 0, J/U: 0.25, mu: 1, field: 0, order: any, responses: false"
    inherited = {"density": (3,), "field": (0.1,), "J": (0, 0.5), "responses": True}
    replaced = {"mu": (1,), "field": (0,), "J_over_U": (0.25,), "order": "any"}
    assert read(top, "grid, U: 3, T: 0", own).scans == (
        Scan("grid", (2,), (0,), (3,), U_prime=(1,), **inherited),
        Scan("grid", (2,), (0,), (3,), U_prime=(1,), **replaced),
    )


def test_the_lines_of_a_diagram_keep_their_own_order(read):
    top = "sites: 4; order: any; t_prime: 0.5; density: 1; responses: true"
    lines = ("neel, U: [2, 4]", "boundaries, T: 0.01", "boundaries, T: 0.01, U: 6")
    assert read(top, *lines).scans == (
        Scan("neel", (4,), (), (2, 4), density=(1,), t_prime=(0.5,), order="antiferromagnet"),
        Scan("boundaries", (4,), (0.01,), density=(1,), t_prime=(0.5,)),
        Scan("boundaries", (4,), (0.01,), (6,), t_prime=(0.5,)),
    )


def test_an_isotherm_runs_along_the_field(read):
    (scan,) = read("sites: 2", "isotherm, U: 4, T: 0.01, field: {from: 0.2, to: 0}").scans
    assert (scan.along, scan.field) == ("field", (0, 0.2))


def test_a_tolerance_serves_only_the_automatic_size(read):
    scans = ("grid, U: 1, T: 0", "grid, U: 1, T: 0, sites: 2")
    automatic, fixed = read("sites: auto; tolerance: 1e-4", *scans).scans
    assert (automatic.sites, automatic.tolerance, fixed.tolerance) == ((AUTO,), 1e-4, None)


@pytest.mark.parametrize(
    "axis",
    [
        "[0, 150K, 300 K]",
        "{from: 0, to: 300 K, points: 3}",
        "{from: 0 K, to: 300 kelvin, step: 150 K}",
    ],
)
def test_every_form_of_an_axis_takes_kelvin_and_gives_the_same_numbers(read, axis):
    T = read("sites: 2; unit: meV", f"grid, U: 1, T: {axis}").scans[0].T
    assert T == pytest.approx([0, 150e3 * KELVIN, 300e3 * KELVIN], rel=1e-9)
    assert T[-1:] == read("sites: 2; unit: meV", "grid, U: 1, T: 300 K").scans[0].T


def test_only_what_differs_from_the_default_changes_the_physics(read):
    def physics(top):
        return read(f"sites: 2; {top}", "grid, U: 1, T: 0").physics

    assert physics("interaction: kanamori; orbitals: 1; field: 0.1") == physics("")
    changes = ("orbitals: 2", "unit: eV", "lattice: {name: bethe, t: [1,1,2]}", "")
    changes += ("orbitals: 2; interaction: density", "orbitals: 2; crystal_field: [0, 0.3]")
    assert len({str(physics(top)) for top in changes}) == len(changes)


def test_slips_are_warned_of_but_a_sweep_over_the_whole_band_is_none(read, caplog):
    read("sites: 2", "isotherm, U: 1, T: 0, mu: {from: -4, to: 5}")
    assert not caplog.text
    read("sites: 2; unit: eV", "grid, U: 1, T: [0, 300]", "grid, U: 1, T: 0, mu: 12")
    assert "T: 300K" in caplog.text and "leaves the band full" in caplog.text


@pytest.mark.parametrize(
    ("top", "scan", "line", "cause"),
    [
        ("J: 0.5", "grid, U: 1, T: 0", 2, "J acts between orbitals"),
        ("orbitals: 2; J: 0.5; J_over_U: 0.1", "grid, U: 1, T: 0", 4, "not both"),
        ("orbitals: 2", "grid, U: 1, T: 0, J_over_U: 1e4", 4, "out of range"),
        ("orbitals: 2; density: [1, 4]", "grid, U: 1, T: 0", 3, "between 0 and 4"),
        ("orbitals: 2; crystal_field: [0, 1, 2]", "grid, U: 1, T: 0", 2, "each orbital"),
        ("orbitals: 2", "boundaries, T: 0, density: 1.5", 4, "density 1 or 2 or 3"),
        ("orbitals: 3", "grid, U: 1, T: 0, sites: 11", 4, "10 for each of 3"),
        ("lattice: triangular; order: any", "grid, U: 1, T: 0", 3, "sublattices"),
        ("lattice: triangular", "neel, U: 1", 4, "sublattices"),
        ("lattice: cubic; t_prime: 0.1", "grid, U: 1, T: 0", 3, "no t_prime"),
        ("field: [0, 0.1]", "neel, U: 1", 4, "would cant"),
        ("", "neel, U: 1, T: 0.1", 3, "unknown key in the neel scan"),
        ("", "boundaries, T: 0.01, order: any", 3, "add an ordering scan"),
        ("", "boundaries, T: 0.01, U: 6, mu: 1", 3, "give no mu or density"),
        ("", "boundaries, T: 0, U: 6", 3, "T above 0"),
        ("", "grid, U: 1, T: 300 K", 3, "unit of energy is not known"),
        ("unit: eV", "grid, U: 1, T: {from: 100, to: 300 K, points: 3}", 4, "write 100 K"),
        ("", "grid, U: 1, T: 0, density: fermi", 3, "Fermi level"),
        ("", "grid, U: 1, T: [0, 1], sites: 12", 3, "sites = 12"),
        ("method: poles", "grid, U: 1, T: 0, sites: 10", 2, "use method matsubara"),
        ("tolerance: 0.01", "grid, U: 1, T: 0", 2, "goes with 'sites: auto'"),
        ("", "grid, U: 1, T: 0, sites: auto, tolerance: 0", 3, "between 0 and 1"),
        ("responses: maybe", "grid, U: 1, T: 0", 2, "one of: true, false"),
    ],
)
def test_a_model_that_cannot_be_solved_is_refused(read, top, scan, line, cause):
    with pytest.raises(InputError, match=f"line {line}: .*{cause}"):
        read(f"sites: 2; {top}", scan)


def test_a_mapping_gives_the_job_that_its_text_gives(tmp_path):
    band = (np.array([-1, 0, 2.0]), np.array([0, 1, 0]))
    scan = {"kind": "grid", "U": np.linspace(0, 1, 4), "T": (1e-5, np.float64(0.1)), "mu": None}
    job = job_from_mapping({"lattice": band, "sites": range(2, 5, 2), "scans": [scan]})
    assert job.scans == (Scan("grid", (2, 4), (1e-5, 0.1), (0, 1 / 3, 2 / 3, 1)),)
    (tmp_path / "job.yaml").write_text(job.text)
    again = read_job(tmp_path / "job.yaml")
    assert (again.scans, again.physics) == (job.scans, pickle.loads(pickle.dumps(job)).physics)


@pytest.mark.parametrize(
    ("scan", "cause"),
    [({"kind": "grid", "U": 1}, "^the grid scan needs 'T'"), ({"U": 1j}, "not 1j")],
)
def test_a_fault_in_a_mapping_names_no_line(scan, cause):
    with pytest.raises(InputError, match=cause):
        job_from_mapping({"sites": 2, "scans": [scan]})
