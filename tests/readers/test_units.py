"""Units, kelvin, the Fermi level, and the warnings about them."""

import numpy as np
import pytest
from readers.writers import HARTREE, hermitian, hr

from hpcdia.errors import InputError
from hpcdia.lattice.bands.tabulated import Tabulated
from hpcdia.readers.factory import make_lattice
from hpcdia.readers.units import density, temperature, warnings_for

ROWS = "0.1 0\n0.2 1\n0.3 0\n"


@pytest.mark.parametrize(
    ("header", "unit", "filling"),
    [
        ("", None, None),
        ("# energy(Ha) DOS", "Ha", None),
        ("energy（Ha） DOS", "Ha", None),
        ("Energy Ry,DOS", "Ry", None),
        ("E [meV], DOS [1/eV]", "meV", None),
        ("# Energies in Rydberg, E_F = 0.15", "Ry", 0.25),
        ("# cutoff 40 Ry, smearing in eV\nE DOS", None, None),
        ("E(mRy) DOS", None, None),
        ("# EFermi = 0.25\nE-Ef(eV) DOS", "eV", 0),
        ("# Fermi energy: 150 meV\nE/eV DOS", "eV", 0.25),
        ("# E (eV) dos(E) EFermi = 0.15 0.25 eV", "eV", None),
        ("# not shifted to the Fermi level", None, None),
    ],
)
def test_what_a_header_states(read, header, unit, filling):
    band = read(f"{header}\n{ROWS}")
    assert (band.unit, band.origin.fermi_filling) == (unit, filling)


def test_a_band_is_converted_and_its_window_is_not(read):
    band = read("E(Ha) DOS\n" + ROWS, window=[0.2, 1], model={"unit": "ev"})
    assert band.unit == "eV" and "in Ha, converted to eV" in band.summary()
    assert (band.norm, band.centre) == pytest.approx((0.05, (0.2 + 0.1 / 3) * HARTREE))


def test_a_converted_band_stays_symmetric_in_its_record(read):
    band = read("0.1 0\n0.13333 2\n0.16666 2\n0.2 0\n", unit="Ha", model={"unit": "eV"})
    rebuilt = Tabulated(band.record()["energies"], band.record()["dos"])
    assert band.symmetric and rebuilt.symmetric
    assert rebuilt.fingerprint() == band.fingerprint()


def test_a_wannier_file_is_in_electronvolts_unless_the_user_knows_better(read):
    chain = hr(hermitian({(1, 0, 0): -1}))
    assert read(chain, model={"unit": "meV"}).spread == pytest.approx(2**0.5 * 1000, rel=1e-4)
    assert read(chain, unit="meV").fingerprint() == read(chain).fingerprint()


def test_a_unit_is_declared_on_a_copy_of_a_built_in_lattice():
    declared, bare = make_lattice("bethe", unit="meV"), make_lattice("bethe")
    assert (declared.unit, bare.unit, declared.fingerprint()) == ("meV", None, bare.fingerprint())
    with pytest.raises(InputError, match="this lattice is in meV"):
        make_lattice(declared, unit="eV")
    with pytest.raises(InputError, match="unknown unit 'K'"):
        make_lattice("bethe", unit="K")


@pytest.mark.parametrize(
    ("unit", "value", "expected"),
    [
        ("eV", "300 K", 0.025852),
        ("meV", "3e2K", 25.852),
        ("Ry", "300K", 1.900087e-3),
        ("Ha", "315775 kelvin", 1),
        (None, "0.1", 0.1),
        ("eV", 300, 300),
    ],
)
def test_temperatures(unit, value, expected):
    assert temperature(value, make_lattice("bethe", unit=unit)) == pytest.approx(expected, rel=1e-6)


def test_kelvin_needs_a_unit():
    with pytest.raises(InputError, match="not known: set unit"):
        temperature("300 K", make_lattice("bethe"))


def test_the_fermi_level_gives_a_density_only_if_it_lies_in_the_band(read):
    band = read("# EF = 0.2\n" + ROWS)
    assert (density("Fermi", band), density("0.9", band)) == (1, 0.9)
    assert "Fermi level 0.2, which gives a filling of 1 " in band.summary()
    for text, cause in ((ROWS, "states none"), ("# EF = 1\n" + ROWS, "leaves the band full")):
        with pytest.raises(InputError, match=cause):
            density("fermi", read(text))


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"T": [0.1, 300]}, "3.48e+06 K, is far above the band's width of 4. "),
        ({"T": [300]}, "-T 300K"),
        ({"mu": [0, 12]}, "mu = 0 leaves the band empty: the band runs from 10 to 14"),
        ({"mu": [18.5]}, "mu = 18.5 leaves the band full"),
    ],
)
def test_a_likely_slip_gets_one_warning(values, cause):
    band = make_lattice(([10, 14], [1, 1]), unit="eV")
    (warning,) = warnings_for(band, **{"U": [4], "T": [0.1], "mu": [], **values}, syntax="flag")
    assert cause in warning


def test_ordinary_values_get_no_warning():
    band = make_lattice("bethe")
    assert not warnings_for(band, U=np.array([0, 4]), T=[0, 4], mu=[-2, 5.9], syntax="job")
    assert not warnings_for(band, U=[], T=[], mu=[], syntax="job")


def test_a_file_in_hartree_gets_a_warning_until_a_unit_is_given(read):
    def warnings(U, **options):
        return warnings_for(read("E(Ha) DOS\n" + ROWS, **options), U=[U], T=[], mu=[], syntax="job")

    assert "U = 4 Ha is 108.8 eV). If they are in eV, add unit: eV" in warnings(4)[0]
    assert warnings(0.1) and warnings(4, unit="Ha")
    assert not warnings(4, model={"unit": "Ha"}) and not warnings(0.1, unit="Ha")
