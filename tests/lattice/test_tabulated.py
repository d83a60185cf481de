"""Bands from arrays: what is checked, sorted, normalised and found symmetric."""

import numpy as np
import pytest

from hpcdia.errors import InputError
from hpcdia.readers.factory import make_lattice

E = np.linspace(-2, 2, 61)
SEMICIRCLE = np.sqrt(4 - E**2)


def test_norm_and_centre_are_reported_and_the_table_is_stored():
    band = make_lattice(([0, 3], [4, 0]))
    assert "norm 6 (scaled to 1), centre 1, width 3 (from 0 to 3)" in band.summary()
    assert band.dos(np.array([-1.0])) == pytest.approx(2 / 3)
    record = band.record()
    assert (list(record["energies"]), list(record["dos"]), record["norm"]) == ([0, 3], [4, 0], 6)


def test_unsorted_and_repeated_rows_give_the_same_band():
    order = np.random.default_rng(0).permutation(np.r_[0:61, 7])
    shuffled, clean = make_lattice((E[order], SEMICIRCLE[order])), make_lattice((E, SEMICIRCLE))
    assert shuffled.fingerprint() == clean.fingerprint()


@pytest.mark.parametrize("direction", [1, -1])
def test_two_rows_at_one_energy_are_a_step(direction):
    box = make_lattice((np.array([-5, -1, -1, 1, 1])[::direction], [0, 0, 1, 1, 0][::direction]))
    zeta = np.array([1e-9j, 0.999 + 1e-9j, 2])
    assert box.edges == (-1, 1)
    assert box.green(zeta) == pytest.approx((np.log(zeta + 1) - np.log(zeta - 1)) / 2, abs=1e-14)


def test_a_shift_moves_the_centre_and_nothing_else():
    dos, zeta = SEMICIRCLE * (3 + E), np.array([0.2 + 0.01j])
    band, shifted = make_lattice((E, dos)), make_lattice((E + 12, dos))
    assert shifted.centre - band.centre == pytest.approx(12, abs=1e-14)
    assert shifted.green(zeta) == pytest.approx(band.green(zeta), abs=1e-13)


def test_a_band_that_is_symmetric_within_its_digits_is_made_so():
    band = make_lattice((np.round(E + 0.12345, 4), np.round(SEMICIRCLE, 4) + 1e-4 * (E[9] == E)))
    assert band.symmetric and "symmetric" in band.summary()
    assert band.centre == pytest.approx(0.12345, abs=1e-4)
    assert np.array_equal(band.kinks, -band.kinks[::-1])
    assert band.green(np.array([0.1j])).real == 0


@pytest.mark.parametrize(
    "table", [(E, SEMICIRCLE * (1 + 1e-6 * E)), ([-1, 0, 1], [0.5, 1, 0.6]), ([0, 1, 3], [0, 1, 0])]
)
def test_a_real_asymmetry_is_kept(table):
    assert not make_lattice(table).symmetric


def test_negative_noise_is_set_to_zero_and_reported():
    band = make_lattice(([-1, 0, 1], [-1e-6, 1, 0]))
    assert band.dos(np.array([-1.0])) == 0
    assert "negative" in band.summary()


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (([0, 1, 2], [1, -0.1, 1]), "index 1: the DOS is negative"),
        (([0, 1, 2], [1, 1, np.nan]), "index 2: the DOS is nan"),
        (([0, 1, 0, 1], [1, 1, 2, 2]), "index 2: E = 0 has another DOS at index 0"),
        (([0, 1], [0, 0]), "zero everywhere"),
        (([1, 1 + 1e-12], [1, 1]), "no width"),
        (([0], [1]), "from 2 to"),
        (([0, 1], [1, 1, 1]), "equally long"),
        (([0, 1], [1j, 1]), "real numbers"),
    ],
)
def test_bad_arrays_are_refused(table, cause):
    with pytest.raises(InputError, match=cause):
        make_lattice(table)
