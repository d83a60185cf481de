"""Wannier90 and H(k) files of one orbital and of several."""

import numpy as np
import pytest
from readers.writers import HAMILTONIAN_FORMATS, hermitian, hr, on_mesh, tb, triqs, w2dynamics

import hpcdia
from hpcdia.errors import InputError
from hpcdia.readers.units import density

SITE, X, Y = (0, 0, 0), (1, 0, 0), (0, 1, 0)
CHAIN = hermitian({SITE: 0.5, X: -1})
# The orbitals mix in k, but not on a site.
MIXING = np.array([[0, 0.2], [0.2, 0]])
PAIR = hermitian(
    {
        SITE: np.diag([0, 0.3]),
        X: np.diag([-1, -0.25]),
        Y: np.diag([-0.25, -1]),
        (1, 1, 0): -MIXING,
        (1, -1, 0): MIXING,
    }
)
FIVE = hermitian({SITE: np.diag([1.0, 2, 3, 4, 5]), X: -np.eye(5) + 0.5 * np.eye(5, k=1)})
SIX = hermitian({SITE: np.diag(np.arange(1.0, 7)), X: -np.eye(6)})
SIGMA_X, SIGMA_Y = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]])
each_format = pytest.mark.parametrize("name", HAMILTONIAN_FORMATS)


@each_format
def test_each_format_gives_the_double_occupancy_of_the_built_in_chain(read, name):
    band = read(HAMILTONIAN_FORMATS[name](CHAIN))
    found, expected = (
        hpcdia.solve(U=3, T=0.1, sites=2, lattice=lattice).double_occupancy
        for lattice in (band, "chain")
    )
    assert (band.unit, band.centre) == ("eV", pytest.approx(0.5))
    assert found == pytest.approx(expected, abs=1e-5)


@each_format
def test_each_format_gives_the_green_function_of_two_orbitals(read, name):
    lattice = read(HAMILTONIAN_FORMATS[name](PAIR), name)
    z = 0.4 + 1j
    green = np.mean([np.linalg.inv(z * np.eye(2) - H) for _, H in on_mesh(PAIR, 32)], axis=0)
    zeta = np.repeat(z - np.array([0, 0.3]), 2)[:, None]
    assert lattice.centre + lattice.levels == pytest.approx([0, 0.3], abs=1e-8)
    assert 1 / (zeta - lattice.local(zeta)[0])[::2, 0] == pytest.approx(green.diagonal(), abs=1e-5)


def test_k_may_be_in_radians_and_the_header_may_be_an_old_one(read):
    text = w2dynamics(CHAIN, zone=2 * np.pi).replace("8 1 1 #", "8 1 1 0 #")
    assert read(text).spread == pytest.approx(2**0.5, rel=1e-4)


def test_a_wedge_of_the_zone_gets_a_warning(read):
    wedge = w2dynamics(CHAIN).replace("8 1 1 #", "5 1 1 #").splitlines()[:11]
    assert "irreducible wedge" in read("\n".join(wedge)).origin.warnings[0]


def test_triqs_states_its_filling(read):
    assert density("fermi", read(triqs(CHAIN, electrons=0.8))) == 0.8


@each_format
def test_an_orbital_is_picked_and_the_cut_coupling_is_reported(read, name):
    band = read(HAMILTONIAN_FORMATS[name](FIVE), orbitals=[2])
    assert (band.centre, band.spread**2) == pytest.approx((2, 2), abs=1e-4)
    for text in (band.summary(), band.origin.warnings[0]):
        assert "is cut: 0.707 (root mean square over k), or 20.0% of" in text


def test_picked_orbitals_keep_their_order_and_one_can_be_copied(read):
    lattice = read(hr(FIVE), model={"orbitals": [5, 1, 3]})
    assert lattice.centre + lattice.levels == pytest.approx([5, 1, 3], abs=1e-4)
    assert "orbitals 5, 1, 3 of 5 are kept" in lattice.summary()
    copies = read(hr(FIVE), orbitals=[4], model={"orbitals": 2})
    assert copies.classes == (0, 0) and copies.summary().count("are kept") == 1


