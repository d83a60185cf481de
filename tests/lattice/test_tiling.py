"""Clusters on Wannier bands with other signs, other lattice vectors, and hopping between layers."""

import numpy as np
import pytest
from readers import writers
from readers.writers import FILES

import hpcdia

POINT = {"U": 8, "T": 0.2, "cluster": [2, 2], "sites": 1}
BODY_CENTRED = np.array([[1, 0, 1], [0, 1, 1], [0, 0, 1]])  # x, y, and a site of the next layer
SQUARE = {(1, 0, 0): -1, (0, 1, 0): -1, (1, 1, 0): 0.25, (1, -1, 0): 0.25}


@pytest.fixture
def band(tmp_path):
    def band(bonds, basis=((1, 0, 0), (0, 1, 0), (0, 0, 1))):
        terms = {tuple(np.dot(R, basis).tolist()): t for R, t in bonds.items()}
        (tmp_path / "a_hr.dat").write_text(writers.hr(writers.hermitian(terms)))
        return tmp_path / "a_hr.dat"

    return band


@pytest.mark.slow
def test_the_signs_of_the_functions_do_not_count():
    square = hpcdia.solve(**POINT, lattice="square")
    found = hpcdia.solve(**POINT, lattice=FILES / "square_gauge_hr.dat")
    assert found.omega == pytest.approx(square.omega, abs=1e-9)
    assert found.omega == pytest.approx(-4.475118, abs=1e-6)
    assert found.cluster_hopping == pytest.approx(square.cluster_hopping, abs=1e-6)
    # k stays that of the file, whose band is the square lattice's at k + (0, 1/2).
    paths = [[("a", (0.1, y)), ("b", (0.4, y + 0.2))] for y in (0, 0.5)]
    A, B = (s.bands([-3, 2], path=path, points=3).A for s, path in zip((found, square), paths))
    assert A == pytest.approx(B, rel=1e-5)


def test_a_bath_couples_to_the_functions_of_the_file():
    V, signs = np.array([[0.3, 0.2, 0.1, 0.4]]), np.array([1, -1, 1, -1])
    model = {"U": 4, "T": 0.5, "mu": 1, "cluster": [2, 2], "eps": [0.2]}
    found = hpcdia.functional(**model, V=V * signs, lattice=FILES / "square_gauge_hr.dat")
    square = hpcdia.functional(**model, V=V, lattice="square")
    assert found.omega == pytest.approx(square.omega, abs=1e-9)
    assert found.gradient.V * signs == pytest.approx(square.gradient.V, abs=1e-9)


def test_the_lattice_vectors_do_not_count(band):
    model = {"U": 4, "T": 0.5, "mu": 1, "cluster": [2, 2], "eps": [], "V": []}
    square = hpcdia.functional(**model, lattice="square", t_prime=-0.25)
    found = hpcdia.functional(**model, lattice=band(SQUARE, BODY_CENTRED))
    assert found.omega == pytest.approx(square.omega, abs=1e-9)


def test_the_hopping_between_layers_is_kept(band):
    layered = band({**SQUARE, (0, 0, 1): -0.2}, BODY_CENTRED)
    found = hpcdia.functional(U=0, T=1, mu=0.3, cluster=[2, 2], eps=[], V=[], lattice=layered)
    x, y, z = np.cos(2 * np.pi * np.indices((24, 24, 12)).T / [24, 24, 12]).T
    energies = -2 * (x + y) + x * y - 0.4 * z - 0.3
    assert found.omega == pytest.approx(-2 * np.logaddexp(0, -energies).mean(), abs=1e-8)


def test_strong_hopping_between_layers_is_refused(band):
    cubic = band({(1, 0, 0): -1, (0, 1, 0): -1, (0, 0, 1): -1})
    with pytest.raises(hpcdia.InputError, match=r"at most 5%.*with 33%"):
        hpcdia.solve(**POINT, lattice=cubic)


@pytest.mark.slow
def test_weakly_coupled_layers_are_near_one_layer():
    """The file has t⊥ = 0.02. To second order it lowers Ω by a few t⊥²/U."""
    point = {**POINT, "U": 4, "T": 0.1}
    layer = hpcdia.solve(**point, lattice={"name": "square", "t": 0.5, "t_prime": -0.1})
    found = hpcdia.solve(**point, lattice=FILES / "noisy_hr.dat")
    gain = layer.omega + layer.mu - (found.omega + found.mu - 12)
    assert 0 < gain < 4 * 0.02**2 / 4


def test_a_spectrum_keeps_the_axes_of_the_file(band):
    square = hpcdia.solve(**POINT, lattice="square", t_prime=-0.25, mu=4)
    found = hpcdia.solve(**POINT, lattice=band(SQUARE, BODY_CENTRED), mu=4)
    corners = np.array([[0.1, 0.2, 0.3], [0.4, 0.1, 0.0]])
    paths = [list(zip("ab", k)) for k in (corners, corners @ BODY_CENTRED.T[:, :2])]
    A, B = (s.bands([-3, 2], path=path, points=3).A for s, path in zip((found, square), paths))
    assert A[:, [0, -1]] == pytest.approx(B[:, [0, -1]], rel=1e-5)
