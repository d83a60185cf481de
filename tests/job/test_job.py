"""Job files: what they mean, however they are typed, and how each fault is reported."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from hpcdia.errors import InputError
from hpcdia.job.reader import read_job
from hpcdia.scans.task import Scan

CLEAN = """\
lattice: {name: square, t: 0.5}
sites: [2, 4]
scans:
  - kind: grid
    U: {from: 3, to: 4, points: 3}
    T: [0, 0.001]
  - kind: isotherm
    T: 0.02
    U: {from: 4, to: 6}
"""


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        path = tmp_path / "my jöb.yaml"
        path.write_bytes(text.encode(encoding))
        return read_job(path)

    return read


def scan(kind="grid", **keys):
    """Return a job whose scan has its kind on line 3, and its keys from line 4 on."""
    lines = "".join(f"    {key}: {value}\n" for key, value in keys.items())
    return f"sites: 2\nscans:\n  - kind: {kind}\n{lines}"


def test_a_clean_job(read):
    job = read(CLEAN)
    assert job.text == CLEAN
    assert job.setup.lattice.edges == (-2, 2)
    assert job.physics == {"lattice": "square(t=0.5, t_prime=0)", "method": "matsubara"}
    assert job.scans == (
        Scan("grid", (2, 4), T=(0, 0.001), U=(3, 3.5, 4)),
        Scan("isotherm", (2, 4), T=(0.02,), U=(4, 6)),
    )


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace("\n", "\r\n"), "utf-16"),
        ("# für\tÜbung\n" + CLEAN, "cp1252"),
        *(
            (text, "utf-8")
            for text in (
                CLEAN.upper(),
                CLEAN.lower(),
                CLEAN.replace("0.001", "1e-3"),
                CLEAN.replace("0.001", "'0.001'").replace("points: 3", 'points: "3"'),
                CLEAN.replace("T: 0.02", "beta: 50"),
                CLEAN.replace("T: [0, 0.001]", "beta: [.inf, 1000]"),
                CLEAN.replace("points: 3", "step: 0.5"),
                CLEAN.replace("t: 0.5", "t: 0.5, t': 0"),
                CLEAN.replace("[2, 4]", "[2,4,4]"),
                CLEAN.replace("from: 4, to: 6", "from: 6, to: 4"),
                f"---\n{CLEAN}method: Matsubara\t# the default\n---\n",
            )
        ),
    ],
)
def test_other_ways_of_typing_give_the_same_job(read, text, encoding):
    clean, job = read(CLEAN), read(text, encoding)
    assert (job.scans, job.physics) == (clean.scans, clean.physics)


@pytest.mark.parametrize(
    ("axis", "values"),
    [
        ("[3,5]", (3, 5)),
        ("[1,2,3, 4]", (1, 2, 3, 4)),
        ("[0,0.05]", (0, 0.05)),
        ("010", (10,)),
        ("{from: -0.3, to: 0.1, step: 0.1}", (-0.3, -0.2, -0.1, 0, 0.1)),
        ("{from: 1, to: 2, step: 0.4}", (1, 1.4, 1.8)),
        ("{from: 2, to: 1, step: 0.5}", (2, 1.5, 1)),
        ("{from: 2, to: 2, points: 1}", (2,)),
        ("{from: 0.001, to: 1, points: 4, spacing: log}", (0.001, 0.01, 0.1, 1)),
    ],
)
def test_axes(read, axis, values):
    assert values == read(scan(T=0, U=axis)).scans[0].U


@pytest.mark.parametrize("longer", ["to: 2, points: 7", "to: 1, points: 301"])
def test_a_longer_or_finer_axis_repeats_the_old_values(read, longer):
    old = read(scan(T=0, U="{from: 0, to: 1, points: 4}")).scans[0].U
    assert set(old) < set(read(scan(T=0, U=f"{{from: 0, {longer}}}")).scans[0].U)


def test_a_scan_overrides_the_defaults(read):
    text = """
        sites: 2
        density: 0.9
        scans:
          - &first {kind: grid, U: 1, T: 0}
          - {<<: *first, sites: 6, mu: [1, 2]}
          - {kind: isotherm, U: [5, 6], T: 0, mu: {from: 1, to: 3}}
    """
    assert read(text).scans == (
        Scan("grid", (2,), (0,), (1,), density=(0.9,)),
        Scan("grid", (6,), (0,), (1,), mu=(1, 2)),
        Scan("isotherm", (2,), (0,), (5, 6), mu=(1, 3), along="mu"),
    )


def test_the_options_of_spectra_and_landscapes(read):
    (spectrum,) = read(scan("spectrum", U=5, T=0, omega=[-1, 1], broadening=0.1)).scans
    (cuts,) = read(scan("landscape", U=5, T=0, branch="Metal", span=0.1, points=5)).scans
    assert (spectrum.omega, spectrum.broadening, spectrum.branch) == ((-1, 1), 0.1, "all")
    assert (cuts.branch, cuts.span, cuts.points) == ("metal", 0.1, 5)


def test_a_band_file_counts_by_its_numbers_and_not_by_its_name(read, tmp_path):
    def physics(name, rows, options=""):
        (tmp_path / name).write_text(rows)
        return read(f"lattice: {{file: {name}{options}}}\n" + scan(U=1, T=0)).physics

    first = physics("a.dat", "-1 0\n0 1\n1 0\n")
    assert physics("b é.csv", "E,DOS\n1,0\n0,1.0\n-1,0\n") == first
    assert physics("a.dat", "-1 0\n0 1\n1.1 0\n") != first
    assert physics("a.dat", "-1 0\n0 1\n1 0\n", ", window: [-0.5, 1]") != first


def test_a_job_of_a_hundred_thousand_points_is_ordinary(read):
    (grid,) = read(scan(T=0, U="{from: 0, to: 10, step: 1e-4}")).scans
    assert len(grid.U) == 100_001


MERGES = "<<: [" + "".join(f"{{a{n}: 1}}, " for n in range(8000)) + "]"
BOMB = "a0: &a0 [1, 1]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (scan(U=1, T=0, t=1), 6, "duplicate key 't'.*line 5"),
        (scan(U=1, T=0, densty=1), 6, "did you mean 'density'"),
        (scan("boundaries", T=0, span=1), 5, "unknown key in the boundaries scan"),
        (scan("boundaries", T=0, density=0.9), 5, "needs density 1"),
        (scan("grd", U=1, T=0), 3, "did you mean 'grid'"),
        (scan(U=1, T=0).replace("kind", "knid"), 3, "did you mean 'kind'"),
        (scan(U=1, T=0).replace("    T", "\tT"), 5, "tab"),
        *(
            (scan(U=1, T=axis), 5, "decimal comma")
            for axis in ("0,05", "[0,05]", "[0,1, 0,2]", "[0,1,0,2]", "[0,1; 0,2]", "'0,5'")
        ),
        (scan(U="{from: 0,5, to: 1, points: 2}", T=0), 4, "decimal comma"),
        (scan(U=1, T="\n      - 0.1\n      - -0.1"), 7, "negative"),
        (scan(U=1, T="[0, 1e-9, 1]"), 5, "too low"),
        (scan(U=1, T=".nan"), 5, "finite"),
        (scan(U="yes", T=0), 4, "must be a number"),
        *((scan(U=1, T=axis), 5, "empty") for axis in ("", "[]", "{from: 0, to: 1, points: 0}")),
        (scan(U=1, beta=0), 5, "positive"),
        (scan(U=1, T=0, beta=1), 6, "not both"),
        (scan(U=1, T=0, mu=0, density=1), 7, "not both"),
        (scan(U=1, T=0, density=2), 6, "between 0 and 2"),
        (scan(U=1, T=0, sites=2.5), 6, "whole number"),
        (scan(U=1, T=0, sites=[2, 34]), 6, "not supported"),
        (scan(U=1), 3, "needs 'T'"),
        (scan(U=1, T=0).replace("sites: 2", ""), 3, "'sites' is missing"),
        (scan(U="{from: 1, to: 2}", T=0), 4, "'points' or 'step'"),
        (scan(U="{from:1, to:2}", T=0), 4, "space after the colon|not valid YAML"),
        (scan(U="{from: 1, to: 2, step: -1}", T=0), 4, "step must be positive"),
        (scan(U="{from: 0, to: 2, points: 3, spacing: log}", T=0), 4, "does not include 0"),
        (scan(U="{from: 1, to: 1.000000000001, points: 9}", T=0), 4, "too close"),
        (scan("isotherm", U=[4, 6], T=0), 4, "one range"),
        (scan("spectrum", U=1, T=0, broadening=-1), 6, "negative"),
        (scan(U="[1, 2", T=0), 5, "not valid YAML.*line 4"),
        ("lattice: sqare\n" + scan(U=1, T=0), 1, "did you mean 'square'"),
        ("lattice: gone.dat\n" + scan(U=1, T=0), 1, "gone.dat: cannot be read"),
        (scan(U=1, T=0) + "---\nsites: 4\n", 7, "second YAML document"),
        (scan(U="!!python/object/apply:os.getcwd []", T=0), 4, "tag"),
        (scan(U="&u [*u]", T=0), 4, "not defined"),
        (scan(U="{from: 0, to: 1, step: 1e-300}", T=0), 4, "too many points"),
        (scan(**dict.fromkeys("UT", "{from: 0, to: 1, points: 2000}")), 3, "too many points"),
        (scan("landscape", U=1, T=0, points=10**9), 3, "too many points"),
        pytest.param("scans: " + "[" * 21 + "]" * 21, 1, "nested too deeply", id="nesting"),
        pytest.param("scans: " + "[" * 100_000, 1, "nested too deeply|nesting", id="abyss"),
        pytest.param(BOMB, 7, "aliases", id="aliases"),
        pytest.param(MERGES, 1, "unknown key", id="merges"),
    ],
)
def test_a_fault_is_reported_with_file_line_and_cause(read, text, line, cause):
    with pytest.raises(InputError, match=rf"my jöb\.yaml, line {line}: .*({cause})"):
        read(text)


PIECES = st.sampled_from(
    [
        *"[]{},:-#'\"\n\t?|> ",
        *("&a ", "*a", "<<: ", "!!set ", "~", '"\\0"', '"\\ud800"', "%TAG", "é", "from", "beta"),
        *("1e308", "-1e308", "1e-320", "0", "9" * 5000, ", spacing: log", ", step: 7"),
    ]
)
EDITS = st.lists(st.tuples(st.integers(0, len(CLEAN)), st.integers(0, 6), PIECES), max_size=3)


def edited(edits):
    text = CLEAN
    for at, removed, piece in edits:
        text = text[:at] + piece + text[at + removed :]
    return text


@settings(
    max_examples=300, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
@given(st.text() | EDITS.map(edited))
def test_any_text_gives_a_job_or_our_own_error(read, text):
    try:
        assert read(text).scans
    except InputError as error:
        assert "my jöb.yaml" in str(error)
