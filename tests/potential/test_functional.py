"""The Matsubara route: against other programs, a plain evaluation and finite differences."""

import numpy as np
import pytest
from flavours import ByFlavour, Flavours, assert_derivatives
from hypothesis import given
from hypothesis import strategies as st
from physics import BETHE, any_baths, cases, pick, seeded, symmetric_baths

import hpcdia
from benchmarks import textbook
from hpcdia.impurity.bath import Bath
from hpcdia.model.interaction import hubbard

BATH = {"eps": [-2.2, -0.5, 0.0, 0.5, 2.2], "V": [0.6, 0.25, 0.15, 0.25, 0.6]}
interactions = st.floats(0.1, 12)
temperatures = st.sampled_from([0.01, 0.05, 0.5, 2.0])


@cases("functional")
def test_reference_values(row):
    omega = hpcdia.functional(**pick(row, "U", "T", "eps", "V")).omega
    assert omega == pytest.approx(row["omega"], abs=1e-10 if row["T"] else 1e-8)


@cases("functional_pyqcm")
def test_values_of_pyqcm(row):
    omega = hpcdia.functional(**pick(row, "lattice", "U", "T", "eps", "V")).omega
    assert omega == pytest.approx(row["omega"], abs=1e-7)


@seeded(20)
@given(interactions, temperatures, symmetric_baths())
def test_the_fast_path_equals_a_plain_evaluation(U, T, bath):
    expected = textbook.omega(U, T, U / 2, **bath)
    assert hpcdia.functional(U=U, T=T, **bath).omega == pytest.approx(expected, abs=1e-10)


@seeded(20)
@given(interactions, temperatures, st.floats(-1, 5), st.floats(-1, 1), any_baths())
def test_the_general_path_equals_a_plain_evaluation(U, T, mu, eps_c, bath):
    omega = hpcdia.functional(U=U, T=T, mu=mu, eps_c=eps_c, **bath).omega
    assert omega == pytest.approx(textbook.omega(U, T, mu, eps_c=eps_c, **bath), abs=1e-10)


def one_band(U, T, shift, level, bath):
    return Flavours(hubbard(U), T, np.full(2, shift), np.full(2, level), (bath, bath))


@seeded(25)
@given(interactions | st.just(-4.0), temperatures, symmetric_baths(4))
def test_gradient_on_the_fast_path(U, T, bath):
    assert_derivatives(BETHE, one_band(U, T, 0.0, 0.0, Bath(**bath)), step=2e-5)


@seeded(25)
@given(interactions, temperatures, st.floats(-2, 2), st.floats(-2, 2), any_baths())
def test_gradient_on_the_general_path(U, T, shift, level, bath):
    assert_derivatives(BETHE, one_band(U, T, shift, level, Bath(**bath)), step=2e-5)


@pytest.mark.parametrize("shift", [0.0, 0.4])
@pytest.mark.parametrize(
    "bath", [BATH, {"eps": [0.0], "V": [0.5]}, {"eps": [-2.0, 2.0], "V": [0.6, 0.6]}], ids=str
)
def test_gradient_at_zero_temperature(bath, shift):
    """With a level exactly at μ, and with a degenerate ground state."""
    bath = Bath(np.array(bath["eps"]), np.array(bath["V"]))
    assert_derivatives(BETHE, one_band(5.0, 0.0, shift, -shift, bath), step=1e-4)


@pytest.mark.parametrize("T", [0, 0.016])
def test_the_general_path_equals_the_fast_path_at_half_filling(T):
    fast = hpcdia.functional(U=4, T=T, **BATH)
    general = hpcdia.functional(U=4, T=T, eps_c=1e-12, **BATH)
    assert general.omega == pytest.approx(fast.omega, abs=1e-11)
    assert general.gradient.V == pytest.approx(fast.gradient.V, abs=1e-9)
    assert general.gradient.eps == pytest.approx(fast.gradient.eps, abs=1e-8)


@pytest.mark.parametrize("T", [0, 0.1])
def test_without_interaction_the_bath_does_not_matter(T):
    results = [hpcdia.functional(U=0, T=T, **bath) for bath in (BATH, {"eps": [0.3], "V": [2]})]
    assert results[0].omega == pytest.approx(results[1].omega, abs=1e-12)
    assert np.abs(results[0].gradient.V).max() < 1e-12


@pytest.mark.parametrize("eps", [1e-3, 1e-4, 1e-5])
def test_levels_that_close_on_mu_have_the_quasiparticle_weight_of_one(eps):
    three = Bath(np.array([-eps, 0, eps]), np.full(3, 0.4 / 3**0.5))
    single = Bath(np.zeros(1), np.full(1, 0.4))
    one, other = (ByFlavour(BETHE, one_band(3.0, 0, 0.0, 0.0, bath)).Z for bath in (three, single))
    assert one == pytest.approx(other, abs=1e-7 + eps)


def test_an_uncoupled_level_changes_nothing():
    more = hpcdia.functional(U=4, T=0.02, eps=[0, 1.5], V=[0.4, 0])
    assert more.omega == hpcdia.functional(U=4, T=0.02, eps=[0], V=[0.4]).omega
    assert (more.gradient.eps[1], more.gradient.V[1]) == (0, 0)
