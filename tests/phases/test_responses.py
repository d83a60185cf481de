"""Specific heat, compressibility, spin susceptibility, and the Widom line."""

import numpy as np
import pytest
from physics import BETHE, column, run_scan
from scipy.integrate import quad, simpson

import hpcdia

PEAKED = {"name": "square", "t_prime": -0.5}


@pytest.mark.parametrize(
    "asked",
    [
        {"U": 3, "T": 0.05},
        {"U": 3, "T": 0.05, "density": 0.8},
        pytest.param({"U": 5, "T": 0.1, "lattice": "square"}, marks=pytest.mark.slow),
        pytest.param(
            {"U": 6, "T": 0.1, "lattice": "square", "density": 0.85}, marks=pytest.mark.slow
        ),
        pytest.param({"U": 3, "T": 0}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_each_response_meets_finite_differences(asked):
    def solve(**changes):
        return hpcdia.solve(sites=4, **{**asked, **changes})

    here = solve(responses=True)
    above, below = (solve(density=None, mu=here.mu + step).density for step in (0.01, -0.01))
    assert here.compressibility == pytest.approx((above - below) / 0.02, rel=1e-3)
    assert here.spin_susceptibility == pytest.approx(
        solve(field=2e-3).magnetisation / 2e-3, rel=1e-3
    )
    warm, cool = (solve(T=here.T * factor).entropy for factor in (1.005, 0.995))
    assert here.specific_heat == pytest.approx((warm - cool) / 0.01, rel=1e-3)


@pytest.mark.slow
def test_the_specific_heat_adds_up_to_the_entropy():
    T = np.geomspace(0.03, 1, 17)
    rows = run_scan("grid", sites=4, U=3, T=T, responses=True)["points"]
    gained = simpson(column(rows, "specific_heat"), x=np.log(T))
    assert gained == pytest.approx(rows[-1]["entropy"] - rows[0]["entropy"], rel=1e-3)


def test_free_electrons_have_the_pauli_susceptibility():
    exact = quad(lambda e: BETHE.dos(e) / (0.2 * np.cosh(e / 0.2) ** 2), -2, 2)[0]
    solution = hpcdia.solve(U=0, T=0.1, sites=2, responses=True)
    assert (solution.spin_susceptibility, solution.compressibility) == pytest.approx((exact, exact))


@pytest.mark.parametrize("T", [0.02, 0.2])
def test_local_moments_follow_curie_and_weiss(T):
    solution = hpcdia.solve(U=20, T=T, sites=4, responses=True)
    assert 1 / solution.spin_susceptibility == pytest.approx(T + 1 / 20, rel=5e-3)


def test_the_susceptibility_has_no_false_pole():
    rows = run_scan("grid", sites=4, T=0.02, U=np.linspace(0.5, 4.5, 21), responses=True)["points"]
    assert np.all(np.diff(column(rows, "spin_susceptibility"), 2) > 0)


def test_the_widom_line_is_where_the_double_occupancy_falls_fastest():
    (row,) = run_scan("boundaries", sites=2, T=0.04)["widom"]
    double = [
        hpcdia.solve(U=row["U"] + step, T=0.04, sites=2).double_occupancy
        for step in 0.01 * np.arange(-1.5, 2)
    ]
    before, here, after = -np.diff(double)
    assert here > max(before, after)
    assert abs(before - after) < here - min(before, after)


@pytest.mark.parametrize(
    ("asked", "tolerance"),
    [
        ({"lattice": "square", "U": 4, "T": 0.1, "order": "antiferromagnet"}, 2e-3),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [
                ({"lattice": "cubic", "U": 6, "T": 0.1, "order": "antiferromagnet"}, 1e-2),
                ({"U": 4, "T": 0.15, "mu": 1.4, "order": "antiferromagnet"}, 1e-3),
                ({"U": -3, "T": 0.1, "order": "superconductor"}, 1e-3),
                ({"U": 6, "T": 0.06, "mu": -1.66, "order": "ferromagnet", "lattice": PEAKED}, 3e-2),
            ]
        ),
    ],
    ids=str,
)
def test_the_responses_of_each_order_meet_finite_differences(asked, tolerance):
    """The ferromagnet has a fitted bath, whose slopes hold the bath's error in first order."""

    def solve(**changes):
        return hpcdia.solve(sites=4, **{**asked, **changes})

    here = solve(responses=True)
    above, below = (solve(mu=here.mu + step).density for step in (0.004, -0.004))
    assert here.compressibility == pytest.approx((above - below) / 0.008, rel=tolerance)
    held = {"mu": None, "density": here.density} if "mu" in asked else {}
    # DMFT leaves a noise of 2e-4 in the entropy of a fitted bath, which a short step amplifies.
    step = 0.005 if here.stationary else 0.02
    warm, cool = (solve(T=here.T * (1 + change), **held).entropy for change in (step, -step))
    assert here.specific_heat == pytest.approx((warm - cool) / (2 * step), rel=tolerance)


def test_the_spins_of_a_superconductor_respond_as_the_charge_of_an_antiferromagnet():
    paired, neel = (
        hpcdia.solve(U=U, T=0.1, sites=4, order=order, responses=True)
        for U, order in ((-3, "superconductor"), (3, "antiferromagnet"))
    )
    assert paired.spin_susceptibility == pytest.approx(neel.compressibility, rel=1e-3)
