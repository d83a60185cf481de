"""Away from particle-hole symmetry, and in other units."""

import numpy as np
import pytest
from physics import cases, pick, slope
from scipy.integrate import quad

import hpcdia

ENERGIES = np.linspace(-2, 3, 60)
DOS = (ENERGIES + 2) * (3 - ENERGIES) ** 2


@cases("doped")
def test_reference_points(row):
    solution = hpcdia.solve(**pick(row, "sites", "U", "T", "mu"))
    assert solution.omega == pytest.approx(row["omega"], abs=1e-8)
    assert solution.density == pytest.approx(row["density"], abs=1e-5)
    assert solution.double_occupancy == pytest.approx(row["double_occupancy"], abs=1e-5)
    assert solution.eps_c == pytest.approx(row["eps_c"], abs=1e-4)  # given to four places


def test_the_density_is_consistent():
    """−∂Ω/∂μ, the density that is reported, and the integral of the lattice's G are one."""
    asked = {"U": 3, "T": 0, "sites": 4}
    solution = hpcdia.solve(mu=0.6, **asked)
    integral = quad(lambda omega: solution.green(1j * omega).real, 0, np.inf, limit=200)[0]
    assert solution.density == pytest.approx(1 + 2 * integral / np.pi, abs=1e-8)
    numeric = -slope(lambda h: hpcdia.solve(mu=0.6 + h, **asked).omega, 1e-2)
    assert solution.density == pytest.approx(numeric, abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(("sites", "U", "T"), [(3, 3, 0.05), (4, 7, 0.01), (2, 7, 0)])
def test_holes_mirror_electrons(sites, U, T):
    holes, electrons = (hpcdia.solve(U=U, T=T, sites=sites, mu=mu) for mu in (1, U - 1))
    assert holes.density == pytest.approx(2 - electrons.density, abs=1e-7)
    assert holes.omega == pytest.approx(electrons.omega + U - 2, abs=1e-10)


@pytest.mark.slow
def test_a_density_finds_its_mu():
    by_density = hpcdia.solve(U=6, T=0.02, sites=4, density=0.9)
    by_mu = hpcdia.solve(U=6, T=0.02, sites=4, mu=by_density.mu)
    assert (by_density.density, by_mu.density) == pytest.approx((0.9, 0.9), abs=1e-7)
    assert by_mu.omega == pytest.approx(by_density.omega, abs=1e-10)


@pytest.mark.parametrize("branch", ["metal", "insulator"])
def test_the_general_search_meets_the_symmetric_one(branch):
    asked = {"U": 5, "T": 0.016, "sites": 4, "branch": branch}
    symmetric, general = hpcdia.solve(**asked), hpcdia.solve(mu=2.5 + 1e-7, **asked)
    assert general.omega == pytest.approx(symmetric.omega - 1e-7, abs=1e-11)
    assert general.double_occupancy == pytest.approx(symmetric.double_occupancy, abs=1e-7)


@pytest.mark.slow
def test_the_cold_insulator_is_incompressible_up_to_the_edge_of_its_gap():
    centre, aside = (hpcdia.solve(U=8, T=0, sites=4, mu=mu, branch="insulator") for mu in (4, 3))
    assert aside.density == pytest.approx(1, abs=1e-12)
    assert aside.omega == pytest.approx(centre.omega + 1, abs=1e-11)
    with pytest.raises(hpcdia.NoSuchBranch, match="ends at mu"):
        hpcdia.solve(U=8, T=0, sites=4, mu=1, branch="insulator")


@pytest.mark.slow
def test_a_density_inside_the_first_order_jump_is_not_stable():
    assert not hpcdia.solve(U=6, T=0.01, sites=4, density=0.987).stable
    with pytest.raises(hpcdia.NoSuchBranch, match="no uniform phase"):
        hpcdia.solve(U=6, T=0.01, sites=4, density=0.993)


@pytest.mark.parametrize(("mu", "density"), [(-3, 0), (7, 2)])
def test_mu_outside_the_band(mu, density):
    solution = hpcdia.solve(U=4, T=0.01, sites=4, mu=mu)
    assert solution.density == pytest.approx(density, abs=1e-10)
    assert solution.omega == pytest.approx(density * (2 - mu), abs=1e-10)


@pytest.mark.parametrize("factor", [1e3, 1e-3])
@pytest.mark.parametrize("filling", [{}, {"density": 0.8}])
def test_scaling_every_energy_scales_the_result(factor, filling):
    def solve(t):
        lattice = {"name": "square", "t": t}
        return hpcdia.solve(U=9.8 * t, T=0.03 * t, sites=4, lattice=lattice, **filling)

    plain, scaled = solve(1), solve(factor)
    assert scaled.omega / factor == pytest.approx(plain.omega, abs=1e-7 if filling else 1e-11)
    assert scaled.double_occupancy == pytest.approx(plain.double_occupancy, abs=1e-7)
    assert np.array(scaled.V) / factor == pytest.approx(plain.V, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("U", [2, 5.3, 9])
def test_shifting_the_band_shifts_mu_and_nothing_else(U):
    plain, moved = (
        hpcdia.solve(U=U, T=0.03, sites=4, lattice=(ENERGIES + shift, DOS)) for shift in (0, 12)
    )
    assert plain.density == pytest.approx(1, abs=1e-8)
    if U < 9:  # deep in the gap the density no longer pins μ, but Ω + μ stays sharp
        assert moved.mu - plain.mu == pytest.approx(12, abs=1e-6)
        assert (moved.Z, moved.eps_c) == pytest.approx((plain.Z, plain.eps_c), abs=1e-6)
    assert moved.omega + moved.mu - 12 == pytest.approx(plain.omega + plain.mu, abs=1e-10)
    for name in ("double_occupancy", "entropy"):
        assert getattr(moved, name) == pytest.approx(getattr(plain, name), abs=1e-6)


def test_a_free_asymmetric_band_is_half_filled_at_its_median():
    solution = hpcdia.solve(U=0, T=0, sites=2, lattice=([0, 1], [0, 1]))
    assert solution.mu == pytest.approx(np.sqrt(0.5), abs=1e-7)
    assert solution.double_occupancy == pytest.approx(0.25, abs=1e-7)


@pytest.mark.parametrize(
    ("U", "T"), [(0.5, 0.003), (7, 1), (15, 0.004)], ids=["weak", "hot", "gap"]
)
def test_the_corners_of_an_asymmetric_band(U, T):
    lattice = {"name": "square", "t_prime": -0.3}
    small, large = (hpcdia.solve(U=U, T=T, sites=sites, lattice=lattice) for sites in (2, 4))
    assert large.density == pytest.approx(1, abs=1e-6)
    assert large.omega + large.mu == pytest.approx(small.omega + small.mu, abs=5e-3)
    assert abs(large.free_energy - small.free_energy) < small.free_energy_uncertainty
