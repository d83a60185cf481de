"""Baths from given fields, and the control of a continuation."""

import numpy as np
import pytest
from hpcdia.stationary.interpolation import interpolate
from physics import slope

from hpcdia.impurity.bath import Bath
from hpcdia.model.model import Model
from hpcdia.potential.requests import direct
from hpcdia.readers.factory import make_lattice
from hpcdia.stationary.axis import Axis
from hpcdia.stationary.bath_problem import BathProblem
from hpcdia.stationary.dmft import Dmft
from hpcdia.stationary.fit import compress
from hpcdia.stationary.seeds import Seed


def test_interpolation_recovers_a_bath_with_a_level_at_mu():
    bath, omega = Bath(np.array([0, -1.3, 0.8]), np.array([0.2, 0.5, 0.7])), np.geomspace(0.1, 3, 3)
    found, eps_c = interpolate(omega, bath.hybridisation(1j * omega) + 0.1, pinned=True)
    assert (eps_c, *sorted(found.eps)) == pytest.approx((0.1, -1.3, 0, 0.8), abs=1e-9)


@pytest.mark.parametrize("level", [0.1, 0.9, 1.9])
def test_a_fitted_bath_keeps_the_density_however_low(level):
    def density(bath, level):
        matrix = np.diag(np.append(level, bath.eps))
        matrix[1:, 0] = bath.V
        energies, vectors = np.linalg.eigh(matrix)
        return vectors[0] ** 2 @ (energies < 0)

    angles = np.pi * np.arange(1, 200) / 200
    large = Bath(level + 2 * np.cos(angles), np.sin(angles) / 10)
    assert density(*compress(large, level, 0.0, 3)) == pytest.approx(
        density(large, level), rel=0.01
    )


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
    x, control = Dmft(problem, Seed()).first_bath(), problem.control
    sample, direction = problem.sample(x, control), 0.1 * np.cos(np.arange(len(x)))
    numeric = slope(lambda h: problem.sample(x + h * direction, control + h).value)
    assert sample.slope + sample.gradient @ direction == pytest.approx(numeric, abs=1e-6)
