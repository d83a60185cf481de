"""Impurities with spin-orbit coupling: the frame of j, and every engine with a complex H."""

import numpy as np
import pytest
from physics import slope

from hpcdia.impurity.choice import solve_impurity
from hpcdia.impurity.engines import Engine
from hpcdia.impurity.model import Purpose
from hpcdia.impurity.solution import Settings
from hpcdia.impurity.star import Impurity, Star
from hpcdia.lattice.angular import coupling, j_frame, orbital_momentum
from hpcdia.lattice.harmonics import D_SHELL, T2G
from hpcdia.model.interaction import of_atom, of_d_shell
from hpcdia.model.operators import by_flavour, turned

OMEGA = np.array([0.3, 1.0, 2.0])


def test_the_orbital_momentum_obeys_its_algebra():
    x, y, z = orbital_momentum(D_SHELL)
    assert x @ y - y @ x == pytest.approx(1j * z)
    assert x @ x + y @ y + z @ z == pytest.approx(6 * np.eye(5))
    assert np.linalg.eigvalsh(coupling(orbital_momentum(D_SHELL))) == pytest.approx(
        [-1.5] * 4 + [1] * 6
    )


@pytest.mark.parametrize("names", [T2G, ("xy", "xz", "yz"), D_SHELL, D_SHELL[::-1], ("xz", "yz")])
def test_in_the_frame_of_j_the_coupling_and_the_interaction_are_real(names):
    frame = j_frame(names)
    assert frame.conj().T @ frame == pytest.approx(np.eye(len(frame)))
    inside = frame.conj().T @ coupling(orbital_momentum(names)) @ frame
    assert np.abs(inside.imag).max() < 1e-12
    if len(names) == 3:
        assert inside == pytest.approx(np.diag([-0.5, -0.5, 1] * 2))
    tensors = of_d_shell(names, 4, 0.8, 0.625).operators.tensors
    assert np.abs(turned(tensors, by_flavour(frame)).imag).max() < 1e-12


@pytest.mark.slow
@pytest.mark.parametrize("engine", [Engine.DENSE, Engine.PRODUCTS, Engine.SELECTED])
@pytest.mark.parametrize(("levels", "T", "imaginary"), [(4, 0.1, 1j), (6, 0.0, 1j), (5, 0.05, 0)])
def test_each_engine_has_the_values_and_the_gradient_of_the_dense_one(engine, levels, T, imaginary):
    rng = np.random.default_rng(levels)

    def random(*shape):
        return rng.normal(size=shape) + imaginary * rng.normal(size=shape)

    interaction = of_atom(2, 2, 1.3, 0.3).in_j_frame(("xz", "yz"))
    star, change = (
        Star(0.2 * (h + h.conj().T), rng.normal(size=levels), 0.3 * random(levels, 4))
        for h in random(2, 4, 4)
    )
    coefficients = random(1, len(OMEGA), 4, 4) * (1 + 0.5j)
    if not imaginary:
        coefficients += coefficients.swapaxes(2, 3)

    def solved(engine, step=0.0):
        moved = Star(*(value + step * by for value, by in zip(star, change)))
        settings = Settings(Purpose.GRADIENT, engine)
        return solve_impurity(Impurity(interaction, (moved,)), T, settings)

    def value(step):
        exact = solved(Engine.DENSE, step)
        return exact.free_energy + np.einsum("bzij,bzji", coefficients, exact.green(OMEGA)[0]).real

    solution, exact = solved(engine), solved(Engine.DENSE)
    tolerance = 1e-4 if engine is Engine.SELECTED else 1e-8
    green, pullback = solution.green(OMEGA)
    assert solution.free_energy == pytest.approx(exact.free_energy, abs=tolerance)
    assert green == pytest.approx(exact.green(OMEGA)[0], abs=tolerance)
    assert (np.abs(green - green.swapaxes(2, 3)).max() > 0.01) == bool(imaginary)
    by = pullback(coefficients)[1]
    along = np.vdot(by.level, change.level) + np.vdot(by.V, change.V) + by.eps[0] @ change.eps
    assert along.real == pytest.approx(slope(value), abs=20 * tolerance)
