"""The atoms that centres, side files and headers name, and files of one spin."""

import numpy as np
import pytest
from readers import writers
from readers.writers import FILES

from hpcdia.errors import InputError
from hpcdia.readers.factory import make_lattice

CELL = "begin unit_cell_cart\n4 0 0\n0 4 0\n0 0 4\nend unit_cell_cart\n"
MIXED = writers.hermitian({(0, 0, 0): [[0, 0.2], [0.2, 0]], (1, 0, 0): np.diag([-0.5, -0.2])})
CHAIN = writers.hr(writers.hermitian({(1, 0, 0): -1}))


def atoms_of(lattice):
    return [atom.tolist() for atom in lattice.atoms]


@pytest.fixture
def cell(read, tmp_path):
    """Read a chain whose centres lie at these x, beside further lines of the .xyz and the .win."""

    def cell(centres, xyz="", win=CELL, terms=None, **options):
        size = len(centres)
        terms = terms or writers.hermitian({(1, 0, 0): -0.2 - np.diag(1 + np.arange(size))})
        rows = "".join(f"X {x} 0 0\n" for x in centres)
        (tmp_path / "a_centres.xyz").write_text(f"{size}\ncentres\n{rows}{xyz}")
        (tmp_path / "a.win").write_text(f"num_wann = {size}\n{win}")
        return read(writers.hr(terms), "a_hr.dat", **options)

    return cell


@pytest.mark.parametrize("name", ["wrapped", "lobes"])
def test_the_functions_of_one_atom_stay_together(name):
    path = FILES / f"{name}_hr.dat"
    given = make_lattice({"file": path, "atoms": [[1, 2]]})
    assert make_lattice(path).fingerprint() == given.fingerprint()


def test_oxygen_beside_copper_is_a_ligand():
    lattice = make_lattice(FILES / "near_hr.dat")
    assert atoms_of(lattice) == [[0]]
    assert "the functions on O are taken for ligands" in lattice.summary()
    assert any("double_counting" in warning for warning in lattice.origin.warnings)


@pytest.mark.parametrize(
    "block",
    [
        "begin atoms_frac\no1 0.5 0 0\nNI2 1 0 0\nend atoms_frac",
        "begin atoms_cart\nbohr\nO 3.78 0 0\nNi 0 0 0\nend atoms_cart",
    ],
)
def test_the_win_names_the_atoms_where_the_xyz_does_not(cell, block):
    assert atoms_of(cell([2, 0.4, -0.4], win=CELL + block)) == [[1, 2]]


@pytest.mark.parametrize("options", [{}, {"atoms": [[1, 2]]}])
def test_a_function_in_another_cell_is_brought_to_its_atom(cell, options):
    """With the second function one cell on, its coupling to the first is a hopping in the file."""
    apart = writers.hermitian({(1, 0, 0): [[-0.5, 0], [0.2, -0.2]]})
    moved = cell([0, 4], "V 0 0 0", terms=apart, **options)
    assert moved.fingerprint() == cell([0, 0], "V 0 0 0", terms=MIXED).fingerprint()


def test_wrapped_centres_leave_the_hoppings_as_they_are(cell):
    wrapped = cell([0, 3.999], terms=MIXED, win=CELL + "translate_home_cell = true")
    assert wrapped.fingerprint() == cell([0, 0], terms=MIXED).fingerprint()


@pytest.mark.parametrize(
    ("centres", "xyz", "win", "doubt"),
    [
        ([0, 3.999], "V 0 0 0", "", r"functions [2] lie on no atom"),
        ([0, 2], "Ni 0 0 0\nLa 2 0 0", CELL, "[1] on Ni at 0; [2] on La"),
        ([0, 2], "B 0 0 0\nN 2 0 0", CELL, "U acts on every atom"),
        ([0, 1], "Cu 0 0 0\nO 2 0 0", CELL, "[1] on Cu at 0; [2] at 0"),
    ],
)
def test_atoms_that_are_not_certain_are_warned_of(cell, centres, xyz, win, doubt):
    lattice = cell(centres, xyz, win)
    assert atoms_of(lattice) == [[n] for n in range(len(centres))]
    assert any(doubt in warning for warning in lattice.origin.warnings)


