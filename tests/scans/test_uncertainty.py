"""Every result says how far it is from that of an infinite bath, and a doubtful one says why."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from physics import column, run_scan

import hpcdia
from benchmarks import calibration
from benchmarks.cases import KINDS
from hpcdia.cli import main
from hpcdia.potential.bath_error import BathError
from hpcdia.results.display import measured
from hpcdia.scans.tables import UNCERTAIN
from hpcdia.scans.uncertainty import FACTORS, Quality, potential_uncertainty


@pytest.mark.slow
def test_some_cases_that_the_fit_has_not_seen_are_covered():
    number = next(number for number in calibration.UNSEEN[0] if number % 3 == 2)
    compared = (one for kind in KINDS for one in calibration.of_point(kind, number))
    pairs = (pair for one in compared for _, *pair in one.pairs(FACTORS))
    covered, too_wide = calibration.coverage(pairs)
    assert covered > 0.85 and too_wide < 10


def test_the_calibration_finds_the_factor_of_made_up_errors():
    def estimate(factors):
        return {"free_energy": factors.potential * 1e-3}

    errors = np.linspace(0.01, 10, 1000) * 1e-3
    compared = [calibration.Comparison("made up", 2, {"free_energy": e}, estimate) for e in errors]
    found = calibration.fitted(compared, ["potential"], aim=0.94)
    assert found == FACTORS._replace(potential=pytest.approx(9.4, abs=0.11))


@pytest.mark.parametrize("sites", [2, 4, 6])
def test_the_weight_that_twelve_sites_tend_to_is_covered(sites):
    solution = hpcdia.solve(U=4, T=0, sites=sites)
    assert abs(solution.Z - 0.2669) < solution.Z_uncertainty < 8 * abs(solution.Z - 0.2669)


@pytest.mark.parametrize("sites", [2, 4])
def test_the_lines_cover_those_of_eight_sites(sites):
    tables = run_scan("boundaries", sites=sites, T=0.016)
    (lines,) = (row for row in tables["boundaries"] if row["listed"])
    for row, exact in (
        (lines, {"Uc1": 4.764719, "Uc": 5.070299, "Uc2": 5.144164}),
        (tables["critical"][0], {"T": 0.0511478, "U": 4.680440, "double_occupancy": 0.0325323}),
    ):
        for name, value in exact.items():
            assert abs(row[name] - value) < row[f"{name}_uncertainty"] < 25 * abs(row[name] - value)


def test_what_was_given_is_certain_and_free_electrons_nearly_are():
    free = hpcdia.solve(U=0, T=0.1, mu=0.4, sites=2)
    assert free.mu_uncertainty == 0 and free.doubt is None
    assert max(free.density_uncertainty, free.Z_uncertainty, free.omega_uncertainty) < 1e-6
    assert hpcdia.solve(U=2, T=0.1, density=0.8, sites=2).density_uncertainty == 0


def test_an_order_with_a_static_self_energy_is_not_taken_to_be_exact():
    bath = {"missed": BathError(0, 0, 0), "residual": 0.02, "force": 0, "error": 0, "gain": 0}
    model = {"spread": 1, "T": 0, "U": 2, "orbitals": 1, "finds_mu": True, "symmetric": False}
    static = Quality(**bath, **model, felt=0, amplitude=0.9)
    assert potential_uncertainty(static) > static.residual / 10
    assert potential_uncertainty(static._replace(U=0)) == 0


def test_uncertainties_scale_with_the_unit_of_energy():
    plain, scaled = (
        hpcdia.solve(U=4 * t, T=0.05 * t, density=0.8, sites=2, lattice={"name": "bethe", "t": t})
        for t in (1, 100)
    )
    for name, factor in {"omega": 100, "mu": 100, "energy": 100, "Z": 1, "entropy": 1}.items():
        expected = factor * getattr(plain, f"{name}_uncertainty")
        assert getattr(scaled, f"{name}_uncertainty") == pytest.approx(expected, rel=0.1)


@pytest.mark.slow
def test_the_numerical_error_of_omega_holds_that_of_mu():
    electrons, holes = (hpcdia.solve(U=6, T=0.005, density=n, sites=4) for n in (1.8, 0.2))
    mirrored = holes.omega + 2 * holes.mu - 6
    assert abs(electrons.omega - mirrored) <= electrons.omega_error + 9 * holes.omega_error


@pytest.mark.slow
def test_a_soft_mode_of_the_bath_gives_no_false_pole():
    model = {"sites": 4, "U": 6.5, "density": 0.9, "responses": True}
    rows = run_scan("grid", T=[0.0107, 0.01157, 0.014], **model)["points"]
    assert column(rows, "spin_susceptibility") == pytest.approx(4.14, abs=0.02)
    assert abs(rows[0]["specific_heat"] - 0.148) < rows[0]["specific_heat_uncertainty"]


@pytest.mark.slow
def test_a_negative_susceptibility_is_called_unstable():
    lattice = {"name": "square", "t_prime": -0.5}
    with pytest.warns(UserWarning, match="unstable, since a susceptibility is negative"):
        solution = hpcdia.solve(lattice=lattice, U=6, T=0.06, density=0.3, sites=4, responses=True)
    assert solution.spin_susceptibility < 0


@pytest.mark.slow
def test_an_entropy_above_that_of_the_spin_gets_a_word():
    model = {"lattice": {"name": "bethe", "t": [0.4, 1]}, "U": 3.75, "J": 0.75, "T": 0}
    with pytest.warns(UserWarning, match="beyond a physical bound"):
        small = hpcdia.solve(sites=2, **model)
    large = hpcdia.solve(sites=3, **model)
    assert (large.entropy, large.doubt) == (pytest.approx(np.log(3), abs=1e-8), None)
    assert 0.01 < small.entropy - np.log(3) < 0.05


def test_two_phases_that_the_bath_cannot_rank_are_announced():
    with pytest.warns(UserWarning, match="closer to another phase.*N = 6 would help"):
        hpcdia.solve(U=5.05, T=0.016, sites=4)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert hpcdia.solve(U=5.05, T=0.016, sites=6).branch == "metal"


@pytest.mark.parametrize(
    ("value", "uncertainty", "text"),
    [
        (0.27691, 0.0098, "0.277(10)"),
        (0.26692, 0.0008, "0.2669(8)"),
        (-2.18052, 0.0021, "-2.1805(21)"),
        (41.3, 12.0, "41(12)"),
        (-1e-9, 0.004, "0.000(4)"),
        (2.0, 0.0, "2"),
    ],
)
def test_a_number_is_printed_to_its_uncertainty(value, uncertainty, text):
    assert measured({"Z": value, "Z_uncertainty": uncertainty}, "Z") == text


def test_a_run_names_its_least_certain_result_and_draws_its_uncertainties(tmp_path, capsys):
    (tmp_path / "job.yaml").write_text("sites: 2\nscans: [{kind: grid, U: [1, 2, 4], T: 0}]\n")
    assert main(["run", str(tmp_path / "job.yaml"), "-o", str(tmp_path / "out.h5")]) == 0
    assert "least certain: Z = 0.38(" in capsys.readouterr().out
    (axes,) = hpcdia.plot(tmp_path / "out.h5", "Z", "U").axes
    assert [drawn.get_gid() for drawn in axes.collections] == ["uncertainty"]


@pytest.mark.parametrize("folder", ["format-1", "format-2"])
def test_an_older_row_gets_its_uncertainties_on_demand(folder):
    points = hpcdia.load(Path(__file__).parents[1] / folder / "finished.h5").points
    row = next(row for row in points if row.status == "converged" and row.stable)
    assert all(row[f"{name}_uncertainty"] is None for name in UNCERTAIN["points"])
    stored = row.solution()
    model = {name: row[name] for name in ("U", "T", "sites", "order", "field")}
    filling = {"density": row.requested_density} if row.requested_density else {"mu": row.mu}
    anew = hpcdia.solve(lattice=stored._lattice, **model, **filling)
    assert stored.bath_residual == pytest.approx(anew.bath_residual, rel=1e-3)
    assert stored.omega_uncertainty == pytest.approx(anew.omega_uncertainty, rel=0.1)
