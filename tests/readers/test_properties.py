"""Seeded properties of every format: what is written is read, and damage raises our own error."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from readers.writers import DOS_FORMATS, HAMILTONIAN_FORMATS, hermitian, on_mesh

from hpcdia.errors import InputError
from hpcdia.readers.factory import make_lattice
from hpcdia.readers.formats import format_of
from hpcdia.readers.text_table import read_table

SEEDS = st.integers(0, 2**32 - 1)
SAVINGS = st.sampled_from(
    [
        str,
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", " \n\n"),
        lambda text: text.replace("E+", "D+").replace("E-", "D-"),
        lambda text: "\ufeff" + text.replace("   ", "\t").rstrip(),
    ]
)
PIECES = [*" \n,#-.019", "", "1e308", "1e29", "-1e29", "nan", "***", "²", "\n1\n", "999999999"]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 30), st.sampled_from(PIECES)), max_size=3
)


def seeded(examples):
    checks = list(HealthCheck)
    return settings(
        max_examples=examples, derandomize=True, deadline=None, suppress_health_check=checks
    )


def random_dos(seed):
    random = np.random.default_rng(seed)
    E = np.round(random.uniform(-20, 20), 3) + np.arange(random.integers(8, 30)) / 8
    dos = np.pad(random.uniform(0.2, 1, E.size - 2), 1)
    return E, dos * 8 / dos.sum()


def random_hoppings(seed, orbitals):
    values = np.random.default_rng(seed).normal(size=(2, 2, orbitals, orbitals)).round(4)
    return hermitian(dict(zip([(1, 0, 0), (2, 0, 0)], values[0] + 1j * values[1])))


@pytest.mark.parametrize("name", DOS_FORMATS)
@seeded(8)
@given(SEEDS, st.integers(1, 2), SAVINGS)
def test_a_dos_is_read_as_it_was_written(read, name, seed, spins, saved):
    E, dos = random_dos(seed)
    band = read(saved(DOS_FORMATS[name](E, [dos] * spins, E[4])), name, model={"unit": "eV"})
    expected, zeta = make_lattice((E, dos)), np.array([0.3j])
    assert band.green(zeta) == pytest.approx(expected.green(zeta), abs=1e-9)
    assert band.origin.fermi_filling == pytest.approx(expected.filling(E[4]), abs=1e-9)


@pytest.mark.parametrize("write", HAMILTONIAN_FORMATS.values())
@seeded(12)
@given(SEEDS, st.integers(1, 4), SAVINGS)
def test_a_hamiltonian_is_read_as_it_was_written(tmp_path, write, seed, orbitals, saved):
    terms = random_hoppings(seed, orbitals)
    (tmp_path / "any name").write_bytes(saved(write(terms)).encode())
    table = read_table(tmp_path / "any name")
    file = format_of(table).read(table)
    if file.vectors is None:
        expected = [H for _, H in on_mesh(terms)]
    else:
        expected = [terms[tuple(R)] for R in file.vectors]
    assert file.matrices == pytest.approx(np.array(expected), abs=1e-9)


E, DOS = random_dos(0)
SAMPLES = {
    **{name: write(E[:9], [DOS[:9]] * 2, E[4]) for name, write in DOS_FORMATS.items()},
    **{name: write(random_hoppings(0, 2)) for name, write in HAMILTONIAN_FORMATS.items()},
}


@pytest.mark.parametrize("name", SAMPLES)
@seeded(25)
@given(EDITS)
def test_a_damaged_file_gives_a_band_or_our_own_error(read, name, edits):
    text = SAMPLES[name]
    for place, removed, piece in edits:
        at = int(place * len(text))
        text = text[:at] + piece + text[at + removed :]
    try:
        band = read(text, name, orbitals=[1] if name in HAMILTONIAN_FORMATS else None)
    except InputError as error:
        assert name in str(error)
    else:
        assert np.isfinite(band.local(np.full((2, 1), 1j))[0]).all()
