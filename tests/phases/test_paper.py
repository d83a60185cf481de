"""The statements of arXiv:cond-mat/0407172."""

import numpy as np
import pytest

import hpcdia

FIGURE_3 = {"U": 4.77, "T": 0.016, "sites": 6}
TABLE_2 = {
    -1e-07: 2.00000017777778,
    -5e-08: 2.00000008888889,
    -1e-08: 2.00000001777778,
    -4e-09: 2.00000000711111,
    -2e-09: 2.00000000355556,
    7.7e-23: 2,
    2e-09: 1.99999999644445,
    4e-09: 1.99999999288889,
    1e-08: 1.99999998222222,
    5e-08: 1.99999991111111,
    1e-07: 1.99999982222222,
}


@pytest.fixture(scope="module")
def insulator():
    return hpcdia.solve(branch="insulator", **FIGURE_3)


def test_the_insulator_of_figure_3(insulator):
    assert insulator.omega == pytest.approx(-2.50717, abs=5e-6)


def test_the_pole_route_finds_it_too(insulator):
    by_poles = hpcdia.solve(branch="insulator", method="poles", **FIGURE_3)
    assert by_poles.omega == pytest.approx(insulator.omega, abs=1e-10)
    assert by_poles.double_occupancy == pytest.approx(insulator.double_occupancy, abs=1e-7)
    assert by_poles.entropy == pytest.approx(insulator.entropy, abs=1e-6)


def test_it_ends_just_below():
    with pytest.raises(hpcdia.NoSuchBranch, match=r"Uc1 = 4\.766276"):
        hpcdia.solve(branch="insulator", **{**FIGURE_3, "U": 4.76})


@pytest.mark.slow
def test_it_is_not_its_unstable_twin(insulator):
    """So near the fold, both round to the paper's Ω. Only one behaves as a phase must."""
    twin = hpcdia.solve(branch="unstable", **FIGURE_3)
    assert twin.omega - insulator.omega == pytest.approx(2.94e-7, rel=0.01)
    for branch, here, sign in ("insulator", insulator, -1), ("unstable", twin, 1):
        further = hpcdia.solve(branch=branch, **{**FIGURE_3, "U": 4.771})
        assert sign * (further.V[2] - here.V[2]) > 0  # toward 0.0104 at U = 5.05, or the metal


def test_table_2():
    result = hpcdia.functional(U=4, T=0.001, eps=[0], V=[0.5])
    assert result.self_energy(list(TABLE_2)) == pytest.approx(list(TABLE_2.values()), abs=1e-13)


@pytest.mark.parametrize("central", range(2, 6))
@pytest.mark.parametrize("pair", [False, True])
def test_the_levels_at_mu_in_table_1_merge_into_one(central, pair):
    couplings = np.linspace(0.1, 0.4, central)
    eps, V = [-1.3, 1.3] * pair, [0.6, 0.6] * pair
    many = hpcdia.functional(U=5, T=0.02, eps=eps + [0] * central, V=[*V, *couplings])
    merged = np.linalg.norm(couplings)
    one = hpcdia.functional(U=5, T=0.02, eps=[*eps, 0], V=[*V, merged])
    assert many.omega == pytest.approx(one.omega, abs=1e-13)
    assert many.gradient.V[-central:] == pytest.approx(one.gradient.V[-1] * couplings / merged)


@pytest.mark.slow
@pytest.mark.parametrize("odd", [3, 5])
def test_an_odd_size_does_not_improve_the_cold_metal(odd):
    """As T → 0 its inner pair closes on μ, and it becomes the size below. When warm, it helps."""

    def gain(T):
        smaller, own, larger = (hpcdia.solve(U=3, T=T, sites=odd + k).omega for k in (-1, 0, 1))
        return (smaller - own) / (smaller - larger)

    assert gain(0) == pytest.approx(0, abs=1e-6)
    assert abs(gain(2e-4)) < abs(gain(2e-3)) < 1
    assert gain(0.05) > 0.5
