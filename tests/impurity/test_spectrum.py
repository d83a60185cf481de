"""The symmetry blocks against plain sectors and against another program."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from physics import BETHE, any_baths, cases, seeded, symmetric_baths

from benchmarks import textbook
from hpcdia.impurity.bath import Bath
from hpcdia.impurity.dense import DenseSolution
from hpcdia.impurity.hamiltonian import hamiltonian
from hpcdia.model.interaction import Interaction
from hpcdia.potential.reference import Reference

OMEGA = np.array([0.03, 0.4, 5.0])
temperatures = st.sampled_from([0, 0.01, 0.2, 3])


def one_band(U, level, bath):
    reference = Reference(Interaction(U), 0.1, np.zeros(2), np.full(2, level), (bath, bath))
    return reference.reduced(BETHE)[0].impurity(BETHE)


@pytest.mark.parametrize("level", [0.0, 0.3])
@pytest.mark.parametrize("sites", range(1, 7))
def test_the_multiplets_fill_the_fock_space(level, sites):
    bath = Bath(np.arange(1, sites) - sites / 2, np.ones(sites - 1))
    blocks = hamiltonian(one_band(1.0, level, bath)).structure.blocks
    assert sum(block.size * block.multiplicity for block in blocks) == 4**sites


def assert_matches_plain_sectors(U, T, level, bath):
    solution = DenseSolution(one_band(U, level, Bath(**bath)), T)
    _, poles, weights = textbook.impurity(U, T, level - U / 2, bath["eps"], bath["V"])
    expected = (1 / np.subtract.outer(1j * OMEGA, poles)) @ weights
    assert solution.transitions.weights.sum() == pytest.approx(1, abs=1e-13)
    assert solution.green(OMEGA)[0] == pytest.approx(expected, abs=1e-11)


@seeded(25)
@given(st.floats(0.1, 9) | st.just(-3.0), temperatures, symmetric_baths())
def test_so4_blocks_give_the_green_function_of_plain_sectors(U, T, bath):
    assert_matches_plain_sectors(U, T, 0.0, bath)


@seeded(25)
@given(st.floats(0.1, 9), temperatures, st.floats(-3, 3), any_baths())
def test_general_blocks_give_the_green_function_of_plain_sectors(U, T, level, bath):
    assert_matches_plain_sectors(U, T, level, bath)


def test_a_krylov_space_gives_what_the_whole_block_gives():
    eps, V = np.array([0.1, 0.9, 2.7]), np.array([0.2, 0.24, 0.6])
    bath = Bath(np.r_[-eps[::-1], 0, eps], np.r_[V[::-1], 0.15, V])
    one, other = (DenseSolution(one_band(5.0, 0.0, bath), 0, krylov=k) for k in (True, False))
    assert len(one.transitions.weights) < len(other.transitions.weights) / 2
    assert one.green(OMEGA) == pytest.approx(other.green(OMEGA), abs=1e-10)
    coefficients = np.array([[1j, -2j, 0.5j]])
    assert one.gradient(coefficients) == pytest.approx(other.gradient(coefficients), abs=1e-10)


@cases("impurity_edipack", slow=lambda row: True)
def test_eight_sites_agree_with_edipack(row):
    bath = Bath(np.array(row["eps"]), np.array(row["V"]))
    impurity = one_band(row["U"], 0.0, bath)
    solution = DenseSolution(impurity, 0)
    star = solution.gradient(0 * solution.green(OMEGA))
    interaction, level = star[0], star[impurity.symmetry.places[0]].sum()
    # EDIpack counts a level as ε n where we count ε (n − 1).
    energy = solution.free_energy + bath.eps.sum()
    assert energy == pytest.approx(row["ground_state_energy"], abs=1e-8)
    assert interaction + level / 2 + 0.25 == pytest.approx(row["double_occupancy"], abs=1e-8)
