"""The column `phase` of cells with several bands: insulators, semimetals and metallic ligands."""

import numpy as np
import pytest
from crystals import chain_of, crystal, shipped_cell, two_atoms

import hpcdia
from hpcdia.lattice.cell import HoppingCell
from hpcdia.lattice.zone.hoppings import Hoppings
from hpcdia.phases.fermi_surface import has_fermi_surface

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(("T", "phase"), [(0.005, "insulator"), (0.02, "metal"), (0.08, "metal")])
def test_a_kondo_insulator_melts_into_a_metal(T, phase):
    lattice = shipped_cell("anderson", [1])
    found = hpcdia.solve(lattice=lattice, double_counting=0, U=4, T=T, density=2, sites=4)
    assert found.phase == phase


@pytest.mark.parametrize(("U", "phase"), [(0, "metal"), (9, "metal"), (14, "insulator")])
def test_the_honeycomb_has_the_same_label_as_a_crystal_and_as_a_dos(U, phase):
    for lattice in (two_atoms("honeycomb"), "honeycomb"):
        assert hpcdia.solve(lattice=lattice, U=U, T=0.02, sites=4).phase == phase


@pytest.mark.parametrize(("density", "phase"), [(2, "insulator"), (2.5, "metal")])
def test_a_dimerised_chain_is_a_band_insulator_at_half_filling(density, phase):
    lattice = crystal(chain_of([[0, -1], [-1, 0]], [[0, 0], [-0.7, 0]]), [[0], [1]])
    assert hpcdia.solve(lattice=lattice, U=1, T=0.01, density=density, sites=2).phase == phase


def test_a_band_insulator_needs_no_whole_filling_of_its_atoms():
    on_site = -np.eye(3, k=1) - np.eye(3, k=-1)
    trimers = crystal(chain_of(on_site, -0.3 * np.eye(3, k=-2)), [[0], [1], [2]])
    assert hpcdia.solve(lattice=trimers, U=0.5, T=0.01, density=2, sites=2).phase == "insulator"


def test_a_dos_with_a_gap_is_no_semimetal():
    table = [[-2, -1, -0.5, 0.5, 1, 2], [0, 1, 0, 0, 1, 0]]
    assert hpcdia.solve(lattice=table, U=1, T=0.01, sites=2).phase == "insulator"


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("mass", "touches"), [(0, True), (0.005, False)])
def test_a_dirac_point_is_found_wherever_it_lies(seed, mass, touches):
    """Unequal bonds move the honeycomb's Dirac points off every mesh."""
    bonds = np.random.default_rng(seed).uniform(0.7, 1.3, 3)
    matrices = np.array([[[0, 2 * bond], [0, 0]] for bond in bonds], complex)
    cell = HoppingCell(Hoppings(np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0]]), matrices), 1.7)
    A = np.diag([mass, -mass]) + 1e-5j * np.eye(2) - cell.on_site
    assert has_fermi_surface(cell, A, 1e-5) == touches