def test_more_functions_than_a_d_shell_are_split_by_their_centres(cell):
    lattice = cell([-0.9, -0.9, 0, 0, 0.9, 0.9], "Si 0 0 0")
    assert atoms_of(lattice) == [[0, 1], [2, 3], [4, 5]]
    assert any("do not repel each other" in warning for warning in lattice.origin.warnings)


def test_atoms_of_one_element_may_differ_in_their_levels(cell):
    terms = writers.hermitian({(0, 0, 0): [[0, -1], [-1, 0.5]], (1, 0, 0): [[0, 0], [-1, 0]]})
    lattice = cell([0, 2], "Ni 0 0 0\nNi 2 0 0", terms=terms)
    assert atoms_of(lattice) == [[0], [1]]
    assert not lattice.origin.warnings


@pytest.mark.parametrize(("name", "atoms"), [("two_sorts", [[1]]), ("two_impurities", [[0], [1]])])
def test_triqs_matches_a_shell_by_atom_and_sort(name, atoms):
    lattice = make_lattice(FILES / f"{name}.hk", double_counting=0)
    assert atoms_of(lattice) == atoms
    assert not lattice.origin.warnings


@pytest.mark.parametrize(
    ("shells", "atoms", "doubt"),
    [
        ("1 2 1 1\n1 2 2 1", [[0]], "as in DFTTools, although the shell there has l = 1"),
        ("1 1 1 1\n1 1 2 1", [[1]], "although DFTTools would not match it"),
    ],
)
def test_an_ambiguous_triqs_header_is_warned_of(read, shells, atoms, doubt):
    text = (FILES / "two_sorts.hk").read_text().replace("1 1 2 1\n1 2 2 1", shells)
    lattice = read(text, "a.hk", model={"double_counting": 0})
    assert atoms_of(lattice) == atoms
    assert doubt in lattice.origin.warnings[0]
    assert not read(text, "a.hk", model={"double_counting": 0}, atoms=[[2]]).origin.warnings


@pytest.mark.parametrize(
    ("name", "beside", "is_one_spin"),
    [
        ("wannier90.up_hr.dat", {}, True),
        ("Fe_dn_hr.dat", {}, True),
        ("case_hr.datup", {}, True),
        ("a_hr.dat", {"a.win": "num_wann = 1\nspin = down"}, True),
        ("wannier90.2_hr.dat", {"wannier90.1_hr.dat": CHAIN}, True),
        ("wannier90.2_hr.dat", {}, False),
        ("setup_hr.dat", {}, False),
    ],
)
def test_one_of_a_spin_polarised_pair_is_warned_of(read, tmp_path, name, beside, is_one_spin):
    for other, text in beside.items():
        (tmp_path / other).write_text(text)
    assert any("spin-polarised" in w for w in read(CHAIN, name).origin.warnings) == is_one_spin


@pytest.mark.parametrize("weights", ["1 1 1 1 1 1 1", "1 1 1 1 1\n1 1", "1.0 1.0 1.0\n1 1 1 1"])
def test_too_many_degeneracies_are_named(read, weights):
    text = (FILES / "extra_weights_hr.dat").read_text().replace("    1" * 7, weights)
    with pytest.raises(InputError, match="nrpts is 5, but 7 degeneracies"):
        read(text, "a_hr.dat")


def test_atoms_with_both_spins_get_advice_that_works():
    path = FILES / "spin_alt_hr.dat"
    with pytest.raises(InputError, match=r"lists both spins.*--atoms '1;3'"):
        make_lattice({"file": path, "atoms": [[1, 2], [3, 4]]}, syntax="flag")
    up, down = (make_lattice({"file": path, "atoms": [[n], [n + 2]]}) for n in (1, 2))
    assert up.fingerprint() == down.fingerprint()
