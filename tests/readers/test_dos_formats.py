"""Densities of states as DFT programs write them."""

import re
import shlex

import numpy as np
import pytest
from readers.writers import (
    DOS_FORMATS,
    HARTREE,
    abinit,
    doscar,
    elk,
    espresso,
    integral,
    rows,
    wien2k,
)

import hpcdia
from hpcdia.errors import InputError
from hpcdia.readers.factory import make_lattice
from hpcdia.readers.units import density

E = np.linspace(3, 7, 33)
IN_EV = {"unit": "eV"}


def triangle(centre):
    """One state, with the variance 1/6."""
    return np.maximum(1 - np.abs(E - centre), 0)


BAND = triangle(5)
each_format = pytest.mark.parametrize("name", DOS_FORMATS)


@each_format
@pytest.mark.parametrize("spins", [1, 2])
def test_each_format_gives_the_band_its_unit_and_its_filling(read, name, spins):
    band = read(DOS_FORMATS[name](E, [BAND] * spins, 4.5), name, model=IN_EV)
    assert band.symmetric
    assert (band.spread**2, density("fermi", band)) == pytest.approx((1 / 6, 0.25), abs=1e-9)


@each_format
def test_each_format_gives_the_same_double_occupancy(read, name):
    band = read(DOS_FORMATS[name](E, [BAND, BAND], 5), name, model=IN_EV)
    found, expected = (
        hpcdia.solve(U=1, T=0.05, sites=2, lattice=lattice).double_occupancy
        for lattice in (band, ([-1, 0, 1], [0, 1, 0]))
    )
    assert found == pytest.approx(expected, abs=1e-9)


@each_format
def test_unequal_spins_are_refused_until_one_is_picked(read, name):
    text = DOS_FORMATS[name](E, [BAND, triangle(5.5)], 5.25)
    with pytest.raises(InputError, match=r"differ, as (for )?unequal spins"):
        read(text, name)
    down = read(text, name, column=3 if name.startswith(("dos", "case")) else "down")
    assert density("fermi", down) == pytest.approx(0.75**2)


def test_a_peak_outside_the_window_hides_no_difference_between_the_spins(read):
    core = 1e4 * (E == 3.25)
    text = espresso(E, [BAND + core, triangle(5.5) + core], 5)
    with pytest.raises(InputError, match="unequal spins"):
        read(text, window=[4, 7])


def test_spins_on_different_grids_are_not_merged(read):
    with pytest.raises(InputError, match="unequal spins"):
        read(rows(E, BAND) + "\n" + rows(E + 0.01, triangle(5.5)))


def test_one_spin_of_wien2k_is_said_to_be_one(read):
    assert "only the spin dn" in read(wien2k(E, [BAND], 5), "case.dos1dn").origin.warnings[0]


def test_a_block_of_a_projected_dos_is_picked_by_its_number(read):
    text = "\n".join(elk(E, [triangle(centre)], 5) for centre in (4, 5, 6))
    band = read(text, "PDOS_S01_A0001.OUT", column="block 3", model=IN_EV)
    assert band.centre == pytest.approx(1)


@pytest.mark.parametrize(
    ("spins", "columns", "column", "place"),
    [(1, 3, "2:d", 2), (1, 9, "2:dxy", 4), (2, 6, "2:p down", 3), (2, 32, "2:DX2-Y2 up", 16)],
)
def test_an_orbital_of_a_doscar_is_picked_by_atom_and_name(read, spins, columns, column, place):
    second = [triangle(6) if index == place else BAND for index in range(columns)]
    text = doscar(E, [BAND] * spins, 5, atoms=[[BAND] * columns, second])
    assert read(text).centre == pytest.approx(5)
    assert read(text, column=column).centre == pytest.approx(6)


def test_sixteen_columns_are_orbitals_only_if_they_cannot_be_magnetisations(read):
    d_shell = [BAND, 0.3 * BAND, 0 * E, -0.5 * triangle(5) ** 2]
    with pytest.raises(InputError, match="non-collinear"):
        read(doscar(E, [BAND], 5, atoms=[[0 * E] * 8 + d_shell + [0 * E] * 4]), column="1:fyz2")
    orbitals = [triangle(6) if index == 11 else BAND for index in range(16)]
    assert read(doscar(E, [BAND], 5, atoms=[orbitals]), column="1:fyz2").centre == pytest.approx(6)


def with_three_decimals(text):
    """Round the first number of each row, as ABINIT, VASP and dos.x do."""
    return re.sub(r"^ +(-?\d\.\d{13}E...)", lambda cell: f"{float(cell[1]):9.3f}", text, flags=re.M)


