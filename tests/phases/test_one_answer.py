"""A point has one answer, whatever path leads to it, and every size agrees on its phase."""

import numpy as np
import pytest
from physics import column, run_scan

import hpcdia
from benchmarks import paths

FRUSTRATED_SQUARE = {"name": "square", "t_prime": -0.3}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "axis", "values"),
    [
        ({"lattice": FRUSTRATED_SQUARE, "T": 0.03, "density": 0.85}, "U", [15.5, 16]),
        ({"U": 6, "T": 0.02}, "density", [0.8, 0.9]),
    ],
)
def test_a_scan_ends_where_the_single_point_does(model, axis, values):
    last = run_scan("grid", sites=4, **model, **{axis: values})["points"][-1]
    alone = hpcdia.solve(sites=4, **model, **{axis: values[-1]})
    assert (last["entropy"], last["Z"]) == pytest.approx((alone.entropy, alone.Z), abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("number", [0, 1, 3])
def test_a_part_of_the_comparison_of_scans_with_points(number):
    double, entropy, Z = np.max(paths.differences(number, length=3), axis=0)
    assert double < 1e-4 and max(entropy, Z) < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("U", "T", "mu", "sites", "density"),
    [
        (7.41, 0.0085, 1.6877, 5, 0.930),
        (7.18, 0.0087, 1.8891, 3, 0.960),
        (7.18, 0.0087, 1.8891, 5, 0.960),
    ],
)
def test_an_odd_size_keeps_the_doped_metal_of_the_even_ones(U, T, mu, sites, density):
    solution = hpcdia.solve(U=U, T=T, mu=mu, sites=sites)
    assert solution.phase == "metal"
    assert solution.density == pytest.approx(density, abs=3e-3)


def test_three_sites_keep_the_metal_that_their_corrector_leaves():
    solution = hpcdia.solve(lattice="cubic", U=10.63, T=0.03459, mu=5.168, sites=3)
    assert solution.phase == "metal"
    assert abs(solution.omega + 5.52662) < solution.omega_uncertainty  # of six sites


@pytest.mark.slow
def test_no_level_runs_away_to_make_up_a_size():
    two, three, four = (hpcdia.solve(U=8, T=0.01, density=0.7, sites=n) for n in (2, 3, 4))
    assert max(map(abs, three.eps)) < 2 and min(three.V) > 0.3
    for name in ("free_energy", "double_occupancy", "Z"):
        distances = [abs(getattr(one, name) - getattr(four, name)) for one in (three, two)]
        assert distances[0] < distances[1]


def test_another_bath_of_the_metal_is_no_insulator():
    rows = run_scan("grid", sites=4, U=4.3, T=0.015, field=[0.1275, 0.135])["points"]
    assert list(column(rows, "branch")) == ["metal", "metal"]


@pytest.mark.slow
def test_no_insulator_is_listed_far_outside_its_gap():
    rows = run_scan("grid", sites=4, U=6, T=0.01, mu=1.8)["points"]
    assert list(column(rows, "phase")) == ["metal"]


@pytest.mark.slow
def test_a_stronger_field_has_a_true_insulator_beside_the_metal():
    metal, insulator = run_scan("grid", sites=4, U=4.3, T=0.015, field=0.2025)["points"]
    assert (metal["phase"], insulator["phase"]) == ("metal", "insulator")
    assert metal["double_occupancy"] > 2 * insulator["double_occupancy"]


@pytest.mark.parametrize(
    "model",
    [
        {"U": 2, "J": 0.2, "T": 0.02, "crystal_field": [-1.2, 1.2]},
        {"U": 3, "J": 0.15, "T": 0.1, "crystal_field": [0, 1.92]},
    ],
)
def test_a_strong_crystal_field_is_an_ordinary_point(model):
    """Exchanging particles with holes, and the two orbitals, maps the model onto itself."""
    solution = hpcdia.solve(orbitals=2, sites=2, **model)
    mirror = hpcdia.solve(
        orbitals=2, sites=2, **{**model, "crystal_field": model["crystal_field"][::-1]}
    )
    assert solution.orbital_density == pytest.approx(mirror.orbital_density[::-1], abs=1e-3)
    assert solution.orbital_density[0] > 1.5
    assert solution.mu == pytest.approx(
        1.5 * model["U"] - 2.5 * model["J"] + np.mean(model["crystal_field"]), abs=1e-3
    )


