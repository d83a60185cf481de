"""What the tests of crystals, orders and clusters share."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from physics import slope

from hpcdia.lattice.crystal import Crystal
from hpcdia.lattice.zone.hoppings import Hoppings
from hpcdia.model.model import Model
from hpcdia.potential.requests import direct
from hpcdia.stationary.axis import Axis
from hpcdia.stationary.bath_problem import BathProblem
from hpcdia.stationary.dmft import first_bath
from hpcdia.systems.crystal import mean_atom
from hpcdia.systems.seeds import Seed

FILES = Path(__file__).parent / "systems" / "files"
EMERY = {"file": Path(__file__).parents[1] / "jobs" / "emery_hr.dat", "atoms": [[1]]}
VALUES = yaml.safe_load((FILES.parent / "values.yaml").read_text())


def shipped_cell(name, *atoms):
    return {"file": str(FILES / f"{name}_hr.dat"), "atoms": list(atoms)}


def two_atoms(name):
    return shipped_cell(name, [1], [2])


def crystal(hoppings, atoms, noise=1e-6):
    return Crystal(hoppings, atoms, {}, "test", noise)


def chain_of(on_site, forward):
    matrices = np.array([on_site, 2 * np.array(forward)], complex)
    return Hoppings(np.array([[0, 0, 0], [1, 0, 0]]), matrices).hermitian()


def assert_same(one, other, names, tolerance, factor=1):
    for name in names.split():
        expected = np.multiply(factor, getattr(other, name))
        assert getattr(one, name) == pytest.approx(expected, abs=tolerance), name


def assert_gradient(lattice, sites, axis, seed, **numbers):
    """At a bath that is not stationary, along a random direction and along the control."""
    model, rng = mean_atom(Model(lattice, **numbers)), np.random.default_rng(seed)
    levels = (sites - 1,) * model.orbitals
    problem = BathProblem(model=model, evaluate=direct(lattice), levels=levels, axis=Axis(axis))
    x = first_bath(problem, problem.guess(Seed(polarised=model.order != "paramagnet")))
    x = x + 0.05 * problem.sizes(x) * rng.uniform(0, 1, len(x))
    direction, control = problem.sizes(x) * rng.uniform(-1, 1, len(x)), problem.control
    sample = problem.sample(x, control)
    by_x = slope(lambda step: problem.sample(x + step * direction, control).value)
    by_control = slope(lambda step: problem.sample(x, control + step).value)
    assert abs(by_x) > 1e-6
    assert sample.gradient @ direction == pytest.approx(by_x, abs=2e-8)
    assert sample.slope == pytest.approx(by_control, abs=2e-7)
