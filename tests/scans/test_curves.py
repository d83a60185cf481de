"""Grids, isotherms, spectra and landscapes."""

from itertools import groupby

import numpy as np
import pytest
from crystals import shipped_cell, two_atoms
from physics import column, run_scan

import hpcdia

WIDE = {"U": np.linspace(0, 20, 21), "T": np.linspace(0, 2, 12)}
TRANSITION = {"U": np.linspace(4.5, 6, 21), "T": np.linspace(0, 0.06, 12)}


def pieces(rows):
    return [branch for branch, _ in groupby(column(rows, "branch"))]


@pytest.mark.slow
@pytest.mark.parametrize("axes", [WIDE, TRANSITION], ids=["wide", "transition"])
@pytest.mark.parametrize("sites", [2, 4, 6])
def test_a_grid_has_one_stable_solution_everywhere(sites, axes):
    rows = run_scan("grid", sites=sites, **axes)["points"]
    stable = [row for row in rows if row["stable"]]
    assert len(stable) == 21 * 12
    assert column(rows, "omega_error").max() < 1e-9
    double = column(stable, "double_occupancy").reshape(12, 21)
    assert np.all(np.diff(double, axis=1) < 0)


@pytest.mark.slow
def test_a_doped_chain_is_not_led_astray_by_a_nearly_empty_band():
    rows = run_scan("grid", sites=4, T=0.02, U=1, mu=[-1.7, -0.5, 0.3])["points"]
    cold = hpcdia.solve(U=1, T=0.02, sites=4, mu=0.3)
    assert rows[-1]["omega"] == pytest.approx(cold.omega, abs=1e-11)
    # The second bath is a fitted one. It is as near to six sites as the stationary one far from it.
    six = hpcdia.solve(U=1, T=0.02, sites=6, mu=-0.5)
    assert rows[1]["double_occupancy"] == pytest.approx(six.double_occupancy, abs=7e-6)


def test_a_chain_gives_what_cold_starts_give():
    rows = run_scan("grid", sites=4, T=0.016, U=np.linspace(4.6, 5.2, 13))["points"]
    both = [row["U"] for row in rows if row["branch"] == "insulator" and row["U"] < 5.108]
    assert both == pytest.approx(np.linspace(4.8, 5.1, 7))
    assert len(rows) == 13 + 7
    for row in rows[4::5]:
        cold = hpcdia.solve(U=row["U"], T=0.016, sites=4, branch=row["branch"])
        assert (cold.omega, cold.stable) == (pytest.approx(row["omega"], abs=1e-11), row["stable"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sites", "T"),
    [
        (2, 0.01),
        (4, 0.016),
        (4, 0.0498),
        (6, 0.005),
        (6, 0.002),
    ],
)
def test_an_isotherm_is_one_s_curve(sites, T):
    rows = run_scan("isotherm", sites=sites, T=T, U=[4, 6])["points"]
    assert pieces(rows) == ["metal", "unstable", "insulator"]
    U, double = column(rows, "U"), column(rows, "double_occupancy")
    assert (U[0], U[-1]) == (4, 6)
    # dΩ = (d − ½) dU holds along the whole curve, around the folds too.
    steps = np.diff(U) * ((double[1:] + double[:-1]) / 2 - 0.5)
    assert np.diff(column(rows, "omega")) == pytest.approx(steps, abs=1e-5)


def test_an_isotherm_above_tc_and_at_zero_temperature():
    assert pieces(run_scan("isotherm", sites=2, T=0.05, U=[4, 6])["points"]) == ["crossover"]
    assert pieces(run_scan("isotherm", sites=2, T=0, U=[4, 6])["points"]) == ["metal", "insulator"]


@pytest.mark.slow
def test_an_isotherm_along_mu_leaves_the_plateau_on_both_sides():
    rows = run_scan("isotherm", sites=2, T=0.005, U=6.5, mu=[1, 5.5], along="mu")["points"]
    assert pieces(rows) == ["metal", "unstable", "insulator", "unstable", "metal"]
    assert np.all(np.diff(column(rows, "density")) > -1e-7)


def test_a_spectrum_is_broadened_only_on_request():
    asked = {"sites": 4, "T": 0, "U": 5.2}
    sharp = run_scan("spectrum", **asked)
    at_zero = {row["branch"]: row["A"] for row in sharp["spectra"] if row["frequency"] == 0}
    assert at_zero == {"metal": pytest.approx(1 / np.pi), "insulator": 0}
    assert not any(row["G_imag"] for row in sharp["spectra"])
    weights = [
        r["weight"] for r in sharp["poles"] if (r["function"], r["branch"]) == ("G", "metal")
    ]
    assert sum(weights) == pytest.approx(1)

    omega = np.linspace(-40, 40, 8001)
    broad = run_scan("spectrum", **asked, branch="metal", broadening=0.05, omega=tuple(omega))
    assert column(broad["spectra"], "A").sum() * 0.01 == pytest.approx(1, abs=2e-3)


@pytest.mark.parametrize(
    ("filling", "names"),
    [
        ({}, ["V0", "V1", "eps1"]),
        ({"mu": 1.5}, ["eps_c", "V1", "eps1", "V2", "eps2", "V3", "eps3"]),
    ],
)
def test_every_cut_of_a_landscape_is_flat_at_its_centre(filling, names):
    rows = run_scan("landscape", sites=4, T=0.02, U=4, span=1e-3, points=3, **filling)["landscape"]
    assert column(rows, "parameter")[::3].tolist() == names
    before, centre, after = column(rows, "omega_shift").reshape(-1, 3).T
    assert np.abs(centre).max() < 1e-13
    assert before == pytest.approx(after, rel=0.02)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("model", "scan", "names"),
    [
        (
            {"lattice": shipped_cell("dp_chain", [1]), "double_counting": 2},
            {"U": 2, "density": 2.6},
            ["eps_c", "V1", "eps1"],
        ),
        (
            {"lattice": two_atoms("ionic")},
            {"U": 4, "mu": 2},
            [f"{name} channel {part}" for part in (0, 1) for name in ("eps_c", "V1", "eps1")],
        ),
        (
            {"order": "superconductor"},
            {"U": -2, "mu": -1.3, "T": 0.06},
            ["V1[0,0]", "eps1[0,0]", "eps1[0,1]", "level[0,0]", "level[0,1]"],
        ),
        ({"lattice": "chain", "cluster": [2]}, {"U": 4}, ["eps_c", "V1", "eps1"]),
    ],
    ids=["ligand", "two atoms", "superconductor", "cluster"],
)
def test_a_landscape_in_blocks_is_flat_at_the_omega_of_its_point(tmp_path, model, scan, names):
    scan = {"kind": "landscape", "T": 0.2, "span": 1e-3, "points": 3, **scan}
    results = hpcdia.run({"sites": 2, "scans": [scan], **model}, tmp_path / "o.h5", progress=False)
    assert list(results.landscape["parameter"][::3]) == names
    before, centre, after = results.landscape["omega_shift"].reshape(-1, 3).T
    assert np.abs(centre).max() < 1e-12
    assert np.all(np.abs(after - before) < 0.02 * np.abs(after + before))
    assert results.landscape["omega"][1] == pytest.approx(results.points[0].omega, abs=1e-12)
