"""Lattices of hoppings and of H(k): their orbitals, and the error of their sums over k."""

import numpy as np
import pytest
from lattice import models
from lattice.models import HALF, X, Y, Z

from hpcdia.errors import InputError
from hpcdia.lattice.built_in import built_in
from hpcdia.lattice.independent import IndependentBands
from hpcdia.lattice.zone.tight_binding import from_hoppings, from_k_points
from hpcdia.potential.frequencies import frequency_rule

BANDS = {
    "chain": (models.model((X, -1)), {}),
    "square": (models.square(-0.3), {"t_prime": -0.3}),
    "triangular": (models.model((X, -1), (Y, -1), (X + Y, -1)), {}),
    "cubic": (models.model((X, -1), (Y, -1), (Z, -1)), {}),
}


def build(hoppings, **options):
    return from_hoppings(*hoppings, source="model", **options)


def coupled_copies(hoppings):
    """Return two copies with a hopping between them that is far below rounding."""
    vectors, matrices = models.copies(hoppings, 2)
    return vectors, matrices + 1e-20 * models.between(0, 1, 2)


def in_omega(lattice, exact, real_parts, T, staggered=False):
    """Return the error that a Fermi liquid's Ω gets from the k-sum, and its estimate."""
    omega, weights = frequency_rule(T, 30)
    zeta = np.array(real_parts)[:, None] + 1.3j * omega
    difference = lattice.local(zeta, staggered)[1] - exact.local(zeta, staggered)[1]
    return abs(2 * weights @ difference), 2 * weights @ lattice.local_error(zeta, staggered)


@pytest.mark.slow
@pytest.mark.parametrize("splitting", [0, 0.4], ids=["total DOS", "matrices"])
@pytest.mark.parametrize("name", BANDS)
def test_the_stated_error_covers_the_true_one(name, splitting):
    hoppings, parameters = BANDS[name]
    lattice = build(coupled_copies(hoppings))
    exact = IndependentBands([built_in(name, **parameters)] * 2)
    for T, bound in ((0, 1e-4), (0.02, 3e-5), (0.1, 1e-9)):
        for mu in (-1.97, -1.2, 0.7):
            error, estimate = in_omega(lattice, exact, mu + splitting * np.array([0, 0, 1, 1]), T)
            assert error < min(estimate + 1e-11, bound)
            assert estimate < 50 * bound


