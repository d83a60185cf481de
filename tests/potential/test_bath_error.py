"""The step to imaginary time, and the effect of a finite bath that is estimated there."""

import numpy as np
import pytest

import hpcdia
from hpcdia.potential.frequencies import frequency_rule
from hpcdia.potential.functional import evaluate
from hpcdia.potential.imaginary_time import time_rule

POLES, WEIGHTS = np.array([-3.1, -0.4, 0.03, 1.7]), np.array([0.2, 0.3, 0.1, 0.4])
REACH = 8.0


@pytest.mark.parametrize("T", [0, 0.002, 0.1, 3.0])
def test_poles_decay_in_imaginary_time_as_they_should(T):
    rule, omega = time_rule(T, REACH), frequency_rule(T, REACH)[0]
    constant = 0.7
    values = constant + (WEIGHTS / np.subtract.outer(1j * omega, POLES)).sum(axis=1)
    beta = 1 / T if T else np.inf
    exact = [
        np.exp(-np.outer(rule.times, poles) - np.logaddexp(0, -beta * poles)) @ WEIGHTS
        for poles in (POLES, -POLES)
    ]
    assert rule(values[rule.nodes]) == pytest.approx(np.array(exact), abs=1e-4)
    assert not T or rule.steps.sum() == pytest.approx(beta / 2)


def estimate(**model):
    solution = hpcdia.solve(**model)
    return solution, evaluate(solution._lattice, solution._reference, gradient=False).bath_error


@pytest.mark.parametrize(("sites", "T"), [(2, 0.5), (3, 0.05), (4, 0.05)])
def test_in_second_order_of_u_the_error_of_omega_is_known(sites, T):
    """Σ is then a product of three G, and the functional's second order brings a half."""
    solution, error = estimate(U=0.1, T=T, sites=sites)
    missed = solution.omega - hpcdia.solve(U=0.1, T=T, sites=6).omega
    assert 3 / 2 * error.omega == pytest.approx(missed, rel=0.03)


def test_in_second_order_of_u_the_error_of_z_is_known():
    solution, error = estimate(U=0.1, T=0.5, sites=2)
    of_one_spin = error.Z / 2
    missed = solution.Z - hpcdia.solve(U=0.1, T=0.5, sites=4).Z
    assert 3 * of_one_spin == pytest.approx(missed, rel=0.05)


def test_without_an_interaction_a_poor_bath_has_no_effect():
    _, error = estimate(U=0, T=0.1, mu=0.4, sites=2)
    assert max(error) < 1e-9
