"""Hamiltonians as converters write them: repeated faces, missing zeros, and spinors."""

import numpy as np
import pytest
from readers.writers import HAMILTONIAN_FORMATS, hermitian, hr, sparse_hr, triqs, w2dynamics

import hpcdia
from hpcdia.errors import InputError

SITE, X, Y, Z = (0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)
K = np.random.default_rng(0).random((20, 3))
ONE, SPLIT = np.eye(2), np.diag([-0.2, 0.2])
CHAIN = hermitian({SITE: 0, X: -1})
BANDS = {
    "long chain": hermitian({X: -1, (2, 0, 0): 0.6, (3, 0, 0): -0.2}),
    "cuprate": hermitian({X: -1, Y: -1, (1, 1, 0): 0.3, (1, -1, 0): 0.3, (2, 0, 0): -0.1}),
    "triangular": hermitian({X: -1, Y: -1, (1, 1, 0): -1}),
    "two orbitals": hermitian({SITE: SPLIT, X: np.diag([-1, -0.2]), Y: -ONE, Z: -0.3 * ONE}),
}


def assert_has_the_bands(lattice, terms):
    expected = sum(np.exp(2j * np.pi * K @ R)[:, None, None] * H for R, H in terms.items())
    found = lattice.hamiltonian(K) + lattice.centre * np.eye(lattice.orbitals)
    assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("write", [triqs, w2dynamics])
def test_both_faces_of_the_zone_give_the_chemical_potential_of_the_band(read, write):
    band = read(write(hermitian({X: -1, Y: -1}), steps=range(9)))
    mu = hpcdia.solve(U=0, T=0.05, density=0.8, sites=2, lattice=band).mu
    assert mu == pytest.approx(-0.4293, abs=1e-4)
    assert "17 points repeat others" in band.summary()


@pytest.mark.parametrize("name", BANDS)
@pytest.mark.parametrize("points", [13, 16])
@pytest.mark.parametrize("both_faces", [True, False])
def test_both_faces_are_told_from_an_offset_of_half_a_step(read, name, points, both_faces):
    steps = np.arange(points + 1) if both_faces else np.arange(points) + 0.5
    lattice = read(triqs(BANDS[name], points=points, steps=steps))
    assert_has_the_bands(lattice, BANDS[name])
    assert not lattice.origin.warnings


def test_a_mesh_that_is_too_coarse_to_tell_gets_a_warning(read):
    text = triqs(BANDS["long chain"], points=7, steps=range(8))
    assert "too coarse" in read(text).origin.warnings[0]


def test_points_that_form_no_mesh_count_once_too(read):
    once, twice = (read(w2dynamics(CHAIN, steps=[0, 1, 3, 4, 7, *more])) for more in ([], [8]))
    assert twice.fingerprint() == once.fingerprint()


@pytest.mark.parametrize("name", BANDS)
def test_real_degeneracies_and_missing_zeros_change_nothing(read, name):
    terms = {SITE: 0 * BANDS[name][X], **BANDS[name]}
    lattice = read(sparse_hr(terms))
    assert_has_the_bands(lattice, terms)
    assert "are taken as 0" in lattice.summary()


def test_a_number_as_title_does_not_pass_for_num_wann(read):
    terms = BANDS["two orbitals"]
    assert_has_the_bands(read("7\n" + sparse_hr(terms).split("\n", 1)[1]), terms)


FAINT = hermitian({SITE: SPLIT, X: -ONE, (2, 0, 0): 1e-5 * ONE, (3, 0, 0): 1e-6 * ONE})
FAR = [(r, 0, 0) for r in (1, -1, 2, -2, 3, -3)]


