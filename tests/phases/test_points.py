"""Stationary points from a cold start."""

import numpy as np
import pytest
from physics import BETHE, REFERENCE, cases, pick, slope
from scipy.integrate import quad
from scipy.optimize import root

import hpcdia
from hpcdia.potential import requests
from hpcdia.potential.requests import answer


@cases("points", only=lambda row: row["sites"] < 8)
def test_reference_points(row):
    solution = hpcdia.solve(**pick(row, "lattice", "sites", "U", "T", "branch"))
    omega = 1e-9 if row["T"] else 2e-8
    tolerances = {"omega": omega, "double_occupancy": 1e-6, "entropy": 1e-4, "Z": 1e-4}
    for name, expected in pick(row, *tolerances).items():
        assert getattr(solution, name) == pytest.approx(expected, abs=tolerances[name])


@pytest.mark.parametrize("sites", [2, 3, 6])
@pytest.mark.parametrize("T", [0, 0.1])
def test_no_interaction_is_exact(sites, T):
    def level(energy):
        return 2 * (-T * np.logaddexp(0, -energy / T) if T else min(energy, 0))

    exact = quad(lambda e: BETHE.dos(e) * level(e), -2, 2, points=[0], epsabs=1e-13)[0]
    solution = hpcdia.solve(U=0, T=T, sites=sites)
    assert solution.omega == pytest.approx(exact, abs=1e-12)
    assert (solution.double_occupancy, solution.Z, solution.bath_unique) == (0.25, 1, False)


@pytest.mark.parametrize("T", [0, 0.01])
def test_strong_coupling_approaches_the_atom(T):
    solution = hpcdia.solve(U=200, T=T, sites=4)
    assert solution.entropy == pytest.approx(np.log(2), abs=1e-6)
    assert solution.double_occupancy == pytest.approx(0.5 / 200**2, rel=1e-3)


