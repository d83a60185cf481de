"""The symmetry blocks against plain sectors and against another program."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from physics import any_baths, cases, seeded, symmetric_baths

from benchmarks import textbook
from hpcdia.impurity.bath import Bath
from hpcdia.impurity.hamiltonian import hamiltonian
from hpcdia.impurity.imaginary_axis import ImaginaryAxis
from hpcdia.impurity.so4 import so4
from hpcdia.impurity.spectrum import diagonalise
from hpcdia.impurity.transitions import Transitions
from hpcdia.impurity.u1su2 import u1su2

OMEGA = np.array([0.03, 0.4, 5.0])
temperatures = st.sampled_from([0, 0.01, 0.2, 3])


@pytest.mark.parametrize("symmetry", [so4, u1su2])
@pytest.mark.parametrize("sites", range(1, 7))
def test_the_multiplets_fill_the_fock_space(symmetry, sites):
    assert sum(block.size * block.multiplicity for block in symmetry(sites).blocks) == 4**sites


def assert_matches_plain_sectors(U, T, level, bath, symmetric):
    model = hamiltonian(U, level, Bath(**bath).reduced()[0], symmetric=symmetric)
    transitions = Transitions(diagonalise(model, T))
    _, poles, weights = textbook.impurity(U, T, level - U / 2, bath["eps"], bath["V"])
    expected = (1 / np.subtract.outer(1j * OMEGA, poles)) @ weights
    assert transitions.weights.sum() == pytest.approx(1, abs=1e-13)
    assert ImaginaryAxis(transitions, OMEGA).green() == pytest.approx(expected, abs=1e-11)


@seeded(25)
@given(st.floats(0.1, 9) | st.just(-3.0), temperatures, symmetric_baths())
def test_so4_blocks_give_the_green_function_of_plain_sectors(U, T, bath):
    assert_matches_plain_sectors(U, T, 0.0, bath, symmetric=True)


@seeded(25)
@given(st.floats(0.1, 9), temperatures, st.floats(-3, 3), any_baths())
def test_general_blocks_give_the_green_function_of_plain_sectors(U, T, level, bath):
    assert_matches_plain_sectors(U, T, level, bath, symmetric=False)


def test_a_krylov_space_gives_what_the_whole_block_gives():
    eps, V = np.array([0.1, 0.9, 2.7]), np.array([0.2, 0.24, 0.6])
    bath = Bath(np.r_[-eps[::-1], 0, eps], np.r_[V[::-1], 0.15, V])
    model = hamiltonian(5.0, 0.0, bath, symmetric=True)
    short, whole = (Transitions(diagonalise(model, 0, krylov=krylov)) for krylov in (True, False))
    assert len(short.weights) < len(whole.weights) / 2
    one, other = (ImaginaryAxis(transitions, OMEGA) for transitions in (short, whole))
    assert one.green() == pytest.approx(other.green(), abs=1e-10)
    coefficients = np.array([1j, -2j, 0.5j])
    assert one.gradient(coefficients) == pytest.approx(other.gradient(coefficients), abs=1e-10)


@cases("impurity_edipack", slow=lambda row: True)
def test_eight_sites_agree_with_edipack(row):
    bath = Bath(np.array(row["eps"]), np.array(row["V"]))
    spectrum = diagonalise(hamiltonian(row["U"], 0.0, bath, symmetric=False), 0)
    transitions = Transitions(spectrum)
    nothing = np.zeros(len(transitions.weights))
    interaction, level = transitions.gradient(nothing, nothing)[:2]
    # EDIpack counts a level as ε n where we count ε (n − 1).
    energy = spectrum.ground_energy + bath.eps.sum()
    assert energy == pytest.approx(row["ground_state_energy"], abs=1e-8)
    assert interaction + level / 2 + 0.25 == pytest.approx(row["double_occupancy"], abs=1e-8)
