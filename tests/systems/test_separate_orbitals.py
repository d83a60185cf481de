"""A crystal whose orbitals do not mix has lists of poles, and the cut of states."""

import numpy as np
import pytest
from blocks import rotation
from crystals import assert_same, chain_of, crystal

import hpcdia

Z = np.array([0.2j, 0.7 + 0.3j, -2 + 0.1j])


def with_ligand(turn):
    """Two unequal orbitals, of which one meets a ligand, in a frame that is turned."""
    R = np.eye(3)
    R[:2, :2] = turn
    on_site = np.array([[0.2, 0, 0.7], [0, -0.1, 0], [0.7, 0, -2]])
    return crystal(chain_of(R @ on_site @ R.T, R @ np.diag([0.5, 0.8, 0.2]) @ R.T), [[0, 1]])


def two_sites():
    return crystal(chain_of([[0, 1], [1, 0]], [[0, 0], [0.5, 0]]), [[0], [1]])


@pytest.mark.parametrize(
    ("lattice", "point"),
    [
        (with_ligand(np.eye(2)), {"J": 0.4, "density": 3.6, "T": 0.1}),
        (with_ligand(rotation(np.random.default_rng(0), 2)), {"J": 0.4, "density": 3.6, "T": 0.1}),
        (two_sites(), {"order": "antiferromagnet", "T": 0.02}),
        (two_sites(), {"density": 1.6, "T": 0}),
    ],
    ids=["ligand", "turned", "antiferromagnet", "cold"],
)
def test_the_poles_add_up_to_the_functions(lattice, point):
    solution = hpcdia.solve(lattice=lattice, U=3, sites=2, **point)
    for where in ({"orbital": m, "spin": spin} for m in (0, 1) for spin in ("up", "down")):
        green, sigma = solution.green_poles(**where), solution.self_energy_poles(**where)
        assert green.weights.sum() == pytest.approx(1)
        assert min(green.weights.min(), sigma.weights.min()) > 0
        assert (np.diff(green.positions) > 0).all()
        summed = 1 / (Z[:, None] - green.positions) @ green.weights
        assert summed == pytest.approx(solution.impurity_green(Z, **where), abs=1e-7)
        constant = (
            solution.self_energy(Z, **where) - 1 / (Z[:, None] - sigma.positions) @ sigma.weights
        )
        assert constant == pytest.approx(constant[0].real, abs=1e-5)
    if lattice.functions == 3:
        assert len(solution.self_energy_poles(orbital=2).weights) == 0


def test_orbitals_that_mix_have_no_poles():
    lattice = crystal(chain_of(np.diag([0.1, 0, -2]) + 0.2, np.diag([0.5, 0.8, 0.2])), [[0, 1]])
    solution = hpcdia.solve(lattice=lattice, U=1, T=0.3, mu=0.5, sites=2)
    with pytest.raises(hpcdia.InputError, match="joins orbitals"):
        solution.green_poles()


@pytest.mark.slow
def test_twelve_sites_are_cut_as_in_a_plain_lattice():
    """The ligand is full and meets no orbital, so the cell is three chains and two electrons."""
    on_site, forward = np.diag([0, 0, 0, -9]), np.diag([1, 1, 1, 0.1])
    point = {"U": 2, "J": 0.3, "T": 0.012, "sites": 4}
    cell = hpcdia.solve(
        lattice=crystal(chain_of(on_site, forward), [[0, 1, 2]]), density=3, **point
    )
    plain = hpcdia.solve(lattice="chain", orbitals=3, density=1, **point)
    assert_same(cell, plain, "mu double_occupancy Z", 1e-3)
    assert cell.self_energy(Z[0]) == pytest.approx(plain.self_energy(Z[0]), abs=2e-3)
