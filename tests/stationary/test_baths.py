"""Baths from given fields, and the control of a continuation."""

import numpy as np
import pytest
from physics import slope

from hpcdia.impurity.star import Star
from hpcdia.model.model import Model
from hpcdia.potential.requests import direct
from hpcdia.readers.factory import make_lattice
from hpcdia.stationary.axis import Axis
from hpcdia.stationary.bath_problem import BathProblem
from hpcdia.stationary.dmft import first_bath
from hpcdia.systems.seeds import Seed


def test_a_fit_recovers_a_bath_with_a_level_at_mu():
    lattice = make_lattice("bethe")
    problem = BathProblem(Model(lattice, 2.0, 0.02, mu=0.7), direct(lattice), (3,))
    bath = Star.of_row(0.1, np.array([-1.3, 0, 0.8]), np.array([0.5, 0.2, 0.7]))
    demand = problem.guess(Seed())
    field = np.array([bath.field(1j * demand.omega)] * 2)
    (found,) = problem.stars(first_bath(problem, demand._replace(field=[field])))
    assert found.matrix() == pytest.approx(bath.matrix(), abs=1e-5)


@pytest.mark.parametrize(
    ("axis", "numbers"),
    [(name, {"density": 1.7}) for name in ("U", "T", "density", "field", "J", "U_prime", "t_prime")]
    + [(name, {"mu": 1.0}) for name in ("U", "mu", "J")]
    + [("J_over_U", {"J_over_U": 0.1}), ("U", {"J_over_U": 0.1})],
)
def test_any_number_of_the_model_can_be_the_control(axis, numbers):
    lattice = make_lattice({"name": "square", "t": 0.5}, orbitals=2)
    given = {"J": 0.3, "field": 0.05, "U_prime": 1.2, "t_prime": -0.1, **numbers}
    problem = BathProblem(Model(lattice, 2.0, 0.1, **given), direct(lattice), (1, 1), Axis(axis))
    x, control = first_bath(problem, problem.guess(Seed())), problem.control
    sample, direction = problem.sample(x, control), 0.1 * np.cos(np.arange(len(x)))
    numeric = slope(lambda h: problem.sample(x + h * direction, control + h).value)
    assert sample.slope + sample.gradient @ direction == pytest.approx(numeric, abs=1e-6)
