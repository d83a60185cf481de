"""A table of numbers below a header: its rows, the names of its columns, and its energy axis."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.errors import InputError
from hpcdia.lattice.bands.tabulated import LARGEST, MAX_ROWS
from hpcdia.readers.text_table import STARTS_AS_NUMBER, Line, Table, bare_name

FROM_FERMI_LEVEL = re.compile(r"\be(nergy)?\s*[-−_]+\s*e_?f(ermi)?\b", re.I)
INTEGRATED = re.compile(r"int(egr\w*)?\.?(?![a-z])|int_?dos|idos|cumul", re.I)

_ENERGY = re.compile(r"e|en|energy|energies|energie|eps|epsilon|omega|w|ε|ω|e_+e_?f(ermi)?")


class Columns(NamedTuple):
    """Columns are counted from 0 here, as in `values`."""

    values: Real  # [row, column], with 0 in the columns that hold words or nothing
    lines: Index  # of the rows
    names: dict[int, str]  # empty if no line of the header fits
    axis: int  # the energy's column
    others: list[int]  # the other columns with numbers
    header: list[str]  # the lines above the numbers


def read_columns(table: Table) -> Columns:
    rows, filled = _data_rows(table)
    header = [_normalised(line) for line in table.lines if line.number < rows[0].number]
    names = _names(header, len(rows[0].cells), filled)
    axis = next((index for index in filled if _is_energy(names.get(index, ""))), filled[0])
    return Columns(
        _numbers(table, rows, filled),
        np.array([row.number for row in rows]),
        names,
        axis,
        [index for index in filled if index != axis and names.get(index) != ""],
        [line.text() for line in header],
    )


def _normalised(line: Line) -> Line:
    """East Asian keyboards put the unit in full-width brackets."""
    return line._replace(cells=tuple(unicodedata.normalize("NFKC", cell) for cell in line.cells))


def _data_rows(table: Table) -> tuple[list[Line], list[int]]:
    """Return the lines between the titles and the last numbers, and the columns with numbers."""
    lines = table.content()
    layouts = [line.numeric_columns() for line in lines]
    usual = Counter(layout for layout in layouts if len(layout) > 1).most_common(1)
    if not usual:
        raise InputError("holds no rows of two numbers, an energy and its DOS")
    first = layouts.index(usual[0][0])
    width = len(lines[first].cells)
    if first and _is_damaged_row(above := lines[first - 1], width):
        raise table.error(
            above,
            f"{above.quoted()} is not a row of {len(usual[0][0])} numbers like the others; "
            "if it is a title, put # before it",
        )
    last = max(index for index, layout in enumerate(layouts) if layout)
    while last + 1 < len(lines) and STARTS_AS_NUMBER.match(lines[last + 1].packed().cells[0]):
        last += 1
    titles = {line.cells for line in lines[:first]}
    rows = [line for line in lines[first : last + 1] if line.cells not in titles]
    if len(rows) > MAX_ROWS:
        raise InputError(f"has too many rows: the limit is {MAX_ROWS:,}")
    return rows, list(usual[0][0])


def _is_damaged_row(line: Line, width: int) -> bool:
    """Tell whether a line is a mistyped first row, which must not be taken for a title."""
    if len(line.cells) == 1 and line.cells[0].isdigit():  # a count of the rows
        return False
    numeric = [bool(STARTS_AS_NUMBER.match(cell)) for cell in line.cells]
    return all(numeric[-width:]) or (len(line.cells) == width and bool(line.numeric_columns()))


def _numbers(table: Table, rows: list[Line], filled: list[int]) -> Real:
    """Return the cells as numbers, with 0 in the columns that hold words or nothing."""
    if table.separator == "," and any(len(row.cells) > 2 for row in rows) and _no_decimals(rows):
        raise table.error(rows[0], "a comma cannot both separate columns and mark decimals")
    values = np.zeros((len(rows), filled[-1] + 1))
    for numbers, row in zip(values, rows):
        numbers[filled] = [table.number(row, index, f"column {index + 1}") for index in filled]
        for index, cell in enumerate(row.cells):
            if index not in filled and STARTS_AS_NUMBER.match(cell):
                table.number(row, index, f"column {index + 1}")
                raise table.error(row, f"has more than the {len(filled)} numbers of the other rows")
    if not np.abs(values).max() < LARGEST:
        row = rows[np.abs(values).max(axis=1).argmax()]
        raise table.error(row, f"{row.quoted()} holds a number that is too large to be used")
    first, *rest = values[:, filled[0]]
    in_order = len(rest) > 5 and rest == sorted(rest)
    if in_order and first > rest[0] and "".join(rows[0].cells).isdigit():
        raise table.error(rows[0], "looks like a header or a count, not like data; put # before it")
    return values


def _no_decimals(rows: list[Line]) -> bool:
    return not any(mark in cell for row in rows for cell in row.cells for mark in ".,")


def _is_energy(name: str) -> bool:
    return bool(_ENERGY.fullmatch(bare_name(name)))


def _names(header: list[Line], width: int, filled: list[int]) -> dict[int, str]:
    """Return the columns' names, if a line of the header has one for the energy."""
    for line in reversed(header):
        for names in (line.names(), _rejoined(line.names())):
            named = dict(enumerate(names) if len(names) == width else zip(filled, names))
            fits = len(names) in (len(filled), width) and sum(map(bool, names)) > 1
            if fits and any(_is_energy(named[index]) for index in filled):
                return named
    return {}


def _rejoined(words: list[str]) -> list[str]:
    """Make one name of "Int dos(E)", and drop the Fermi level that dos.x puts after it."""
    names: list[str] = []
    for word in words:
        if word.lower().startswith("efermi"):
            break
        if names and INTEGRATED.fullmatch(names[-1]):
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names