@pytest.mark.parametrize(
    "text",
    [sparse_hr(FAINT), *(hr({R: FAINT[R] for R in own}) for own in ([SITE, *FAR], [*FAR, SITE]))],
    ids=["sparse", "by distance", "levels last"],
)
def test_a_file_that_is_cut_behind_any_row_is_refused(read, text):
    lines = text.splitlines()
    for end in range(5, len(lines)):
        with pytest.raises(InputError, match="is the file complete"):
            read("\n".join(lines[:end]), "cut_hr.dat")


def test_unequal_degeneracies_need_every_vector(read):
    with pytest.raises(InputError, match="which degeneracy belongs to which"):
        read(sparse_hr(hermitian({SITE: 1, X: -1, (2, 0, 0): 0, (3, 0, 0): 0.1})))


def spinors(terms, field=0, alternating=True):
    terms = {SITE: 0 * terms[X], **terms}
    both = (lambda H, spin: np.kron(H, spin)) if alternating else (lambda H, spin: np.kron(spin, H))
    doubled = {R: both(H, ONE) for R, H in terms.items()}
    return {**doubled, SITE: doubled[SITE] + field * both(np.eye(len(terms[X])), SPLIT)}


@pytest.mark.parametrize("name", HAMILTONIAN_FORMATS)
@pytest.mark.parametrize("alternating", [True, False])
def test_one_spin_is_taken_where_the_input_of_wannier90_has_spinors(
    read, tmp_path, name, alternating
):
    terms = BANDS["two orbitals"]
    seed = name.partition(".")[0].partition("_")[0]
    (tmp_path / f"{seed}.win").write_text("num_wann = 4\nspinors = true\n")
    lattice = read(HAMILTONIAN_FORMATS[name](spinors(terms, alternating=alternating)), name)
    assert_has_the_bands(lattice, terms)
    assert not lattice.origin.warnings


@pytest.mark.parametrize(
    ("win", "orbitals", "is_doubted"),
    [
        ("SPINORS : .TRUE. ! as in VASP", 1, False),
        ("num_wann 2\r\n spinors T", 1, False),
        ("spinors=.false.", 2, False),
        ("num_wann = 2\n# spinors = true", 2, False),
        ("num_wann = 6\nspinors = true", 2, True),
        ("\n", 2, True),
        (None, 2, True),
    ],
)
def test_spinors_are_read_as_wannier90_reads_them(read, tmp_path, win, orbitals, is_doubted):
    if win:
        (tmp_path / "a.win").write_text(win)
    lattice = read(hr(spinors(CHAIN)), "a_hr.dat")
    assert (lattice.orbitals, bool(lattice.origin.warnings)) == (orbitals, is_doubted)


def test_spins_that_differ_or_mix_are_refused(read, tmp_path):
    (tmp_path / "a.win").write_text("spinors = true")
    magnetic = hr(spinors(CHAIN, field=1))
    with pytest.raises(InputError, match=r'the spins differ.*"orbitals": \[1\]'):
        read(magnetic, "a_hr.dat")
    with pytest.raises(InputError, match="pick functions of one spin"):
        read(magnetic, "a_hr.dat", orbitals=[1, 2])
    assert read(magnetic, "a_hr.dat", orbitals=[2]).centre == pytest.approx(0.2)
    with pytest.raises(InputError, match=r"a\.win.*time reversal does not tell"):
        read(hr({**spinors(CHAIN), SITE: 0.1 * ONE[::-1]}), "a_hr.dat")


def test_what_could_be_two_spins_is_doubted_until_the_user_decides(read):
    magnetic = hr(spinors(CHAIN, field=1))
    assert "If they are the two spins of one" in read(magnetic).origin.warnings[0]
    confirmed = read(magnetic, model={"orbitals": 2})
    assert not confirmed.origin.warnings and "taken for two orbitals" in confirmed.summary()
    four = hr(spinors(BANDS["two orbitals"]))
    assert "two spins" in read(four, orbitals=[1, 2]).origin.warnings[0]
    assert not read(four, orbitals=[1, 3]).origin.warnings
    assert not read(hr(BANDS["two orbitals"])).origin.warnings
