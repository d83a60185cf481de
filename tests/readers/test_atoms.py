"""The atoms of a band file: given, read from it, or suspected."""

import warnings

import numpy as np
import pytest
from crystals import EMERY, FILES
from readers import writers

import hpcdia
from hpcdia.cli import main
from hpcdia.errors import InputError
from hpcdia.lattice.restore import from_record
from hpcdia.readers.factory import make_lattice

BILAYER = writers.hermitian({(0, 0, 0): [[0, -0.1], [-0.1, 0]], (1, 0, 0): np.diag([-0.25, -0.2])})


def atoms_of(lattice):
    return [atom.tolist() for atom in lattice.atoms]


def test_a_header_names_the_atoms():
    assert atoms_of(make_lattice(FILES / "emery.hk", double_counting=0)) == [[0]]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = hpcdia.solve(U=4, T=0.05, sites=2, lattice=FILES / "ligand_triqs.hk")
    assert any("It is taken to be 0" in str(one.message) for one in caught)
    assert found.orbital_Z[1] == 1 > found.orbital_Z[0]


@pytest.mark.parametrize(("height", "atoms"), [(1.5, [[0], [1]]), (0.1, [[0, 1]])])
def test_centres_name_the_atoms(tmp_path, height, atoms):
    (tmp_path / "a_hr.dat").write_text(writers.hr(BILAYER))
    (tmp_path / "a_centres.xyz").write_text(f"3\ncentres\nX 0 0 0\nX 0 0 {height}\nCu 0 0 0\n")
    zero = "    2    2    0.000000    0.000000  0.0  0.0  0.0  0.0"
    text = writers.tb(BILAYER).replace(zero, f"2 2 0 0 0 0 {height} 0")
    (tmp_path / "b_tb.dat").write_text(text)
    for name in ("a_hr.dat", "b_tb.dat"):
        lattice = make_lattice(tmp_path / name)
        assert atoms_of(lattice) == atoms
        assert not any("several atoms" in one for one in lattice.origin.warnings)


def test_centres_of_another_file_are_refused(tmp_path):
    (tmp_path / "a_hr.dat").write_text(writers.hr(BILAYER))
    (tmp_path / "a_centres.xyz").write_text("1\ncentres\nX 0 0 0\n")
    with pytest.raises(InputError, match="lists 1 centres"):
        make_lattice(tmp_path / "a_hr.dat")
    assert len(make_lattice({"file": tmp_path / "a_hr.dat", "atoms": [[1], [2]]}).atoms) == 2


def test_a_file_that_may_hold_several_atoms_warns_until_it_is_told():
    path = FILES / "bilayer_hr.dat"
    assert any('"atoms": [[1], [2]]' in one for one in make_lattice(path).origin.warnings)
    assert not make_lattice({"file": path, "atoms": [[1, 2]]}).origin.warnings


def test_the_advice_for_a_honeycomb_works(capsys):
    point = ["point", "-U", "6", "-T", "0.05", "--sites", "2", "--json"]
    point += ["--lattice", str(FILES / "honeycomb_hr.dat")]
    assert main(point) == 2
    assert "--atoms '1;2'" in capsys.readouterr().err
    assert main([*point, "--atoms", "1;2"]) == 0
    assert '"Z": 0.58' in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"atoms": [1, 2]}, "a list of Wannier functions for each"),
        ({"atoms": [[1], [1]]}, "different Wannier functions"),
        ({"atoms": [[1], [4]]}, "not one of its 3 functions"),
        ({"atoms": [[1, 2, 3, 4, 5, 6]]}, "treats 1 to 5"),
        ({"atoms": [[n] for n in range(1, 18)]}, "the limit is 16"),
        ({"atoms": [[1]]}, "need a double_counting"),
        ({"atoms": [[1], [2], [3]], "moments": [1, -1]}, "for each of the 3 atoms"),
    ],
)
def test_bad_atoms(options, message):
    with pytest.raises(InputError, match=message):
        make_lattice({**EMERY, **options})


def test_a_record_gives_the_crystal_back():
    spec = {**EMERY, "ordering_vector": [0.5, 0.5], "moments": [1]}
    rule = {"formula": "held", "occupation": 1.3}
    lattice = make_lattice(spec, double_counting=rule, crystal_field=[0, 0.1, 0.2])
    assert from_record(lattice.record()).fingerprint() == lattice.fingerprint()
    assert lattice.fingerprint() != make_lattice(spec, double_counting=1.3).fingerprint()