def test_rounding_in_the_imaginary_part_on_a_site_is_no_fault(read):
    assert read(hr({**CHAIN, SITE: np.array([[0.5 + 2e-5j]])})).centre == pytest.approx(0.5)


def t2g_spinors(strength):
    """Three orbitals with λ L·S."""
    L = 1j * np.cross(np.eye(3)[:, None], np.eye(3))
    coupling = sum(map(np.kron, L, (SIGMA_X, SIGMA_Y, np.diag([1, -1]))))
    return hermitian({SITE: strength * coupling, X: -np.eye(6)})


RASHBA = hermitian({X: -np.eye(2) + 0.1j * SIGMA_Y, Y: -np.eye(2) - 0.1j * SIGMA_X})
ORDER = np.ix_(*[[0, 2, 1, 3, 5, 4]] * 2)
SHUFFLED = {vector: matrix[ORDER] for vector, matrix in t2g_spinors(0.2).items()}


@pytest.mark.parametrize(
    "text",
    [hr(t2g_spinors(0.02)), w2dynamics(t2g_spinors(0.02)), tb(RASHBA), w2dynamics(RASHBA)],
    ids=range(4),
)
def test_spinors_are_recognised_in_every_format(read, text):
    lattice = read(text)
    assert lattice.has_spinors and lattice.functions in (1, 3)
    assert "order alternating, by time reversal" in lattice.summary()


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (hr(t2g_spinors(0.2)), {"orbitals": [1, 3, 5]}, "no orbital 5"),
        (hr(t2g_spinors(0.2)), {"spinors": "blocks"}, "as alternating, and not as blocks"),
        (hr(SHUFFLED), {}, "two spins of one orbital, and the interaction cannot be guessed"),
        (hr(FIVE), {"spinors": "blocks"}, "spinors come in pairs"),
        (hr({**PAIR, SITE: 0.1 * SIGMA_Y}), {}, "spin-orbit"),
        (triqs(PAIR, spin_orbit=1), {}, "TRIQS.*spin-orbit"),
        (hr(SIX), {"model": {"syntax": "flag"}}, "6 orbitals.*--pick-orbitals 1,2,3.*4: 4, 5: 5"),
        (hr(FIVE), {"orbitals": [6]}, "no orbital 6"),
        (hr(PAIR), {"model": {"orbitals": 1}}, r'orbitals is 1.*"orbitals": \[1\]'),
        (hr(PAIR), {"orbitals": [1, 2], "model": {"orbitals": 1}}, "the lattice has 2 orbitals"),
        (w2dynamics(PAIR).replace("64 2 2", "64 1 1 1"), {}, "need a double_counting"),
        (hr(CHAIN), {"window": [0, 1]}, "window does not apply"),
        (hr({**CHAIN, SITE: np.array([[0.5 + 0.1j]])}), {}, r"not Hermitian at R = \(0, 0, 0\)"),
        (w2dynamics({X: np.array([[1 + 0j]])}), {}, "line 4: H is not Hermitian"),
        (w2dynamics(CHAIN).rsplit("\n", 2)[0], {}, "call for 40 numbers, but 38"),
        (triqs(CHAIN).rsplit("\n", 2)[0], {}, "call for 16 numbers, but 15"),
        (triqs(CHAIN).replace("2 2 3\n", "2 2 3\n1 2 2 2 2 2 2 1\n"), {}, "unequal weights"),
        (tb(PAIR)[:900], {}, "_tb.dat.*complete"),
    ],
    ids=range(18),
)
def test_what_cannot_be_used_is_refused_by_name(read, text, options, cause):
    with pytest.raises(InputError, match=cause):
        read(text, **options)
