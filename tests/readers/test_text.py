"""Decoding of files, numbers and names."""

import codecs
import math

import pytest

from hpcdia.errors import InputError
from hpcdia.readers.text import choose, finite_number, read_text, to_number

TEXT = "# Blümer\nT: 0.5\n"


@pytest.fixture
def read(tmp_path):
    def read(data, limit=1000, **options):
        (tmp_path / "file").write_bytes(data)
        return read_text(tmp_path / "file", limit, **options)

    return read


@pytest.mark.parametrize(
    "data",
    [
        *(TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252")),
        *(TEXT.encode(name) for name in ("utf-16-le", "utf-16-be")),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        *(TEXT.replace("\n", end).encode() for end in ("\r\n", "\r", "\r\r\n")),
        TEXT.replace(" ", "\xa0").encode() + b"\x1a",
    ],
)
def test_every_way_of_saving_gives_the_same_text(read, data):
    assert read(data) == TEXT


TABLE = "".join(f"{row / 10 - 1:.1f} {row % 7}\n" for row in range(21))


@pytest.mark.parametrize(
    "comment",
    [
        "ü".encode() + b" \xb5",
        b"\x81\x8d\x85 1 2",  # two are no letters in Windows-1252, and one ends a line in Latin-1
        "状態密度".encode("shift_jis"),
        "Плотность".encode("cp1251"),
    ],
)
def test_a_comment_in_any_code_page_leaves_the_numbers(read, comment):
    assert read(b"# " + comment + b"\n" + TABLE.encode()).split("\n", 1)[1] == TABLE


@pytest.mark.parametrize(("minus", "encoding"), [("−", "utf-8"), ("–", "cp1252"), ("-", "utf-32")])
def test_a_table_without_words_keeps_its_signs(read, minus, encoding):
    table = TABLE.replace("-", minus)
    assert read(table.encode(encoding)) == table


def test_utf_32_needs_no_byte_order_mark(read):
    assert read(TEXT.encode("utf-32-le")) == read(TEXT.encode("utf-32-be")) == TEXT


def test_a_guessed_code_page_is_logged_only_if_the_words_are_shown(read, caplog):
    read(TEXT.encode("cp1252"))
    read(TEXT.encode(), shown=True)
    assert not caplog.text
    read(TEXT.encode("cp1252"), shown=True)
    assert "Windows-1252" in caplog.text


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"x" * 1001, "too large"),
        (b"PK\x03\x04rest", "spreadsheet"),
        (b"\x89HDF\r\n", "HDF5"),
        (b"one line\nand \x00 another", "line 2: holds the control character"),
        (TEXT.encode("utf-16")[:-1], "line 1: holds the control character"),
    ],
)
def test_what_is_not_text_is_named(read, data, cause):
    with pytest.raises(InputError, match=cause):
        read(data)


@pytest.mark.parametrize("name", ["missing", ".", "nul\0"])
def test_an_unreadable_path_is_an_input_error(tmp_path, name):
    with pytest.raises(InputError, match="cannot be read"):
        read_text(tmp_path / name, 10)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-3", 1e-3),
        ("1.0D-03", 1e-3),
        ("0.1234-100", 0.1234e-100),
        (" +.5 ", 0.5),
        ("−2.", -2),
        ("010", 10),
        (".inf", math.inf),
        *((text, None) for text in ("", "1_0", "1:30", "0x10", "1-100", "10²", "1 2", "e5")),
    ],
)
def test_numbers(text, value):
    assert to_number(text) == value


def test_negative_zero_is_zero():
    assert math.copysign(1, to_number("-0.0")) == 1


@pytest.mark.parametrize(
    ("value", "cause"),
    [("0,05", "decimal comma"), ("nan", "finite"), ("1e999", "finite"), (True, "a number")],
)
def test_a_bad_number_is_explained(value, cause):
    with pytest.raises(InputError, match=cause):
        finite_number("T", value)


def test_names_match_in_any_case_and_the_nearest_is_offered():
    assert choose("key", " T-Prime", ["t", "t_prime"]) == "t_prime"
    with pytest.raises(InputError, match="did you mean 'sites'"):
        choose("key", "site", ["scans", "sites"])
    with pytest.raises(InputError, match="did you mean 'T'"):
        choose("key", "temperature", ["U", "T"])
