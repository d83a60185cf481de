"""Every point in the accepted range gets an answer, from a cold start and in a chain."""

import numpy as np
import pytest
from physics import REFERENCE, cases, column, pick, run_scan

import hpcdia
from benchmarks import sweep


@pytest.mark.slow
@pytest.mark.parametrize(
    ("draw", "sites", "number"),
    [
        *((sweep.one_band, 4, number) for number in range(6)),
        *((sweep.magnetic, 4, number) for number in range(3)),
        *((sweep.two_orbitals, 2, number) for number in range(3)),
    ],
)
def test_a_part_of_the_sweep(draw, sites, number):
    (asked,) = sweep.points(draw, 1, number)
    row = sweep.answer(asked, sites).row
    assert row is not None
    if not row:  # the answer is that nothing orders, so a search for any order must agree
        assert hpcdia.solve(sites=sites, **{**asked, "order": "any"}).order == "paramagnet"
        return
    assert row["density"] == pytest.approx(asked["density"], abs=2e-6)
    by_mu = {**asked, "density": None, "mu": row["mu"]}
    at_mu = sweep.answer(by_mu, sites).row
    if (miss := abs(at_mu["density"] - asked["density"])) > 1e-5:
        # With no stationary point, two searches stop at different baths. That must matter far
        # less than the size does.
        assert not (row["stationary"] and at_mu["stationary"])
        smaller = sweep.answer(by_mu, sites - 2).row
        assert miss < 0.1 * abs(smaller["density"] - asked["density"])
    assert abs(at_mu["omega"] - row["omega"]) < 1e-11 + 0.1 * at_mu["omega_uncertainty"]
    if sites > 2:
        smallest = sweep.answer(asked, 2).row
        assert row["double_occupancy"] == pytest.approx(smallest["double_occupancy"], abs=2e-3)


@cases("doped_six_sites", slow=lambda row: True)
def test_doped_points_at_six_sites(row):
    solution = hpcdia.solve(sites=6, **pick(row, "lattice", "U", "T", "density"))
    expected = row["omega"] + row["mu"] * row["density"]
    # The reference baths are stationary. A fitted one that stands in must admit the difference.
    allowed = 3e-6 if solution.stationary else solution.free_energy_uncertainty
    assert solution.free_energy == pytest.approx(expected, abs=allowed)
    assert solution.double_occupancy == pytest.approx(row["double_occupancy"], abs=2e-5)


def test_a_nearly_full_band():
    lattice = {"name": "square", "t_prime": -0.25}
    solution = hpcdia.solve(lattice=lattice, U=5, T=0.015, density=1.985, sites=4)
    assert 0.2 < (solution.double_occupancy - 0.985) / (0.015**2 / 4) < 0.6
    assert solution.free_energy_uncertainty < 0.1 * 5 * 0.015**2 / 4  # of Hartree's energy


def test_a_nearly_empty_band_is_that_of_free_carriers_within_its_uncertainty():
    solution = hpcdia.solve(lattice="chain", U=3, T=0, density=0.001, sites=4)
    assert solution.density == pytest.approx(0.001, abs=1e-7)
    assert 0 <= solution.double_occupancy + 1e-12 < 0.001**2 / 4
    assert abs(solution.energy + 0.002) < min(solution.energy_uncertainty, 3e-6)


@pytest.mark.slow
def test_a_fitted_bath_is_as_good_as_a_stationary_one_that_lies_far_from_it():
    """Four sites have a stationary bath with F = 1.8812786, which is 1.7e-5 from that of six."""
    four, six = (hpcdia.solve(U=4.222, T=0, density=1.564, sites=sites) for sites in (4, 6))
    assert abs(four.free_energy - six.free_energy) < 2e-5
    assert abs(four.double_occupancy - six.double_occupancy) < four.double_occupancy_uncertainty


@pytest.mark.slow
def test_a_density_inside_the_jump_is_a_mixture():
    (row,) = run_scan("grid", sites=4, U=6, T=0.01, density=0.993)["points"]
    low, high = row["separation"]
    assert row["status"] == f"phase separation between n = {low:.6g} and n = {high:.6g}"
    both = run_scan("grid", sites=4, U=6, T=0.01, mu=row["mu"])["points"]
    assert column(both, "density") == pytest.approx([low, high], abs=1e-5)
    assert column(both, "omega") == pytest.approx(row["omega"], abs=1e-7)


def test_a_chain_just_above_the_critical_point_loses_no_point():
    rows = run_scan("grid", sites=4, T=0.055, U=np.linspace(4, 6, 21))["points"]
    assert len(rows) == 21
    assert np.all(np.diff(column(rows, "double_occupancy")) < 0)


@pytest.mark.slow
@pytest.mark.parametrize("sites", [2, 4, 6])
def test_isotherms_around_the_critical_point_lose_none(sites):
    (critical,) = (row for row in REFERENCE["critical"] if row["sites"] == sites)
    T = critical["T"] * np.linspace(0.9, 1.2, 20)
    for step in (0.02, 0.1, 0.3):
        U = round(critical["U"], 1) + step * np.arange(-5, 6)
        rows = run_scan("grid", sites=sites, T=T, U=U)["points"]
        double = column([row for row in rows if row["stable"]], "double_occupancy")
        assert np.all(np.diff(double.reshape(20, 11)) < 0)


