"""A uniform field, Néel order and its temperature."""

import numpy as np
import pytest
from physics import cases, column, pick, run_scan, slope

import hpcdia

MODEL = ("lattice", "U", "T")
FRUSTRATED = {"name": "bethe", "t": 0.77, "t_prime": 0.638}


def ordered(**asked):
    return hpcdia.solve(order="antiferromagnet", **{"sites": 4, **asked})


def assert_meets(solution, row, **tolerances):
    for name, tolerance in tolerances.items():
        assert getattr(solution, name) == pytest.approx(row[name], abs=tolerance)


@cases("antiferromagnet_two_sites")
def test_two_sites(row):
    solution = ordered(sites=2, **pick(row, *MODEL))
    assert_meets(solution, row, omega=2e-8, staggered_magnetisation=1e-5, double_occupancy=1e-5)


@cases("antiferromagnet")
@pytest.mark.parametrize("sites", [4, pytest.param(6, marks=pytest.mark.slow)])
def test_converged_antiferromagnets(row, sites):
    solution = ordered(sites=sites, **pick(row, *MODEL))
    assert_meets(solution, row, omega=3e-6, staggered_magnetisation=2e-4, double_occupancy=2e-5)
    assert solution.stable


@pytest.mark.slow
@cases("neel")
def test_neel_temperatures(row):
    (found,) = run_scan("neel", sites=4, **pick(row, "lattice", "U"))["neel"]
    assert found["T"] == pytest.approx(row["T"], rel=5e-4)
    assert found["transition"] == "continuous"
    assert found["T_error"] < 5e-3 * found["T"]


@cases("field", slow=lambda row: True)
def test_fields(row):
    solution = hpcdia.solve(sites=6, **pick(row, *MODEL, "field"))
    assert_meets(solution, row, omega=1e-5, magnetisation=2e-4)


def test_the_square_lattice_agrees_with_quantum_monte_carlo():
    """By CT-HYB: DCore's tutorial for the order, and the guide of TRIQS/tprf for the field."""
    moment = ordered(lattice="square", U=4, T=0.1).staggered_magnetisation
    assert moment == pytest.approx(0.5654, abs=1e-3)
    warm = hpcdia.solve(lattice="square", U=10, T=1, sites=4, field=0.02)
    assert warm.magnetisation / 0.02 == pytest.approx(0.6958, abs=1.5e-3)


@pytest.mark.parametrize("filling", [{}, {"density": 0.85}])
def test_the_magnetisation_is_the_slope_of_the_potential_and_odd_in_the_field(filling):
    def solve(field):
        return hpcdia.solve(U=3, T=0.05, sites=2, field=field, **filling)

    def free_energy(solution):
        return solution.omega + solution.mu * solution.density

    up, down = solve(0.1), solve(-0.1)
    numeric = -slope(lambda h: free_energy(solve(0.1 + h)), 2e-3)
    assert up.magnetisation == pytest.approx(numeric, abs=1e-6)
    assert (down.omega, -down.magnetisation) == pytest.approx(
        (up.omega, up.magnetisation), abs=1e-7
    )


def test_the_square_of_the_moment_is_linear_below_the_neel_temperature():
    T = 0.2003 * np.array([0.97, 0.98, 0.99])
    squares = [ordered(U=4, T=one).staggered_magnetisation ** 2 for one in T]
    assert np.diff(squares)[1] == pytest.approx(np.diff(squares)[0], rel=0.05)
    assert np.polyval(np.polyfit(squares, T, 1), 0) == pytest.approx(0.2003, rel=1e-3)


def test_strong_coupling_orders_at_the_exchange_energy():
    (row,) = run_scan("neel", sites=4, U=30)["neel"]
    assert row["T"] == pytest.approx(1 / 30, rel=3e-3)


def test_order_lowers_the_potential_and_any_order_gives_both():
    rows = run_scan("grid", sites=4, U=4, T=[0.1, 0.3], order="any")["points"]
    kinds = [(row["T"], row["order"], row["stable"]) for row in rows]
    assert kinds == [
        (0.1, "paramagnet", False),
        (0.1, "antiferromagnet", True),
        (0.3, "paramagnet", True),
    ]
    assert rows[1]["omega"] < rows[0]["omega"] - 0.01


@pytest.mark.slow
def test_where_no_order_exists_the_error_gives_the_neel_temperature():
    with pytest.raises(hpcdia.NoSuchBranch, match=r"T_N = 0\.200"):
        ordered(U=4, T=0.25)


def test_frustration_beyond_the_hopping_leaves_no_order():
    with pytest.raises(hpcdia.NoSuchBranch, match="T_N = 0,"):
        ordered(U=6, T=0.02, sites=2, lattice={"name": "bethe", "t": 0.45, "t_prime": 0.9})


@pytest.mark.slow
def test_a_frustrated_antiferromagnet_gives_way_to_the_metal_at_first_order():
    (row,) = run_scan("neel", sites=4, U=4.75, lattice=FRUSTRATED)["neel"]
    assert row["transition"] == "first order"
    both = run_scan("grid", sites=4, U=4.75, T=row["T"], order="any", lattice=FRUSTRATED)["points"]
    lowest, second = np.sort(column(both, "omega"))[:2]
    assert second - lowest < 1e-6


@pytest.fixture(scope="module")
def mixture():
    with pytest.raises(hpcdia.PhaseSeparation, match="phase separation between") as separation:
        hpcdia.solve(U=2.5, T=0.02, density=0.95, sites=2, order="any")
    return separation.value.row


def beside(mixture, step, order="any"):
    return hpcdia.solve(U=2.5, T=0.02, mu=mixture["mu"] + step, sites=2, order=order)


