"""Files of other methods' points."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from hpcdia.errors import InputError
from hpcdia.plots.comparison import Point, read_comparison

CLEAN = "U,T,label,line\n4.75,0.01,NRG,Uc1\n5.25,0.02,QMC #2 é,Uc2\n"
POINTS = [Point(4.75, 0.01, "NRG", "Uc1"), Point(5.25, 0.02, "QMC #2 é", "Uc2")]


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "theirs.csv").write_bytes(text.encode(encoding))
        return read_comparison(tmp_path / "theirs.csv")

    return read


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        *(CLEAN.replace(",", separator) for separator in ("\t", ";", " ", " , ")),
        CLEAN.replace(",", ";").replace(".", ","),
        "Read from figure 3\n# U and T in units of t\n\n" + CLEAN,
        "# " + CLEAN,
        CLEAN.replace("U,T,label,line", "u/t,T (eV),Method,LINE").replace("Uc1", "U_c1"),
        CLEAN.replace("line\n", "line\neV,eV,-,-\n"),
        "line,beta,error,U,method\nuc1,100,0.1,4.75,NRG\nuc2,50,,5.25,QMC #2 é\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_every_way_of_saving_gives_the_same_points(read, text, encoding):
    assert read(text, encoding) == POINTS


def test_without_names_the_columns_are_U_and_T_and_the_label_is_the_file(read):
    assert read("4.75 0.01\n") == [Point(4.75, 0.01, "theirs", "")]


def test_a_quoted_label_may_hold_the_separator(read):
    assert read('U,T,label\n5,0,"ED, 6 sites"\n')[0].label == "ED, 6 sites"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN.replace("0.02", "-0.02"), "line 3: T = -0.02"),
        (CLEAN.replace("4.75", "n/a"), "line 2: U must be a finite number"),
        (CLEAN.replace("Uc1", "Uc3"), "line 2: line must be one of"),
        (CLEAN.replace(".", ","), "line 2: expected 4 columns, found 6"),
        (CLEAN.replace("U,T", "x,y"), "line 1: expected columns named U and T"),
        ("# T Uc\n0.01 5\n", "line 1: expected columns named U and T"),
        ("4.7x 0.01\n5 0.02\n", "line 1: expected columns named U and T"),
        ("0.01 4.7 5.2\n", "line 1: has more than two numbers"),
        ("U,T,T\n5,0,1\n", "line 1: two columns are named T"),
        ("U,T\n", "no rows"),
    ],
)
def test_a_fault_is_reported(read, text, cause):
    with pytest.raises(InputError, match=f"theirs.csv.*{cause}"):
        read(text)


PIECES = [*' \t\n,;"#', "U", "T", "beta", "label", "line", "0", "1.5", "-2", "1e308", "nan", CLEAN]


@settings(
    max_examples=200, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
@given(st.text() | st.lists(st.sampled_from(PIECES)).map("".join))
def test_any_text_gives_points_or_our_own_error(read, text):
    try:
        assert min(point.T for point in read(text)) >= 0
    except InputError as error:
        assert "theirs.csv" in str(error)