@pytest.mark.slow
def test_the_doping_driven_transition_has_lines_and_a_critical_point():
    tables = run_scan("boundaries", sites=2, U=6.5, T=0.005)
    holes, electrons = (row for row in tables["mu_boundaries"] if row["listed"])
    assert holes["mu_c1"] < holes["mu_c"] < holes["mu_c2"]
    assert holes["mu_c"] + electrons["mu_c"] == pytest.approx(6.5, abs=1e-7)
    both = run_scan("grid", sites=2, U=6.5, T=0.005, mu=holes["mu_c"])["points"]
    assert np.ptp(column(both, "omega")) < 1e-10
    last, critical = tables["mu_boundaries"][-2], tables["critical"][0]
    assert last["mu_c2"] - last["mu_c1"] < 1e-3
    assert critical["mu"] == pytest.approx(last["mu_c"], abs=5e-3)


@pytest.mark.slow
def test_t_prime_is_an_axis():
    asked = {"sites": 2, "U": 4, "T": 0.05, "density": 0.9}
    rows = run_scan("grid", lattice="square", t_prime=np.linspace(-0.3, 0.05, 8), **asked)["points"]
    alone = hpcdia.solve(lattice={"name": "square", "t_prime": rows[4]["t_prime"]}, **asked)
    assert rows[4]["double_occupancy"] == pytest.approx(alone.double_occupancy, abs=1e-7)


@pytest.mark.parametrize(
    ("asked", "phase"),
    [
        ({"U": 8, "T": 0.07, "density": 0.5}, "metal"),
        ({"U": 8, "T": 0.07}, "insulator"),
        ({"U": 4, "T": 0.2}, "bad metal"),
        ({"U": 3, "T": 2}, "bad metal"),
        ({"U": 0.5, "T": 2}, "metal"),
    ],
)
def test_the_phase_says_what_a_crossover_is(asked, phase):
    solution = hpcdia.solve(sites=4, **asked)
    assert (solution.branch, solution.phase) == ("crossover", phase)


def test_the_size_grows_until_the_tolerance_is_met():
    solution = hpcdia.solve(U=2, T=0.2, sites="auto", tolerance=5e-3)
    assert (solution.sites, solution.tolerance_met) == (4, True)
    assert solution.omega == hpcdia.solve(U=2, T=0.2, sites=4).omega


def test_a_large_bath_converges_at_weak_coupling():
    six, four = (hpcdia.solve(U=0.3, T=0.002, sites=sites) for sites in (6, 4))
    assert six.omega == pytest.approx(-0.9257084658, abs=1e-9)
    assert six.stationary
    assert six.omega < four.omega


@pytest.mark.slow
def test_a_density_at_the_edge_of_the_gap_has_the_double_occupancy_of_six_sites():
    lattice = {"name": "square", "t_prime": -0.25}
    solution = hpcdia.solve(lattice=lattice, U=13.46, T=0.06932, density=0.999, sites=4)
    assert solution.density == pytest.approx(0.999, abs=1e-7)
    assert abs(solution.double_occupancy - 0.012626) < min(
        solution.double_occupancy_uncertainty, 1e-4
    )


@pytest.mark.slow
def test_a_cold_doped_antiferromagnet_has_the_warm_moment_or_says_that_it_is_unsure():
    point = {"U": 8.822, "density": 1.123, "sites": 4, "order": "antiferromagnet"}
    cold, warm = hpcdia.solve(T=0, **point), hpcdia.solve(T=0.02, **point)
    assert warm.stationary
    # Rounding decides whether DMFT settles.
    if cold.staggered_magnetisation_uncertainty > cold.staggered_magnetisation / 2:
        assert "qualitative" in cold.doubt
    else:
        assert cold.staggered_magnetisation == pytest.approx(warm.staggered_magnetisation, abs=0.02)


@pytest.mark.slow
def test_an_order_that_a_cold_search_loses_is_not_denied():
    """At T = 0.02 and at T = 0 its moment is 0.31, but here DMFT ends on the paramagnet."""
    point = {"U": 8.822, "T": 0.01, "density": 1.123, "sites": 4}
    with pytest.raises(hpcdia.NoSuchBranch, match=r"exists at T = 0\.02"):
        hpcdia.solve(order="antiferromagnet", **point)
    # Rounding decides whether the search at this mu finds the order, and so a mixture with it.
    try:
        assert "close" in hpcdia.solve(order="any", **point).doubt
    except hpcdia.PhaseSeparation as mixture:
        assert mixture.row["separation"][0] == pytest.approx(1, abs=1e-3)  # the Néel insulator


@pytest.mark.slow
def test_the_metal_outlives_the_rearrangement_of_its_bath():
    """With eight sites one pair of levels leaves the quasiparticle peak near U = 5.69."""
    with pytest.raises(hpcdia.NoSuchBranch, match=r"Uc2 = 5\.82[89]"):
        hpcdia.solve(U=6, T=0, sites=8, branch="metal")


@pytest.mark.slow
@pytest.mark.parametrize("sites", [3, 4])
def test_a_frustrated_insulator_at_zero_temperature_is_the_limit_of_a_warm_one(sites):
    point = {"U": 11, "lattice": {"name": "square", "t_prime": -0.15}, "branch": "insulator"}
    cold, warm = hpcdia.solve(T=0, sites=sites, **point), hpcdia.solve(T=0.03, sites=4, **point)
    assert cold.stationary
    assert (cold.double_occupancy, cold.free_energy) == pytest.approx(
        (0.019106, -0.192854), abs=1e-6
    )
    assert (cold.double_occupancy, cold.energy) == pytest.approx(
        (warm.double_occupancy, warm.energy), abs=3e-6
    )