@pytest.mark.slow
def test_a_lightly_doped_antiferromagnet_separates(mixture):
    low, high = mixture["separation"]
    # Whether the paramagnet is the stable phase there depends on rounding: see the next test.
    doped, ordered = beside(mixture, -0.02, "paramagnet"), beside(mixture, 0.11)
    assert ordered.order == "antiferromagnet"
    assert doped.density < low < ordered.density
    assert low < 0.95 < high


@pytest.mark.slow
@pytest.mark.xfail(
    reason="with one level DMFT does not settle on a doped order, so rounding decides",
    raises=AssertionError,
    strict=True,
)
def test_that_mixture_does_not_depend_on_rounding(mixture):
    with pytest.raises(hpcdia.PhaseSeparation) as again:
        hpcdia.solve(U=2.5 + 2.5e-9, T=0.02, density=0.95, sites=2, order="any")
    assert again.value.row["separation"] == pytest.approx(mixture["separation"], abs=1e-6)
    assert beside(mixture, -0.02).order == "paramagnet"


def test_a_field_drives_the_metal_into_the_insulator_with_hysteresis():
    rows = run_scan("grid", sites=2, U=5.06, T=0.016, field=[0.01, 0.1])["points"]
    assert [row["branch"] for row in rows if row["stable"]] == ["metal", "insulator"]
    assert [row["branch"] for row in rows if row["field"] == 0.01] == ["metal", "insulator"]


@pytest.mark.slow
def test_a_cold_mott_insulator_is_polarised_only_in_part():
    """Exchange opposes the field, so the moment is about hU/t²."""
    solution = hpcdia.solve(U=12, T=0, sites=4, field=0.02)
    assert solution.magnetisation == pytest.approx(0.02 * 12, rel=0.02)


def test_doped_attraction_mirrors_repulsion_in_a_field():
    repulsive = hpcdia.solve(U=3, T=0.05, sites=2, field=0.2)
    attractive = hpcdia.solve(U=-3, T=0.05, sites=2, mu=-1.5 + 0.2)
    assert attractive.density - 1 == pytest.approx(repulsive.magnetisation, abs=1e-7)


def test_two_sites_round_the_transition_and_say_so_in_its_uncertainty():
    (row,) = run_scan("neel", sites=2, U=(6.0,), order="antiferromagnet")["neel"]
    assert row["T"] == pytest.approx(0.1607, rel=0.1)
    assert abs(row["T"] - 0.1607) < row["T_uncertainty"] < 0.2 * row["T"]
    assert row["transition"] == "continuous"
    assert hpcdia.solve(U=3, T=0.1, sites=2, order="any").phase == "insulator"


@pytest.mark.slow
def test_a_frustrated_antiferromagnet_is_found_although_its_gap_misses_the_middle():
    """DMFT must move μ into the gap first, or the order melts and the paramagnet seems stable."""
    model = {"lattice": {"name": "square", "t_prime": -0.2}, "U": 3.3, "T": 0.04, "sites": 4}
    stable, paramagnet = hpcdia.solve(order="any", **model), hpcdia.solve(**model)
    assert stable.staggered_magnetisation == pytest.approx(0.4634, abs=1e-3)
    assert stable.omega + stable.mu < paramagnet.omega + paramagnet.mu - 1e-3


def test_a_weak_order_is_not_taken_for_none():
    solution = hpcdia.solve(lattice="chain", U=1.43, T=0.004, sites=4, order="any")
    assert solution.staggered_magnetisation == pytest.approx(0.0469, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lattice", "U", "transition"),
    [
        ("square", 7.57, "continuous"),
        ("cubic", 2.84, "continuous"),
        ("chain", 1.42, "continuous"),
        ({"name": "bethe", "t": 0.9, "t_prime": 0.436}, 3.56, "first order"),
        ({"name": "square", "t_prime": -0.2}, 3.3, "first order"),
    ],
)
def test_the_neel_temperature_parts_the_stable_phases(lattice, U, transition):
    (row,) = run_scan("neel", lattice=lattice, sites=4, U=U)["neel"]
    assert row["transition"] == transition
    assert row["T_error"] < 2e-3 * row["T"]
    below, above = (
        hpcdia.solve(lattice=lattice, U=U, T=share * row["T"], sites=4, order="any")
        for share in (0.97, 1.02)
    )
    assert (below.order, above.order) == ("antiferromagnet", "paramagnet")


@pytest.mark.slow
def test_a_metal_in_a_field_does_not_end_where_only_its_bath_rearranges():
    """One of its baths folds at U = 4.6, while another goes on."""
    with pytest.raises(hpcdia.NoSuchBranch, match=r"Uc2 = 5\.[12]"):
        hpcdia.solve(U=6, T=0.01, field=0.05, sites=4, branch="metal")


def test_two_sites_keep_a_weak_order_that_a_fitted_level_loses():
    solution = hpcdia.solve(U=2, T=0.1, sites=2, order="any")
    assert solution.omega == pytest.approx(-1.44513288272, abs=1e-10)
    assert solution.order == "antiferromagnet"


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("U", "T", "t_prime"), [(6, 0.3, -0.1), (5, 0.28, 0), (8, 0.385, 0)])
def test_an_order_that_one_level_loses_early_is_announced(U, T, t_prime):
    point = {"U": U, "T": T, "order": "any", "lattice": {"name": "square", "t_prime": t_prime}}
    two, four = (hpcdia.solve(sites=sites, **point) for sites in (2, 4))
    assert four.order == "antiferromagnet"
    assert two.order == four.order or "close" in two.doubt


def test_far_above_its_order_a_paramagnet_is_in_no_doubt():
    assert hpcdia.solve(U=6, T=0.42, sites=2, order="any", lattice="square").doubt is None