@pytest.mark.parametrize("step", [0.0004, 0.0008, 0.0012, 0.01 / HARTREE])
@pytest.mark.parametrize("spins", [1, 2])
def test_the_rounded_energies_of_abinit_are_put_back_on_their_mesh(read, step, spins):
    mesh = -0.024 + step * np.arange(round(0.048 / step) + 1)
    dos = np.sqrt(np.maximum(1 - (mesh / 0.02) ** 2, 0)) * 2 / (np.pi * 0.02 * HARTREE)
    exact = abinit(HARTREE * mesh, [dos] * spins, 0)
    ends = f"# between {mesh[0]:9.4f} and {mesh[-1]:9.4f} Hartree by steps of {step:8.5f}\n"
    found, expected = (
        hpcdia.solve(U=1, T=0.01, sites=2, lattice=read(text, model=IN_EV)).Z
        for text in (ends + with_three_decimals(exact), exact)
    )
    assert found == pytest.approx(expected, abs=1e-9 if round(step, 4) == step else 3e-4)


@pytest.mark.parametrize("write", [doscar, espresso])
def test_so_are_those_of_other_programs(read, write):
    fine = np.linspace(4.9, 5.1, 251)
    text = write(fine, [10 - 100 * np.abs(fine - 5)], 5)
    band = read(with_three_decimals(text))
    assert band.green(np.array([0.002j])) == pytest.approx(
        read(text).green(np.array([0.002j])), 1e-4
    )
    assert "put back on their mesh" in band.summary()


def test_rows_that_were_taken_out_leave_the_others_in_place(read):
    kept = np.delete(np.arange(E.size), [1, 2, 3])
    assert read(espresso(E[kept], [BAND[kept]], 5)).centre == pytest.approx(5)


def test_a_doscar_whose_count_runs_into_emin(read):
    fine = np.linspace(4, 6, 10001)
    assert read(doscar(fine, [1 - np.abs(fine - 5)], 5)).norm == pytest.approx(2)


def test_copies_of_a_band_may_hold_its_states_and_share_its_filling(read):
    text = doscar(E, [3 * BAND], 4.5)
    with pytest.raises(InputError, match=r"several bands: 6 states.*Fermi level is 4.5.* 4 to 6"):
        read(text)
    assert density("fermi", read(text, model={"orbitals": 3})) == pytest.approx(0.75)


@pytest.mark.parametrize(
    "write", [lambda dos: rows(E, dos), lambda dos: doscar(E, [dos], 5)], ids=["table", "DOSCAR"]
)
@pytest.mark.parametrize("floor", [0, 0.02])
def test_the_spike_in_the_first_row_is_left_out_and_reported(read, write, floor):
    band = read(write(BAND + floor + 16 * (E == 3)))
    assert band.symmetric and band.centre == pytest.approx(5)
    assert "spike" in band.summary() and "spike" in band.origin.warnings[0]


def test_a_doscar_has_its_spike_even_on_the_flank_of_a_band(read):
    dos = (E - 2.9) ** -0.5 / 4
    band = read(doscar(E, [dos + (E == 3)], 5), window=[3, 7])
    assert band.dos(band.kinks[:1]) == band.dos(band.kinks[1:2])


@pytest.mark.parametrize("dos", [(E - 3 + 1e-6) ** -0.5, ((E - 3) * (7 - E) + 1e-6) ** -0.5])
def test_a_band_edge_that_diverges_is_no_spike(read, dos):
    assert read(rows(E, dos)).norm == pytest.approx(integral(E, dos)[-1])


def test_the_dips_of_smearing_are_clipped_and_weighed(read):
    band = read(rows(E, BAND - 0.08 * np.isin(E, (3.75, 6.25))))
    assert band.spread**2 == pytest.approx(1 / 6)
    assert "weight of 0.02 states, or 2% of the norm" in band.summary()
    assert "2.0% of states" in band.origin.warnings[0]


@pytest.mark.parametrize("factor", [1, 2, -1])
@pytest.mark.parametrize("place", [0, 1, 2])
def test_an_integrated_dos_is_never_taken_wherever_it_stands(read, place, factor):
    columns = [BAND, triangle(5.5)]
    columns.insert(place, 4 + factor * integral(E, BAND))
    with pytest.raises(InputError, match="holds no DOS, or only an integrated one") as refusal:
        read(rows(E, *columns), column=place + 2)
    assert str(place + 2) not in str(refusal.value).split("choose from")[1]


