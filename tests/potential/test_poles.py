"""The real-axis route."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from physics import any_baths, cases, pick, seeded, slope, symmetric_baths
from scipy.integrate import quad

import hpcdia
from hpcdia.impurity.poles import Poles, roots

BATH = {"eps": [-2.2, -0.5, 0.0, 0.5, 2.2], "V": [0.6, 0.25, 0.15, 0.25, 0.6]}
_ENERGIES = np.linspace(-2, 3, 120)
LATTICES = [
    *("bethe", "chain", "square", "cubic", "triangular", "hypercubic"),
    {"name": "square", "t_prime": -0.3},
    (_ENERGIES, (_ENERGIES + 2) * (3 - _ENERGIES) ** 2),
]


def assert_routes_agree(**arguments):
    one, other = (
        hpcdia.functional(method=method, **arguments) for method in ("matsubara", "poles")
    )
    assert other.omega == pytest.approx(one.omega, abs=1e-9)
    assert np.hstack(other.gradient) == pytest.approx(np.hstack(one.gradient), abs=1e-7)


@seeded(25)
@given(st.floats(0, 9), st.sampled_from([0, 0.004, 0.02]), symmetric_baths())
def test_the_routes_agree_on_symmetric_baths(U, T, bath):
    assert_routes_agree(U=U, T=T, **bath)


@seeded(25)
@given(st.floats(0.2, 9), st.sampled_from([0, 0.02, 0.5]), st.floats(-0.9, 4), any_baths(3))
def test_the_routes_agree_on_any_bath(U, T, mu, bath):
    assert_routes_agree(U=U, T=T, mu=mu, **bath)


@pytest.mark.slow
@pytest.mark.parametrize(("T", "mu"), [(0.3, None), (0.05, 1.3)])
def test_the_routes_agree_on_tens_of_thousands_of_poles(T, mu):
    assert_routes_agree(U=4.77, T=T, mu=mu, **BATH)


@cases("points", slow=lambda row: row["sites"] == 8)
def test_the_routes_agree_at_the_reference_points(row):
    assert_routes_agree(**pick(row, "lattice", "U", "T", "eps", "V"))


@pytest.mark.parametrize("lattice", LATTICES, ids=lambda spec: str(spec)[:20])
@pytest.mark.parametrize(("T", "mu"), [(0, None), (0.03, None), (0, 1.2)])
def test_the_routes_agree_on_every_lattice(lattice, T, mu):
    assert_routes_agree(lattice=lattice, U=4, T=T, mu=mu, eps=[-1.2, 0, 1.2], V=[1, 0.5, 1])


@pytest.mark.parametrize("T", [0, 0.016])
def test_sum_rules_and_causality(T):
    result = hpcdia.functional(U=4.77, T=T, **BATH)
    green, sigma = result.green_poles(), result.self_energy_poles()
    assert green.weights.sum() == pytest.approx(1, abs=1e-13)
    assert sigma.weights.sum() == pytest.approx(4.77**2 / 4, abs=1e-9)
    assert green.weights.min() > 0
    assert sigma.weights.min() > 0


def test_the_self_energy_obeys_dyson_and_has_its_slope():
    result = hpcdia.functional(U=3, T=0.05, mu=1.0, eps=[-0.7, 0.1], V=[0.5, 0.3])
    z = np.array([0.3 + 0.2j, -2 - 0.01j, 7.5])
    bath = 0.25 / (z + 0.7) + 0.09 / (z - 0.1)
    assert result.self_energy(z) == pytest.approx(z + 1 - bath - 1 / result.impurity_green(z))
    numeric = slope(lambda h: result.self_energy(z + h), 1e-5)
    assert result.self_energy_slope(z) == pytest.approx(numeric, rel=1e-7)
    assert result.green(z[1]) == pytest.approx(np.conj(result.green(np.conj(z[1]))))


@pytest.mark.parametrize(("U", "branch"), [(3, "metal"), (7, "insulator")])
def test_the_spectral_function_integrates_to_one(U, branch):
    solution = hpcdia.solve(U=U, T=0, sites=2, branch=branch)
    omega = np.linspace(-8, 8, 4001)
    inside = solution.green(omega).imag < -1e-12
    edges = omega[np.flatnonzero(np.diff(inside))]
    points = np.r_[edges, edges + 0.004]
    weight = quad(lambda w: -solution.green(w).imag / np.pi, -8, 8, points=points, limit=900)[0]
    assert weight == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("sites", [2, 4, 6])
def test_the_metal_is_pinned_and_the_insulator_has_a_gap(sites):
    metal, insulator = (hpcdia.solve(U=U, T=0, sites=sites) for U in (3, 7.5))
    assert -metal.green(0).imag / np.pi == pytest.approx(1 / np.pi, abs=1e-12)
    assert metal.Z == pytest.approx(1 / (1 - metal.self_energy_slope(0).real), abs=1e-9)
    assert np.abs(insulator.green(np.linspace(-1, 1, 21)).imag).max() < 1e-20


def test_roots_are_found_beside_poles_of_any_weight():
    generator = np.random.default_rng(5)
    x, weights = np.sort(generator.normal(size=900)), 10 ** generator.uniform(-22, -2, 900)
    poles = Poles(x, weights, np.zeros((900, 0)), np.zeros((900, 0)))
    found = list(roots(poles, 1.0, np.array([-0.3])))
    arrow = np.diag(np.r_[0.3, x])
    arrow[1:, 0] = np.sqrt(weights)
    positions = np.concatenate([part.positions for part in found])
    assert positions == pytest.approx(np.linalg.eigvalsh(arrow), abs=1e-13)
    assert sum((1 / (1 + part.steepness)).sum() for part in found) == pytest.approx(1, abs=1e-11)
