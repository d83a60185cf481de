"""Cells like those of real materials: nearly equivalent atoms, and phases found in a sketch."""

import numpy as np
import pytest
from blocks import rotation
from crystals import assert_same, chain_of, crystal, two_atoms

import hpcdia
from hpcdia.lattice.restore import from_record
from hpcdia.lattice.zone.hoppings import Hoppings
from hpcdia.model.model import Model
from hpcdia.numerics.stacks import block_diagonal
from hpcdia.readers.factory import make_lattice
from hpcdia.systems.catalogue import system_of
from hpcdia.systems.crystal import mean_atom

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

NOISE = 1.5e-3


def pair_of_atoms(splitting, wider):
    """Two chains of two orbitals, the second of them in a turned frame and a little `wider`."""
    turn = block_diagonal([np.eye(2), rotation(np.random.default_rng(0), 2)])
    on_site, forward = np.diag([0, splitting] * 2), np.diag([-1, -0.7, -wider, -0.7 * wider])
    return crystal(
        chain_of(turn.T @ on_site @ turn, turn.T @ forward @ turn), [[0, 1], [2, 3]], NOISE
    )


def kinds(lattice):
    return len(lattice.layout().groups)


def has_sketch(lattice):
    return system_of(mean_atom(Model(lattice, 1.0, 0.1)), False, False).has_sketch


def test_atoms_with_the_same_split_levels_may_differ_a_little_in_their_hoppings():
    alike = pair_of_atoms(0.05, 1.01)
    assert kinds(alike) == 1
    assert NOISE < alike.averaged < 8 * NOISE
    assert f"equivalent within {alike.averaged:.2g}" in alike.summary()
    assert kinds(pair_of_atoms(0.05, 1.1)) == kinds(pair_of_atoms(0.0, 1.01)) == 2


def test_the_users_tolerance_replaces_both_limits_and_is_stored():
    assert kinds(pair_of_atoms(0.05, 1.01).with_symmetry_tolerance(NOISE)) == 2
    assert kinds(pair_of_atoms(0.0, 1.01).with_symmetry_tolerance(0.02)) == 1
    assert kinds(pair_of_atoms(0.05, 1.0).with_symmetry_tolerance(0)) == 1
    strict = make_lattice({**two_atoms("ionic"), "symmetry_tolerance": 0})
    assert from_record(strict.record()).fingerprint() == strict.fingerprint()
    assert strict.fingerprint() != make_lattice(two_atoms("ionic")).fingerprint()


@pytest.mark.parametrize("tolerance", [-1e-3, 5.0, "small", float("nan")])
def test_a_senseless_tolerance_is_refused(tolerance):
    with pytest.raises(hpcdia.InputError, match="symmetry_tolerance"):
        make_lattice({**two_atoms("ionic"), "symmetry_tolerance": tolerance})


@pytest.mark.parametrize(("U", "phase"), [(3, "metal"), (16, "insulator")])
def test_a_cell_that_is_sketched_first_gives_the_primitive_one(monkeypatch, U, phase):
    monkeypatch.setattr("hpcdia.lattice.zone.cell_sum._MOST_NODES", 0)  # as for long hoppings
    square = make_lattice({"name": "square", "t_prime": -0.2})
    vectors = np.vstack([square.hoppings().vectors, np.zeros((1, 3), int)])
    whole = Hoppings(vectors, np.vstack([square.hoppings().matrices, np.zeros((1, 1, 1))]))
    cell = crystal(whole.supercell((3, 2)), [[n] for n in range(6)])
    assert has_sketch(cell)
    point = {"U": U, "T": 0.2, "sites": 2}
    six, one = hpcdia.solve(lattice=cell, density=6, **point), hpcdia.solve(lattice=square, **point)
    assert six.phase == one.phase == phase
    assert_same(six, one, "free_energy entropy double_occupancy", 2e-5, factor=6)


@pytest.mark.slow
def test_three_orbitals_that_mix_weakly_are_close_to_separate_ones():
    """F changes in second order of the mixing, which the sketch leaves out."""
    hopping, levels = np.diag([-0.5, -0.45, -0.4]), np.diag([0.0, 0.1, 0.2])
    point = {"U": 1.5, "J": 0.2, "T": 0.03, "sites": 2, "density": 1}
    cells = [
        crystal(chain_of(levels, hopping + t * (1 - np.eye(3))), [[0, 1, 2]]) for t in (0, 0.01)
    ]
    assert list(map(has_sketch, cells)) == [False, True]
    separate, mixed = (hpcdia.solve(lattice=cell, **point) for cell in cells)
    assert mixed.phase == separate.phase
    assert 1e-6 < separate.free_energy - mixed.free_energy < 5e-3
    assert_same(mixed, separate, "double_occupancy", 1e-3)
