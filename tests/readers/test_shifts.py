"""Wannier90's Wigner-Seitz shifts: read from the _wsvec.dat, or worked out."""

import shutil

import numpy as np
import pytest
from readers import writers
from readers.writers import FILES

import hpcdia
from hpcdia.errors import InputError

# Two atoms of a chain, 0.4 of a cell apart. A mesh of two k cannot tell R = 1 from R = −1.
TRUE = writers.hermitian({(0, 0, 0): [[0, -1], [-1, 0]], (1, 0, 0): [[-0.1, 0], [-0.6, -0.1]]})
ALIASED = writers.hermitian(
    {(0, 0, 0): [[0, -1], [-1, 0]], (1, 0, 0): [[-0.1, -0.3], [-0.3, -0.1]]}
)
SHIFTS = {(1, 1, 2): [-2], (-1, 2, 1): [2]}
SHIFTS.update({(R, m, m): [0, -2 * R] for R in (1, -1) for m in (1, 2)})
WSVEC = "## written today with use_ws_distance=.true.\n" + "".join(
    f"{R} 0 0 {m} {n}\n{len(steps)}\n" + "".join(f"{step} 0 0\n" for step in steps)
    for R in (-1, 0, 1)
    for m in (1, 2)
    for n in (1, 2)
    for steps in [SHIFTS.get((R, m, n), [0])]
)
CELL = "begin unit_cell_cart\n3 0 0\n0 3 0\n0 0 3\nend unit_cell_cart\n"
WIN = f"num_wann = 2\nmp_grid = 2 1 1\n{CELL}"
XYZ = "2\ncentres\nX 0 0 0\nX 1.2 0 0\n"
K = np.array([[0.13, 0, 0], [0.31, 0, 0]])


@pytest.fixture
def chain(read, tmp_path):
    def chain(name="a_hr.dat", terms=ALIASED, **sides):
        for kind, ending in (("win", ".win"), ("xyz", "_centres.xyz"), ("wsvec", "_wsvec.dat")):
            (tmp_path / f"a{ending}").unlink(missing_ok=True)
            if kind in sides:
                (tmp_path / f"a{ending}").write_text(sides[kind])
        return read(writers.HAMILTONIAN_FORMATS[name](terms), name, atoms=[[1], [2]])

    return chain


def has_bands(lattice, terms):
    H = sum(np.multiply.outer(np.exp(2j * np.pi * K @ R), h) for R, h in terms.items())
    return np.allclose(lattice.hamiltonian(K), H, rtol=0, atol=1e-12)


@pytest.mark.parametrize("name", ["a_hr.dat", "a_tb.dat"])
def test_the_shifts_of_the_file_give_the_true_hoppings(chain, name):
    lattice = chain(name, wsvec=WSVEC)
    assert has_bands(lattice, TRUE)
    assert "a_wsvec.dat are applied" in lattice.summary()
    assert not lattice.origin.warnings


@pytest.mark.parametrize(
    "win",
    [
        WIN,
        "NUM_WANN : 2\nMP_Grid 2,1,1 ! mesh\nBegin : Unit_Cell_Cart\nBohr\n"
        "5.669178d0 0 0\n0 9 0\n\n0 0 9\nEndUnit_Cell_Cart\n",
    ],
)
def test_missing_shifts_are_worked_out(chain, win):
    lattice = chain(win=win, xyz=XYZ)
    assert has_bands(lattice, TRUE)
    assert "worked out" in lattice.summary()


def test_a_tb_file_brings_its_own_cell_and_centres(read, tmp_path):
    (tmp_path / "a.win").write_text("num_wann = 2\nmp_grid = 2 1 1\ntranslate_home_cell = T")
    zero = "    2    2    0.000000    0.000000  0.0  0.0  0.0  0.0"
    assert has_bands(read(writers.tb(ALIASED).replace(zero, "2 2 1.2 0 0 0 0 0"), "a_tb.dat"), TRUE)


