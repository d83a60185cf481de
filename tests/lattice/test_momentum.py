"""H(k), its default path, and the spectra along it."""

import numpy as np
import pytest
from lattice import models
from lattice.models import HALF, X, Y, Z

from hpcdia.errors import InputError
from hpcdia.lattice.bands.tabulated import from_arrays
from hpcdia.lattice.built_in import built_in
from hpcdia.lattice.independent import IndependentBands
from hpcdia.lattice.zone.momentum import spectral_function
from hpcdia.lattice.zone.tight_binding import from_hoppings


@pytest.mark.parametrize(
    ("name", "hoppings", "labels", "energies"),
    [
        ("chain", {"t": -0.5}, "ΓX", [1, -1]),
        ("square", {"t_prime": -0.25}, "ΓXMΓ", [-3, -1, 5, -3]),
        ("triangular", {}, "ΓMKΓ", [-6, 2, 3, -6]),
        ("cubic", {}, "ΓXMΓR", [-6, -2, 2, -6, 6]),
    ],
)
def test_the_path_meets_the_points_of_high_symmetry(name, hoppings, labels, energies):
    lattice = built_in(name, **hoppings)
    path = lattice.path
    assert path.labels == tuple(labels)
    distances, k = path.sample(50)
    assert k.shape[1] == lattice.dimension
    assert 50 <= len(k) <= 55
    at_corners = lattice.hamiltonian(k[np.isin(distances, path.distances)])
    assert at_corners.ravel() == pytest.approx(energies)


def test_a_cell_of_unknown_shape_gets_coordinates_as_labels():
    skewed = models.model((X, -np.eye(2)), (X + Z, -0.5 * np.eye(2)))
    path = from_hoppings(*skewed, source="").path
    assert path.labels == ("(0,0,0)", "(½,0,0)", "(½,0,½)", "(0,0,0)")
    hexagonal = models.model((X, -np.eye(2)), (Y, -np.eye(2)), (X - Y, -np.eye(2)))
    lattice = from_hoppings(*hexagonal, source="")
    assert lattice.hamiltonian(lattice.path.corners)[:, 0, 0] == pytest.approx([-6, 2, 3, -6])


def test_the_hamiltonian_holds_the_crystal_field():
    hoppings, k = models.two_orbitals(), np.random.default_rng(0).random((5, 3))
    lattice = from_hoppings(*hoppings, source="").with_crystal_field([0.1, 0.7])
    expected = models.at(hoppings, k) + np.diag([0.1, 0.7])
    assert lattice.hamiltonian(k) + lattice.centre * np.eye(2) == pytest.approx(expected)


@pytest.mark.parametrize("staggered", [False, True])
@pytest.mark.parametrize("kind", ["independent", "coupled"])
def test_the_spectra_add_up_to_the_local_one(kind, staggered):
    lattice = IndependentBands(
        [built_in("square", t_prime=-0.3), built_in("square", t=0.5)], [0, 1]
    )
    if kind == "coupled":
        lattice = from_hoppings(*models.two_orbitals(), source="", ordering_vector=HALF)
    zeta = np.random.default_rng(1).normal(size=(4, 3)) + 1j
    local = -(1 / (zeta - lattice.local(zeta, staggered)[0])).imag / np.pi
    if staggered:  # each spin is spread over both sublattices
        local = ((local[::2] + local[1::2]) / 2).repeat(2, axis=0)
    spectra = spectral_function(lattice, models.mesh(60, 60), zeta, staggered)
    assert spectra.mean(axis=1) == pytest.approx(local, abs=1e-9)


def test_neel_order_gives_the_coherence_factors():
    gap, z, k = 0.6, np.linspace(-3, 3, 9) + 0.1j, np.array([[0.1], [0.4]])
    energy = -2 * np.cos(2 * np.pi * k)
    expected = -((z + energy) / (z**2 - energy**2 - gap**2)).imag / np.pi
    spectra = spectral_function(built_in("chain"), k, np.array([z + gap, z - gap]), staggered=True)
    assert spectra == pytest.approx(np.array([expected, expected]))


def test_a_dos_has_no_dispersion():
    bethe = built_in("bethe")
    for lattice in (bethe, IndependentBands([bethe] * 2), from_arrays([0, 1], [1, 1])):
        with pytest.raises(InputError, match="no dispersion"):
            lattice.hamiltonian(np.zeros((1, 1)))