@pytest.mark.slow
def test_the_lines_of_two_orbitals_with_one_electron_reach_zero_temperature():
    rows = run_scan("boundaries", sites=2, orbitals=2, density=1, T=0)["boundaries"]
    (row,) = (row for row in rows if row["listed"])
    model = {"T": 0, "sites": 2, "orbitals": 2, "density": 1}
    phases = [hpcdia.solve(U=row["Uc"] + step, **model).phase for step in (-0.2, 0.2)]
    assert row["Uc1"] < row["Uc"] and phases == ["metal", "insulator"]


@pytest.mark.slow
def test_the_lines_in_a_weak_field_tend_to_those_without():
    rows = run_scan("boundaries", sites=4, field=0.002, T=0.03)["boundaries"]
    (row,) = (row for row in rows if row["listed"])
    for name, at_eight_sites in {"Uc1": 4.745213, "Uc": 4.859112, "Uc2": 4.897875}.items():
        assert abs(row[name] - at_eight_sites) < min(row[f"{name}_uncertainty"], 0.03)


@pytest.mark.slow
@pytest.mark.parametrize("sites", [3, 4])
def test_a_few_holes_lie_at_the_edge_of_the_gap_and_not_inside(sites):
    """At these sizes DMFT at the density finds false states in the gap, and a mu of 4.0."""
    model = {"lattice": {"name": "square", "t_prime": -0.25}, "U": 13.46, "T": 0.01179}
    solution = hpcdia.solve(density=0.9983, sites=sites, **model)
    assert (solution.phase, solution.density) == ("insulator", pytest.approx(0.9983, abs=1e-6))
    assert solution.mu == pytest.approx(4.760, abs=0.15)  # of six sites
    assert solution.entropy == pytest.approx(0.690, abs=0.01)


@pytest.mark.slow
def test_a_density_just_inside_the_jump_is_no_false_metal():
    with pytest.raises(hpcdia.PhaseSeparation) as mixture:
        hpcdia.solve(U=9, T=0.004, density=0.997, sites=4)
    rows = run_scan("grid", sites=4, U=9, T=0.004, mu=mixture.value.row["mu"])["points"]
    assert column(rows, "density") == pytest.approx(mixture.value.row["separation"], abs=1e-4)


@pytest.mark.slow
def test_a_missing_branch_is_not_said_to_end_where_it_would_still_exist():
    with pytest.raises(hpcdia.NoSuchBranch, match=r"no insulator solution at U = 4.3, T = 0.015$"):
        hpcdia.solve(U=4.3, T=0.015, field=0.21, sites=4, branch="insulator")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_separation_of_the_fewest_pairs_at_zero_temperature_is_in_doubt():
    with pytest.raises(hpcdia.PhaseSeparation) as mixture:
        hpcdia.solve(lattice="triangular", U=-15.89, T=0, density=1.983, sites=4)
    assert mixture.value.row["doubt"] == "qualitative"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_far_higher_metal_is_no_end_of_a_jump():
    assert hpcdia.solve(lattice="chain", U=-9.762, T=0, density=1.688, sites=4).separation is None


@pytest.mark.slow
def test_a_steep_rise_of_the_density_is_no_jump():
    """Bound pairs are very compressible: n(mu) rises by 0.03 within 0.008 here."""
    solution = hpcdia.solve(
        lattice="triangular", U=-12.87, T=0, density=1.901, sites=4, order="paramagnet"
    )
    assert solution.separation is None
    assert solution.mu == pytest.approx(-6.0530, abs=0.002)  # from points at given mu


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("lattice", "U", "T", "density"),
    [
        ("bethe", -5.2, 0.0098, 0.092),
        ("bethe", -6, 0.0034, 0.145),
        ("bethe", -6.3, 0.0159, 1.691),
        ({"name": "square", "t_prime": -0.25}, -9.322, 0, 0.18),
    ],
)
def test_cold_pairs_come_back_at_their_mu(lattice, U, T, density):
    model = {"lattice": lattice, "U": U, "T": T, "sites": 4, "order": "paramagnet"}
    mu = hpcdia.solve(density=density, **model).mu
    assert hpcdia.solve(mu=mu, **model).density == pytest.approx(density, abs=0.004)