@pytest.mark.parametrize("orbitals", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_frustrated_neel_order_equals_that_of_the_square_lattice(orbitals):
    lattice = build(models.copies(models.square(-0.3), orbitals), ordering_vector=[0.5, 0.5, 0])
    exact = IndependentBands([built_in("square", t_prime=-0.3)] * orbitals)
    for real_parts in ([-2, 2], [-1.5, -0.6]):
        error, estimate = in_omega(lattice, exact, real_parts * orbitals, 0, staggered=True)
        assert error < min(estimate + 1e-11, 3e-6)


def test_a_gap_needs_no_smoothing():
    lattice = build(coupled_copies(models.square(-0.3)), ordering_vector=HALF)
    exact = IndependentBands([built_in("square", t_prime=-0.3)] * 2)
    assert in_omega(lattice, exact, [-2, 2, -2.5, 1.8], 0, staggered=True)[0] < 1e-11
    assert in_omega(lattice, exact, [-3.5, -3.5, 5.5, 5.5], 0)[0] < 1e-11


def test_a_narrow_orbital_without_coupling_keeps_its_own_resolution():
    lattice = build(models.model((X, -np.diag([1, 1e-3]))))
    exact = IndependentBands([built_in("chain"), built_in("chain", t=1e-3)])
    assert max(in_omega(lattice, exact, [-0.5, -0.5, 1e-3, 1e-3], 0)) < 1e-9


def test_the_total_dos_of_coupled_orbitals_equals_a_direct_sum():
    hoppings = models.two_orbitals(splitting=0)
    zeta = np.array([-0.5 + 0.5j, 0.8 + 0.5j] * 2)
    G, logarithm = models.direct_sum(hoppings, models.mesh(120, 120, 1), zeta)
    D, L = build(hoppings).local(zeta[:, None])
    assert np.abs([*(1 / (zeta - D[:, 0]) - G), L[0] - logarithm]).max() < 1e-12


def test_complex_hoppings_in_a_skewed_cell_equal_a_direct_sum():
    rng = np.random.default_rng(3)
    vectors = [X + Z, 2 * X + Y + 2 * Z, X + Y + Z]
    hoppings = models.model(*((R, np.diag(rng.normal(size=2) + 0.4j) / 2) for R in vectors))
    zeta = rng.normal(size=4) + 0.8j
    G, logarithm = models.direct_sum(hoppings, models.mesh(120, 120, 1), zeta)
    D, L = build(hoppings).local(zeta[:, None])
    assert np.abs([*(1 / (zeta - D[:, 0]) - G), L[0] - logarithm]).max() < 1e-11


@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_neither_the_unit_nor_the_order_of_orbitals_matters(scale):
    vectors, matrices = models.two_orbitals()
    zeta = np.array([-0.3, -0.3, 0.5, 0.5])[:, None] + 1j * np.array([1e-9, 0.01, 1])
    D, L = build((vectors, matrices)).local(zeta)
    other_D, other_L = build((vectors, scale * matrices[:, ::-1, ::-1])).local(scale * zeta[::-1])
    assert np.abs([*(other_D[::-1] / scale - D), other_L - L]).max() < 1e-10


@pytest.mark.parametrize(
    ("hoppings", "vector", "classes", "symmetric"),
    [
        (models.two_orbitals(), None, (0, 1), False),
        (models.two_orbitals(splitting=2e-6), None, (0, 0), True),
        (models.two_orbitals(splitting=0.002), None, (0, 1), False),
        (models.two_orbitals(splitting=0), [0.5, 0, 0], (0, 1), True),
        (models.copies(models.model((X, 1), (2 * X, 0.1)), 3), None, (0, 0, 0), False),
        (models.model((X, np.diag([1, 0.5, -1]))), None, (0, 1, 0), True),
    ],
)
def test_equivalent_orbitals_and_symmetry_are_found(hoppings, vector, classes, symmetric):
    lattice = build(hoppings, ordering_vector=vector)
    assert (lattice.classes, lattice.symmetric) == (classes, symmetric)
    assert ("equivalent" in lattice.summary()) == (len(set(classes)) < len(classes))
    D = lattice.local(np.full((2 * len(classes), 1), 0.2 + 0.1j))[0][::2, 0]
    for values in (D, lattice.levels, lattice.spreads):
        assert (values == values[list(classes)]).all()


def test_mixing_is_stated_and_then_refused():
    assert "mixes" not in build(models.two_orbitals()).summary()
    assert "the local H by 0.01," in build(models.two_orbitals(mixing=0.01)).summary()
    with pytest.raises(InputError, match="orbitals 1 and 2 mix on a site"):
        build(models.two_orbitals(mixing=0.3))
    with pytest.raises(InputError, match="mix on a site"):  # in G alone
        build(models.model((X, -np.array([[1, 0.3], [0.3, 0.5]]))))


@pytest.mark.parametrize(
    ("hoppings", "vector", "cause"),
    [
        (models.square(0), [1 / 3, 1 / 3, 0], "must be 0 or 0.5"),
        (models.square(0), [0, 0, 0.5], "with hopping between them"),
        (models.model((X, np.diag([1, 0]))), None, "orbital 2 has no hopping"),
        (models.copies(models.square(0), 4), None, "has 4 orbitals"),
    ],
)
def test_a_bad_model_is_refused(hoppings, vector, cause):
    with pytest.raises(InputError, match=cause):
        build(hoppings, ordering_vector=vector)


def test_a_bipartite_band_finds_its_own_sublattices():
    lattice = build(models.model((X, -1)))
    assert lattice.ordering_vector.tolist() == [0.5, 0, 0]
    zeta = np.array([[-0.5 + 0.2j], [0.5 + 0.2j]])
    exact = built_in("chain").local(zeta, True)[0]
    assert lattice.local(zeta, True)[0] == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize(
    "form", ["plain", "shuffled", "shifted", "radians", "faces", "unnamed", "unnamed shifted"]
)
def test_a_regular_mesh_gives_the_hoppings_back(form):
    hoppings = models.two_orbitals()
    k = models.mesh(6, 5, 1, shift=0.5 * ("shifted" in form))
    if form == "shuffled":
        k = np.random.default_rng(0).permutation(k - [0.5, 0.4, 0])
    if form == "faces":
        k = models.mesh(7, 6, 1) * [7 / 6, 6 / 5, 1]
    given = {"radians": (2 * np.pi * k).round(4), "unnamed": None}.get(form.split()[0], k.round(4))
    lattice = from_k_points(given, models.at(hoppings, k).round(9), source="model")
    assert "6 × 5 × 1" in lattice.summary()
    between = np.random.default_rng(1).random((9, 3))
    found = lattice.hamiltonian(between) + lattice.centre * np.eye(2)
    assert np.abs(found - models.at(hoppings, between)).max() < 1e-7


@pytest.mark.parametrize("named", [True, False])
def test_scattered_points_are_summed_with_their_error(named):
    k = np.random.default_rng(5).random((2000, 3))
    lattice = from_k_points(k if named else None, models.at(models.square(-0.3), k), source="model")
    assert "form no regular mesh" in lattice.summary()
    error, estimate = in_omega(lattice, built_in("square", t_prime=-0.3), [-1, -1], 0)
    assert error < estimate < 0.3


def test_a_path_or_a_wedge_is_not_taken_for_a_mesh():
    k = models.mesh(20, 20, 1)
    wedge = k[(k[:, 0] <= 0.5) & (k[:, 1] <= k[:, 0])]
    for points in (wedge, np.outer(np.linspace(0, 0.5, 40), [1, 1, 0])):
        for given in (points, None):
            lattice = from_k_points(given, models.at(models.square(0), points), source="model")
            assert "form no regular mesh" in lattice.summary()
