"""The symmetry blocks against plain sectors and against another program."""

import numpy as np
import pytest
from flavours import Flavours
from hypothesis import given
from hypothesis import strategies as st
from physics import BETHE, any_baths, cases, seeded, symmetric_baths

from benchmarks import textbook
from hpcdia.impurity.bath import Bath
from hpcdia.impurity.engines import Engine, solve
from hpcdia.impurity.flavour_basis import FlavourBasis
from hpcdia.impurity.hamiltonian import hamiltonian
from hpcdia.impurity.model import Purpose
from hpcdia.lattice.independent import IndependentBands
from hpcdia.model.interaction import hubbard, of_atom

OMEGA = np.array([0.03, 0.4, 5.0])
temperatures = st.sampled_from([0, 0.01, 0.2, 3])


def one_band(U, level, bath):
    reference = Flavours(hubbard(U), 0.1, np.zeros(2), np.full(2, level), (bath, bath))
    return reference.basis(BETHE).system


@pytest.mark.parametrize("level", [0.0, 0.3])
@pytest.mark.parametrize("sites", range(1, 7))
def test_the_multiplets_fill_the_fock_space(level, sites):
    bath = Bath(np.arange(1, sites) - sites / 2, np.ones(sites - 1))
    blocks = hamiltonian(one_band(1.0, level, bath)).structure.blocks
    assert sum(block.size * block.multiplicity for block in blocks) == 4**sites


def assert_matches_plain_sectors(U, T, level, bath):
    solution = solve(
        FlavourBasis(one_band(U, level, Bath(**bath))), T, Purpose.VALUES, Engine.DENSE
    )
    _, poles, weights = textbook.impurity(U, T, level - U / 2, bath["eps"], bath["V"])
    expected = (1 / np.subtract.outer(1j * OMEGA, poles)) @ weights
    assert solution.lehmann.weights.sum() == pytest.approx(1, abs=1e-13)
    assert solution.green(OMEGA)[0][0] == pytest.approx(expected, abs=1e-11)


@seeded(25)
@given(st.floats(0.1, 9) | st.just(-3.0), temperatures, symmetric_baths())
def test_so4_blocks_give_the_green_function_of_plain_sectors(U, T, bath):
    assert_matches_plain_sectors(U, T, 0.0, bath)


@seeded(25)
@given(st.floats(0.1, 9), temperatures, st.floats(-3, 3), any_baths())
def test_general_blocks_give_the_green_function_of_plain_sectors(U, T, level, bath):
    assert_matches_plain_sectors(U, T, level, bath)


@cases("impurity_edipack")
def test_eight_sites_agree_with_edipack(row):
    bath = Bath(np.array(row["eps"]), np.array(row["V"]))
    impurity = one_band(row["U"], 0.0, bath)
    solution = solve(FlavourBasis(impurity), 0, Purpose.GRADIENT)
    green, pullback = solution.green(OMEGA)
    star = pullback(0 * green)
    interaction, level = star[0], star[impurity.symmetry.places[0]].sum()
    # EDIpack counts a level as ε n where we count ε (n − 1).
    energy = solution.free_energy + bath.eps.sum()
    assert energy == pytest.approx(row["ground_state_energy"], abs=1e-8)
    assert interaction + level / 2 + 0.25 == pytest.approx(row["double_occupancy"], abs=1e-8)


@pytest.mark.parametrize("engine", [Engine.DENSE, Engine.MULTIPLETS, Engine.PRODUCTS], ids=str)
def test_two_orbitals_agree_with_edipack(engine):
    """Its test NORMAL_NORMAL. Its levels of ±0.5 − 2.9375 are ±0.5 from half filling."""
    interaction, levels = of_atom(2, 2, 2, 0.125), np.repeat([0.5, -0.5], 2)
    baths = (Bath(np.array([-2.0, 2.0]), np.full(2, 0.5**0.5)),) * 4
    reference = Flavours(interaction, 0, np.zeros(4), levels, baths)
    impurity = reference.basis(IndependentBands([BETHE, BETHE])).system
    # Its H includes the constant that ours leaves out.
    assert interaction.half_filling == interaction.constant == 2.9375
    energy = solve(FlavourBasis(impurity), 0, Purpose.VALUES, engine).free_energy
    assert energy == pytest.approx(-10.533355749661421, abs=1e-12)