@pytest.mark.parametrize(("sites", "U", "T"), [(2, 6, 0.002), (4, 9, 0.004), (6, 5.05, 0.016)])
def test_the_warm_insulator_keeps_its_level_at_mu(sites, U, T):
    solution = hpcdia.solve(U=U, T=T, sites=sites, branch="insulator")
    uncoupled = np.where(np.array(solution.eps) == 0, 0, solution.V)
    assert solution.V[sites // 2 - 1] > 1e-3
    assert solution.omega < hpcdia.functional(U=U, T=T, eps=solution.eps, V=uncoupled).omega


@pytest.mark.slow
@pytest.mark.parametrize("asked", [{"U": 4, "T": 0.02}, {"U": 3, "T": 0.05, "mu": 0.8}])
def test_observables_are_derivatives_of_omega(asked):
    solution = hpcdia.solve(sites=4, **asked)

    def along(name):
        at = {**asked, "mu": solution.mu} if name == "T" or "mu" in asked else asked
        return slope(lambda h: hpcdia.solve(sites=4, **{**at, name: at[name] + h}).omega, 3e-4)

    # At half filling μ = U/2 moves with U.
    double = along("U") + 0.5 * ("mu" not in asked)
    assert solution.double_occupancy == pytest.approx(double, abs=1e-7)
    assert solution.entropy == pytest.approx(-along("T"), abs=1e-5)
    expected = solution.omega + solution.T * solution.entropy + solution.mu * solution.density
    assert solution.energy == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize(("U", "T"), [(0.5, 0.01), (3, 0), (5, 0.016), (7, 0.3), (9, 1.1), (20, 2)])
def test_the_error_of_omega_is_honest(U, T):
    """Another solver, on the other route, must end within the estimate."""
    solution = hpcdia.solve(U=U, T=T, sites=4)

    def at(x, method="matsubara"):
        bath = {"eps": [-x[0], 0, x[0]], "V": [x[1], x[2], x[1]]}
        return hpcdia.functional(U=U, T=T, method=method, **bath)

    def gradient(x):
        by_eps, by_V, _ = at(x).gradient
        return [by_eps[2], by_V[2], by_V[1]]

    x = root(gradient, [solution.eps[2], solution.V[2], solution.V[1]], tol=1e-13).x
    assert abs(at(x).omega - solution.omega) <= solution.omega_error < 1e-9
    by_poles = hpcdia.solve(U=U, T=T, sites=4, method="poles")
    assert abs(by_poles.omega - solution.omega) <= solution.omega_error + by_poles.omega_error


def test_a_bath_with_idle_parameters_is_flagged():
    assert hpcdia.solve(U=4, T=0.02, sites=4).bath_unique
    assert not hpcdia.solve(U=1, T=1, sites=6).bath_unique


def test_the_dmft_residual_falls_with_the_size():
    residuals = [hpcdia.solve(U=3, T=0.02, sites=sites).dmft_residual for sites in (2, 4, 6)]
    assert residuals[0] > 3 * residuals[1] > 9 * residuals[2]


@pytest.mark.parametrize(
    ("asked", "end"),
    [
        ({"U": 4.7, "T": 0.016, "branch": "insulator"}, "Uc1 = 4.78579"),
        ({"U": 1, "T": 0.016, "branch": "insulator"}, "Uc1 = 4.78579"),
        ({"U": 12, "T": 0.016, "branch": "metal"}, "Uc2 = 5.107984"),
        ({"U": 5.2, "T": 0.016, "branch": "unstable"}, "Uc2 = 5.107984"),
        ({"U": 5.78, "T": 0, "branch": "metal"}, "Uc2 = 5.7722"),
        ({"U": 4.6, "T": 0, "branch": "insulator"}, "Uc1 = 4.81"),
    ],
)
def test_a_missing_branch_says_where_it_ends(asked, end):
    with pytest.raises(hpcdia.NoSuchBranch, match=end):
        hpcdia.solve(sites=4, **asked)


def test_the_stable_branch_changes_at_uc():
    below, above = (hpcdia.solve(U=5.0440076 + step, T=0.016, sites=4) for step in (-1e-5, 1e-5))
    assert (below.branch, above.branch) == ("metal", "insulator")
    assert not hpcdia.solve(U=5.05, T=0.016, sites=4, branch="metal").stable


@pytest.mark.parametrize(
    ("branch", "end", "side"), [("metal", 5.1079844, -1), ("insulator", 4.7857896, 1)]
)
def test_a_branch_is_followed_to_its_very_end(branch, end, side):
    assert hpcdia.solve(U=end + side * 1e-6, T=0.016, sites=4, branch=branch).branch == branch
    with pytest.raises(hpcdia.NoSuchBranch):
        hpcdia.solve(U=end - side * 1e-6, T=0.016, sites=4, branch=branch)


@pytest.mark.slow
@pytest.mark.parametrize("U", [4.7858, 4.79, 5.0, 5.1079])
def test_the_unstable_solution_lies_between_the_phases_and_above_both(U):
    metal, unstable, insulator = (
        hpcdia.solve(U=U, T=0.016, sites=4, branch=b) for b in ("metal", "unstable", "insulator")
    )
    assert metal.V[1] > unstable.V[1] > insulator.V[1]
    assert unstable.omega > max(metal.omega, insulator.omega)


def test_z_vanishes_linearly_at_uc2():
    far, near = (
        hpcdia.solve(U=5.772262 - gap, T=0, sites=4, branch="metal").Z for gap in (1e-3, 1e-4)
    )
    assert far / near == pytest.approx(10, rel=0.02)


def test_above_tc_every_branch_is_the_one_solution():
    found = [
        hpcdia.solve(U=4.68, T=0.0503, sites=4, branch=b) for b in ("stable", "metal", "insulator")
    ]
    assert {(s.branch, s.stable, s.omega) for s in found} == {("crossover", True, found[0].omega)}


@pytest.mark.parametrize("excess", [-1e-3, 1e-4, 3e-3])
def test_the_nearly_flat_isotherms_around_tc_are_followed_through(excess):
    T, U = 0.0501337 * (1 + excess), 4.686163 * (1 - excess / 4)
    found = [hpcdia.solve(U=U + step, T=T, sites=4) for step in (-0.01, 0, 0.01)]
    assert [s.branch == "crossover" for s in found] == [excess > 0] * 3
    assert np.all(np.diff([s.double_occupancy for s in found]) < 0)


@pytest.mark.parametrize(("U", "T"), [(3, 0), (5, 0.016), (7, 0)])
def test_attraction_mirrors_repulsion(U, T):
    repulsive, attractive = (hpcdia.solve(U=sign * U, T=T, sites=4) for sign in (1, -1))
    assert attractive.omega == pytest.approx(repulsive.omega + U / 2, abs=1e-11)
    assert attractive.double_occupancy == pytest.approx(0.5 - repulsive.double_occupancy, abs=1e-8)
    assert attractive.entropy == pytest.approx(repulsive.entropy, abs=1e-6)


@pytest.mark.slow
def test_the_eight_site_point_from_a_cold_start(monkeypatch):
    """An evaluation may take 1.3 F(8), so 230 of them are the budget of 300 F(8).

    One of six sites or fewer, from which the bath grows, takes less than a hundredth of that.
    """
    answered = []

    def counted(asked, lattice):
        sites = requests.reference_in(asked).sites
        answered.append(1 if sites > 6 else 0.01)
        return answer(asked, lattice)

    monkeypatch.setattr(requests, "answer", counted)
    (row,) = (row for row in REFERENCE["points"] if row["sites"] == 8)
    solution = hpcdia.solve(**pick(row, "sites", "U", "T", "branch"))
    assert solution.omega == pytest.approx(row["omega"], abs=5e-9)
    assert solution.double_occupancy == pytest.approx(row["double_occupancy"], abs=1e-6)
    assert 0 < sum(answered) <= 230


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("T", [0, 0.01])
def test_a_semimetal_is_the_metal_of_its_mott_transition(T):
    model = {"lattice": "honeycomb", "U": 9, "T": T, "sites": 4}
    stable, insulator = (hpcdia.solve(branch=b, **model) for b in ("stable", "insulator"))
    assert (stable.phase, insulator.phase) == ("metal", "insulator")
    assert stable.omega < insulator.omega - 0.01
    assert stable.double_occupancy == pytest.approx(0.05146, abs=2e-4)  # of six sites


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_two_sites_find_the_end_of_a_semimetal():
    phases = [hpcdia.solve(lattice="honeycomb", U=U, T=0.01, sites=2).phase for U in (8, 10.35)]
    assert phases == ["metal", "insulator"]
