"""Plain DOS tables, dos.x and one-band _hr.dat files, as people save and damage them."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from hpcdia.errors import InputError
from hpcdia.readers.factory import make_lattice

ENERGIES = [-1.5, -1.0, -0.5, 0.0, 0.5, 1.0, 1.5, 2.0]
DOS = [0.001, 0.25, 0.5, 0.375, 0.3, 0.25, 0.125, 0.0]


def rows(form="{} {}\n"):
    return "".join(form.format(*row) for row in zip(ENERGIES, DOS))


@pytest.mark.parametrize(
    "text",
    [
        *(rows(f"{{}}{separator}{{}}\r\n") for separator in (" ", "\t", ",", ", ", ";", " | ")),
        *(rows(f"{{}}{separator}{{}}\n").replace(".", ",") for separator in " \t;"),
        rows('"{}","{}"\n').replace(".", ","),
        rows("  {:.6E}   {:.6E}\n\n").replace("E", "D"),
        rows().replace("-", "−"),
        rows().replace(" ", "\t\t", 3),
        rows(",{},{},,\n"),
        rows("{} {} # a remark, 1 2\n"),
        "Dichte für t = 1 und U = 4\nE (eV)  DOS (1/eV)\n" + rows() + "END\n",
        "% one\n! two\n@ three 1 2\n8\n" + rows(),
        "sep=;\nE;DOS\n" + rows("{};{}\n").replace("0.5;0.3\n", "E;DOS\n0.5;0.3\n"),
        "DOS,Energy [eV]\n" + rows("{1},{0}\n"),
        "E,DOS,note\n" + rows("{},{},as measured\n"),
        ",E,DOS\n" + "".join(f"{i},{line}\n" for i, line in enumerate(rows("{},{} ").split())),
        rows("{0} {1} {1}\n"),
        rows("{0} {1} -{1}\n"),
        "".join(reversed(rows().splitlines(keepends=True))),
    ],
)
def test_every_way_of_saving_gives_the_same_band(read, text):
    assert read(text).fingerprint() == make_lattice((ENERGIES, DOS)).fingerprint()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(read, encoding):
    assert (
        read("Énergie;Densité\n" + rows("{};{}\n"), encoding=encoding).centre == read(rows()).centre
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# c\n" + rows().replace("0.375", "-0.375"), "line 5: the DOS is negative"),
        *(
            (rows().replace("-1.5", typo), "line 1: ")
            for typo in ("n/a", "(1.5)", "1.5-", "nan", "#DIV/0!", "-l.5", "about -1.5")
        ),
        (rows().replace("0.001", ""), "line 1: '-1.5' is not a row of 2 numbers"),
        (rows().replace("0.375", "****"), "line 4: column 2"),
        (rows().replace("2.0 0.0", "2.O O.O"), "line 8: column 1"),
        (rows().replace("0.375", "0.375 7"), "line 4: has more than the 2 numbers"),
        (rows().replace("0.375", "0,375"), "line 4: .*both decimal points"),
        (rows("{},{}\n").replace(".", ","), "comma cannot both separate"),
        ("0,1\n" + rows("{},{}\n"), "line 1: looks like a header"),
        (rows() + rows("{} 1{}\n"), "line 9: E = -1.5 has another DOS at line 1"),
        ("E DOS\n", "no rows"),
    ],
)
def test_a_damaged_table_is_refused(read, text, cause):
    with pytest.raises(InputError, match=f"a bänd.dat.*{cause}"):
        read(text)


def dos_x(*spins):
    """Write Gaussian bands as dos.x does. Each spin is a list of centres."""
    energies = np.arange(0, 10, 0.05)
    bands = [sum(np.exp(-8 * (energies - c) ** 2) for c in spin) * 1.59577 for spin in spins]
    bands = [band * 2 / len(spins) for band in bands]
    names = "dos(E)" if len(spins) == 1 else "dosup(E)     dosdw(E)"
    lines = [f"#  E (eV)   {names}     Int dos(E) EFermi =    4.000 eV"]
    for energy, *values in zip(energies, *bands, np.cumsum(sum(bands)) * 0.05):
        lines.append(f"{energy:8.3f}" + "".join(f"{value:12.3E}" for value in values))
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("spins", "options", "centre", "norm"),
    [
        ([[4]], {}, 4, 2),
        ([[4], [4]], {}, 4, 1),
        ([[4], [5]], {"column": 3}, 5, 1),
        ([[4], [5]], {"column": "dosup"}, 4, 1),
        ([[2, 7]], {"window": [4.51, 20]}, 7, 2),
        ([[2, 6], [3, 8]], {"column": "DOSDW(E)", "window": (0, 5.5)}, 3, 1),
    ],
)
def test_one_band_is_taken_from_dos_x(read, spins, options, centre, norm):
    band = read(dos_x(*spins), **options)
    assert (band.centre, band.spread, band.norm) == pytest.approx((centre, 0.25, norm), abs=2e-3)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (dos_x([4], [5]), {}, r"2 \(dosup\(E\)\), 3 \(dosdw\(E\)\) differ.*column.*window"),
        (dos_x([4, 4.5]), {}, "several bands: 4 states.*window"),
        (dos_x([4, 4.5], [5]), {"column": 2}, "several bands: 2 states"),
        (dos_x([4], [5]), {"column": 4}, "column 4 holds no DOS"),
        (dos_x([4]), {"window": [20, 30]}, "window misses"),
        ("0 0\n1 1\n2 0\n5 0\n6 1\n7 0\n", {}, "several bands, with a gap from 2 to 5"),
    ],
    ids=range(6),
)
def test_several_bands_or_spins_are_refused(read, text, options, cause):
    with pytest.raises(InputError, match=cause):
        read(text, **options)


def test_a_window_cuts_between_rows_and_ignores_faults_outside_it(read):
    band = read("0 0\n4 4\n5 -3\n", window=[1, 2])
    assert (band.norm, band.centre + band.edges[0]) == pytest.approx((1.5, 1))


def hr_file(hoppings, on_site=0.0, degeneracy=1, title=" written on  1Jan2020 at 10:00:00"):
    terms = {(0, 0, 0): (complex(on_site), 1)}
    for R, value in hoppings.items():
        terms[R] = (complex(value), degeneracy)
        terms[tuple(-r for r in R)] = (complex(value).conjugate(), degeneracy)
    counts = [f"{count:5d}" for _, count in terms.values()]
    lines = [title, "           1", f"{len(terms):12d}"]
    lines += ["".join(counts[start : start + 15]) for start in range(0, len(counts), 15)]
    for R, (value, count) in terms.items():
        indices = "".join(f"{index:5d}" for index in (*R, 1, 1))
        lines.append(f"{indices}{value.real * count:12.6f}{value.imag * count:12.6f}")
    return "\n".join(lines) + "\n"


CHAIN = hr_file({(0, 0, 1): -1})


@pytest.mark.parametrize(
    ("hoppings", "spec"),
    [
        ({(0, 1, 0): 0.6 + 0.8j}, "chain"),
        # The axes of the plane are (1, 0, 1) and (2, 1, 3) of a skewed cell.
        (
            {(1, 0, 1): -1, (2, 1, 3): -1, (3, 1, 4): 0.3, (1, 1, 2): 0.3},
            {"name": "square", "t_prime": -0.3},
        ),
        ({(1, 0, 0): -1, (0, 1, 0): -1, (1, 1, 0): -1}, "triangular"),
        ({(1, 0, 0): -1, (0, 1, 0): -1, (0, 0, 1): -1}, "cubic"),
    ],
)
def test_a_wannier_band_equals_the_built_in_one_near_the_real_axis(read, hoppings, spec):
    band, exact = read(hr_file(hoppings, on_site=12.5, degeneracy=2)), make_lattice(spec)
    zeta = np.array([0.3, -0.7, 1.1]) + 0.002j
    assert band.symmetric == exact.symmetric
    assert (band.centre, band.spread) == pytest.approx((12.5, exact.spread), abs=1e-4)
    assert band.green(zeta) == pytest.approx(exact.green(zeta), rel=1e-3)


@pytest.mark.parametrize("title", ["", "# mine", "7", "1 2 3", "two\nlines"])
def test_a_wannier_file_is_known_by_its_content_whatever_its_title(read, title):
    band = read(hr_file({(0, 0, 1): -1}, title=title))
    assert band.fingerprint() == read(CHAIN, name="chain_hr.dat").fingerprint()


def test_degeneracies_may_fill_several_lines(read):
    band = read(hr_file({(r, 0, 0): 0.5**r for r in range(1, 12)}, degeneracy=4))
    assert band.spread**2 == pytest.approx(2 / 3, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            CHAIN.replace("           1\n", "           3\n"),
            "line 7: .* 27 rows of hoppings, but 3",
        ),
        (CHAIN.rsplit("\n", 2)[0], "line 6: .*is the file complete"),
        (CHAIN[:-14], "line 7: expected 7 numbers"),
        (CHAIN.replace("    1    1    1\n", "    1    1\n"), "line 5: .*degeneracies"),
        (CHAIN.replace("    1    1    1\n", "    1    0    1\n"), "line 4: a degeneracy"),
        (CHAIN.replace("-1.000000", "-2.000000", 1), "line 6: H is not Hermitian"),
        (CHAIN.replace("   -1    1", "    1    1"), "line 7: .*also on line 6"),
        (hr_file({(0, 0, 1): 0}), "no hopping"),
    ],
    ids=range(8),
)
def test_a_damaged_wannier_file_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


PIECES = st.sampled_from(
    [*' \t\n,;"#-.019', "1e308", "-1e308", "1e-320", "nan", "E", "Int dos(E)", "(", "²", "\n1\n"]
)
EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 8), PIECES), max_size=4)


def edited(text, edits):
    for place, removed, piece in edits:
        at = int(place * len(text))
        text = text[:at] + piece + text[at + removed :]
    return text


@settings(
    max_examples=250, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
@given(
    st.text()
    | st.lists(PIECES).map("".join)
    | st.builds(edited, st.sampled_from([rows(), "E,a,b\n" + rows("{},{},1\n"), CHAIN]), EDITS),
    st.sampled_from([{}, {"column": 2}, {"window": [0, 1]}]),
)
def test_any_text_gives_a_band_or_our_own_error(read, text, options):
    try:
        assert np.isfinite(read(text, **options).transform(np.array([1j]))).all()
    except InputError as error:
        assert "a bänd.dat" in str(error) or "Wannier90" in str(error)
