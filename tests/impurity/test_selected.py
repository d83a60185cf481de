"""Selected determinants against the exact engines, within the errors that they state."""

import pickle

import numpy as np
import pytest
from shells import random_impurity

from hpcdia.errors import InputError
from hpcdia.impurity.choice import solve_impurity
from hpcdia.impurity.engines import Engine
from hpcdia.impurity.exact import ExactSolution
from hpcdia.impurity.model import Purpose
from hpcdia.impurity.selected.solution import SelectedSolution
from hpcdia.impurity.selected.truncation import Truncation
from hpcdia.impurity.sharing import helped_by
from hpcdia.impurity.solution import Settings
from hpcdia.impurity.star import Impurity, Star
from hpcdia.model.interaction import hubbard, of_atom

OMEGA = np.array([0.1, 0.5, 3.0])
VALUES = Settings(Purpose.VALUES)


def selected(impurity, T, tolerance=1e-4, purpose=Purpose.VALUES):
    return solve_impurity(
        impurity, T, Settings(purpose, Engine.SELECTED, tolerance * (purpose is Purpose.VALUES))
    )


def hund_metal(eps=(-0.35, 0.02, 0.9), V=(0.18, 0.12, 0.45)):
    bath = Star.of_row(2.2, np.array(eps), np.array(V))
    return Impurity(of_atom(3, 2.3, 1.5, 0.4), (bath,) * 6)


def assert_within_its_error(solution, exact):
    scale = 1 + np.abs(exact.sigma_at(1j * OMEGA)).max(axis=(0, 2, 3))
    misses = np.abs(solution.sigma_at(1j * OMEGA) - exact.sigma_at(1j * OMEGA))
    assert (misses.max(axis=(0, 2, 3)) <= 2 * solution.truncation * scale).all()
    assert (
        abs(solution.free_energy - exact.free_energy) <= solution.energy_error + solution.left_out
    )
    assert solution.degeneracy == pytest.approx(exact.degeneracy, rel=10 * solution.truncation)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_small_random_models(seed):
    orbitals, sites, mixing = [(3, 2, 0), (2, 3, 0.1), (1, 7, 0), (2, 4, 0), (5, 1, 0.1)][seed % 5]
    impurity, T = random_impurity(seed, orbitals, sites, mixing), [0, 0.002, 0.01][seed % 3]
    assert_within_its_error(selected(impurity, T), ExactSolution(impurity, T, VALUES))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 110))
def test_random_models_up_to_twelve_sites(seed):
    orbitals, sites = [(5, 2), (3, 3), (3, 4), (5, 2), (4, 2)][seed % 5]
    impurity, T = random_impurity(seed, orbitals, sites), 0.002 * (seed % 2) * (sites < 4)
    assert_within_its_error(selected(impurity, T), ExactSolution(impurity, T, VALUES))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_the_pullback_is_that_of_the_exact_engine(seed):
    """The coefficients are random, so they have none of the impurity's symmetry.

    The determinants are selected for the state and not for its response, which so errs by up to 1%.
    """
    orbitals, sites, mixing = [(3, 2, 0), (2, 3, 0.1), (1, 6, 0)][seed % 3]
    impurity, T = random_impurity(20 + seed, orbitals, sites, mixing), 0.01 * (seed < 4)
    random = np.random.default_rng(seed)
    shape = (2, len(OMEGA), orbitals, orbitals)
    coefficients = 0.02 * (random.normal(size=shape) + 1j * random.normal(size=shape))
    coefficients = (coefficients + coefficients.swapaxes(2, 3)) * (
        1 if mixing else np.eye(orbitals)
    )
    found, expected = (
        solution.green(OMEGA)[1](coefficients)
        for solution in (
            selected(impurity, T, purpose=Purpose.GRADIENT),
            ExactSolution(impurity, T, Settings(Purpose.GRADIENT)),
        )
    )
    active = np.array(impurity.interaction.active)
    assert found[0][active] == pytest.approx(expected[0][active], abs=1e-3)
    for name in ("level", "eps", "V"):
        assert getattr(found[1], name) == pytest.approx(getattr(expected[1], name), abs=5e-3)


def test_too_little_memory_gives_a_larger_error_that_is_true():
    impurity, cuts = hund_metal(), Truncation.within(1e-4, 2.0)
    ample = SelectedSolution(impurity, 0, VALUES, cuts)
    tight = SelectedSolution(impurity, 0, VALUES, cuts._replace(determinants=600))
    assert tight.determinants <= 600 < ample.determinants
    assert tight.is_short_of_memory and not ample.is_short_of_memory
    assert tight.truncation > 5 * ample.truncation
    assert_within_its_error(tight, ample)


def test_the_poles_are_causal_and_give_the_functions():
    solution, z = (
        selected(hund_metal((-0.3, 0.5), (0.3, 0.4)), 0, purpose=Purpose.SPECTRUM),
        1j * OMEGA,
    )
    green, sigma = solution.poles.of_green[0], solution.poles.of_sigma[0]
    assert min(green.weights.min(), sigma.weights.min()) > 0
    assert green(z) == pytest.approx(solution.green_at(z)[0, :, 0, 0], abs=1e-9)
    assert sigma(z).imag == pytest.approx(solution.sigma_at(z)[0, :, 0, 0].imag, abs=1e-9)


def test_thirty_two_sites_without_interaction_are_free_electrons():
    """The last mode is the sign bit of a determinant."""
    star = Star.of_row(0.1, np.linspace(-2, 2.1, 31), np.full(31, 0.2))
    solution = selected(Impurity(hubbard(0.0), (star, star)), 0)
    free = -np.abs(np.linalg.eigvalsh(star.matrix())).sum()
    assert solution.free_energy == pytest.approx(free, abs=solution.energy_error)
    assert not solution.sigma_at(1j * OMEGA).any()


def test_parts_that_other_ranks_compute_give_the_same_digits():
    def elsewhere(parts):
        sent.extend(parts)
        results = (pickle.loads(pickle.dumps(part))() for part in parts)
        return dict(enumerate(pickle.loads(pickle.dumps(result)) for result in results))

    def numbers():
        settings = Settings(Purpose.GRADIENT, Engine.SELECTED, 1e-4)
        green, pullback = solve_impurity(hund_metal(), 0, settings).green(OMEGA)
        by_strengths, by_star = pullback(0.01 * green)
        return np.concatenate([green, by_strengths, *by_star], axis=None)

    sent, alone = [], numbers()
    with helped_by(elsewhere):
        assert numbers().tolist() == alone.tolist()
    assert len(sent) >= 4


@pytest.mark.slow
def test_a_warm_metal_is_refused_with_what_would_work():
    bath = Star.of_row(0.0, np.linspace(-0.1, 0.1, 4), np.full(4, 0.05))
    with pytest.raises(InputError, match=r"too hot for 15 sites.*T = 0, or sites = \d"):
        solve_impurity(Impurity(of_atom(3, 0.2, 0.12, 0.04), (bath,) * 6), 0.5, VALUES)