def test_the_atomic_dos_of_abinit_has_five_integrals(read):
    header = "# ABINIT package\n# energy(Ha) l=0 l=1 l=2 l=3 l=4 (integral=>) l=0 l=1 l=2 l=3 l=4\n"
    shells = [triangle(centre) for centre in (4, 4.5, 5, 5.5, 6)]
    text = header + rows(E, *shells, *(np.round(integral(E, dos)) for dos in shells))
    assert read(text, column="l=2").centre == pytest.approx(5)


def test_a_name_that_columns_share_picks_none_of_them(read):
    text = "# E (eV) ldos(E) pdos(E) pdos(E)\n" + rows(E, BAND + triangle(6), BAND, triangle(6))
    with pytest.raises(
        InputError, match=r"3 \(pdos\(E\)\), 4 \(pdos\(E\)\) differ, and all answer"
    ):
        read(text, column="pdos")


@pytest.mark.parametrize(
    ("syntax", "advice"),
    [
        ("flag", "--column 4.*--window LOW HIGH"),
        ("job", r"lattice: \{file: \.\.\., column: 4\}.*window: \[LOW, HIGH\]"),
        ("keyword", r'lattice=\{"file": \.\.\., "column": 4\}.*"window": \[LOW, HIGH\]'),
    ],
)
def test_advice_offers_the_column_at_the_fermi_level_as_the_user_types_it(read, syntax, advice):
    text = wien2k(E, [0 * E, 9 * triangle(4), triangle(6)], 6)
    with pytest.raises(InputError, match=f"near the Fermi level: {advice}"):
        read(text, model={"syntax": syntax})


def test_the_advised_column_can_be_used(read):
    text = doscar(E, [BAND, BAND], 6, atoms=[[0 * E, 0 * E, BAND, BAND, BAND, triangle(6)]])
    with pytest.raises(InputError, match=r"1:s .* has no states") as refusal:
        read(text, column="1:s", model={"syntax": "flag"})
    (column,) = shlex.split(str(refusal.value).split("--column")[1])
    assert read(text, column=column).centre == pytest.approx(6)


SPIN_COMPONENTS = "# ABINIT package\n# energy(Ha) DOS up,up up,dn dn,up dn,dn sigma_x sigma_y\n"
K = np.linspace(0, 1, 21)
PATH = "".join(f"{k:16.8E}{5 - 2 * np.cos(np.pi * k):16.8E}\n" for k in K) + "\n"


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a_band.dat", rows(K, np.sin(np.pi * K) ** 2), "band structure.*_hr.dat"),
        ("renamed", PATH, "band structure.*_hr.dat"),
        ("bands.dat.gnu", rows(K, K - 3) + "\n" + rows(K, K), "band structure"),
        ("a.txt", "#K-Path(1/A) Energy-Level(eV)\n" + rows(K, K), "band structure"),
        ("a.pdos_tot", "# ik E (eV) dos(E)\n" + rows(0 * E + 1, E, BAND), "k-resolved.*projwfc"),
        ("DOSCAR", doscar(E, [BAND], 5, atoms=[[BAND] * 36]), "DOSCAR.*spin-orbit"),
        ("DOSCAR", doscar(E, [BAND], 5).rsplit("\n", 3)[0], "line 37: NEDOS is 33"),
        ("EIGENVAL", "1 1 1 1\n1. 1. 1. 1. 1.\n1.\nCAR\nV\n5 9 8\n0. 0. 0. 1.\n", "EIGENVAL, give"),
        ("a_DOS", abinit(E, [BAND, BAND], 5).split("\n\n")[0], "ABINIT.*two spins"),
        ("a_DOS", SPIN_COMPONENTS + rows(E, *[BAND] * 14), "ABINIT.*non-collinear.*prtdos 5"),
        ("a.dat", "E IDOS\n" + rows(E, integral(E, BAND)), "no column for the DOS"),
    ],
    ids=range(11),
)
def test_what_holds_no_usable_dos_is_refused_by_name(read, name, text, cause):
    with pytest.raises(InputError, match=f"{re.escape(name)} .*{cause}"):
        read(text, name)


def test_a_dos_is_not_refused_for_its_name_alone(read):
    expected = make_lattice((E - 3, BAND)).fingerprint()
    assert read("# E DOS\n" + rows(E - 3, BAND), "my_band.dat").fingerprint() == expected
    assert read(rows(E, BAND), "my_band.dat").centre == 5


def test_a_path_without_any_sign_of_it_gets_a_warning(read):
    assert "path in k" in read(rows(K, 5 - np.cos(np.pi * K))).origin.warnings[0]