@pytest.mark.parametrize(
    ("sides", "obstacle"),
    [
        ({"win": WIN}, "centres of the functions are not known"),
        ({"win": WIN.replace(CELL, ""), "xyz": XYZ}, "no unit_cell_cart"),
        ({"win": WIN + "translate_home_cell = true", "xyz": XYZ}, "translate_home_cell"),
        ({"win": WIN.replace("2 1 1", "1 1 1"), "xyz": XYZ}, "beyond the Wigner-Seitz cell"),
    ],
)
def test_shifts_that_cannot_be_worked_out_are_warned_of(chain, sides, obstacle):
    lattice = chain(**sides)
    (warning,) = lattice.origin.warnings
    assert "a_wsvec.dat is missing" in warning and obstacle in warning
    assert has_bands(lattice, ALIASED)


@pytest.mark.parametrize(
    "sides",
    [
        {"win": WIN + "use_ws_distance = .false.", "xyz": XYZ},
        {"wsvec": WSVEC.replace(".true.", ".true.  write_ndegen_applied=.true.")},
        {"wsvec": WSVEC.replace("1 2\n1\n-2", "1 2\n1\n0").replace("2 1\n1\n2", "2 1\n1\n0")},
    ],
)
def test_a_file_that_needs_no_shifts_keeps_its_fingerprint(chain, sides):
    lattice = chain(**sides)
    assert lattice.fingerprint() == chain().fingerprint()
    assert not lattice.origin.warnings


@pytest.mark.parametrize(
    ("sides", "cause"),
    [
        ({"wsvec": ""}, "a_wsvec.dat has no shifts"),
        ({"wsvec": WSVEC[:-7]}, "a_wsvec.dat ends within"),
        ({"wsvec": WSVEC[: WSVEC.index("1 0 0 2 2\n2\n0 0 0\n-2")]}, r"no shifts for R = \(1, 0"),
        ({"wsvec": WSVEC + "0 0 0 3 3\n1\n0 0 0\n"}, "has 2 functions, but a_wsvec.dat has 3"),
        ({"wsvec": WSVEC + "0 0 0 1 1\n1\n0 0 0\n"}, "listed twice"),
        ({"wsvec": WSVEC.replace("1 2\n1\n-2", "1 2\n1\n-4")}, "would not be Hermitian"),
        ({"wsvec": WSVEC.replace("2 0 0", "2.5 0 0")}, "a_wsvec.dat, line 5: expected 3 whole"),
        ({"win": WIN.replace("0 0 3", "0 3 0")}, "three independent vectors"),
        ({"win": WIN.replace("end unit_cell_cart", "")}, "has no line 'end"),
        ({"win": WIN.replace("3 0 0", "nm\n3 0 0")}, "must be ang or bohr"),
        ({"win": WIN.replace("2 1 1", "2 0 1")}, "mp_grid in a.win must be whole"),
    ],
)
def test_a_faulty_side_file_is_named(chain, sides, cause):
    with pytest.raises(InputError, match=cause):
        chain(**sides)


def test_shifts_from_a_finer_mesh_are_warned_of(chain):
    (warning,) = chain(wsvec=WSVEC + "2 0 0 1 1\n1\n0 0 0\n").origin.warnings
    assert "different runs" in warning


@pytest.mark.parametrize("sides", [["_wsvec.dat", "_centres.xyz"], [".win", "_centres.xyz"]])
def test_a_calculation_at_gamma_alone_gives_the_chain(tmp_path, sides):
    for ending in ("_hr.dat", *sides):
        shutil.copy(FILES / f"gamma{ending}", tmp_path)
    energies = -np.cos(2 * np.pi * np.arange(400) / 400)
    exact = -4 * 0.1 * np.logaddexp(0, -energies / 0.1).mean()
    found = hpcdia.solve(U=0, T=0.1, sites=2, lattice=tmp_path / "gamma_hr.dat")
    assert found.omega == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize("options", [{}, {"atoms": [[1], [2]]}])
def test_gamma_alone_is_refused_without_side_files(read, options):
    with pytest.raises(InputError, match=r"no hopping between the cells.*_wsvec.dat"):
        read((FILES / "gamma_hr.dat").read_text(), "a_hr.dat", **options)
