"""Tables as people save them: any separator, comments, titles, quotes and decimal commas.

This module splits lines into cells and reads numbers. What the cells mean is for its callers.
"""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import dropwhile, takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hpcdia.arrays import Index, Real
from hpcdia.errors import InputError
from hpcdia.readers.text import error_at, fold, quote, read_text, to_number

MAX_BYTES = 30_000_000
MAX_LINES = 500_000
MAX_LINE_LENGTH = 10_000

_SEPARATORS = (";", "\t", "|", ",", " ")  # the first wins a tie
_SAMPLE = 200  # lines that decide on the separator
# A spreadsheet's #N/A or #DIV/0! is a missing number, not a comment.
_NO_ERROR_VALUE = r"(?!N/?[AV]\b|[A-Z/0]+[!?])"
_COMMENT = re.compile(rf"\s*(?:#{_NO_ERROR_VALUE}#*|[!%@&]+|//)")
_REMARK = re.compile(rf"(?<![^\s,;])([-+]?[\d.][-+\d.eEdD]{{0,40}})\s*(?:#{_NO_ERROR_VALUE}|!).*")
STARTS_AS_NUMBER = re.compile(r"[-+−]?[.,]?\d")
_COUNT = re.compile(r"\+?[0-9]{1,9}")
_PLAIN_NUMBERS = re.compile(r"[-+.0-9eE ]*")
_UNIT = re.compile(r"\s*[(\[/].*")


class Line(NamedTuple):
    number: int
    cells: tuple[str, ...]
    is_comment: bool = False

    def packed(self) -> Line:
        """Return the line without its empty cells."""
        return self._replace(cells=tuple(filter(None, self.cells)))

    def text(self) -> str:
        return " ".join(filter(None, self.cells))

    def quoted(self) -> str:
        return quote(self.text())

    def is_counts(self, *widths: int) -> bool:
        """Tell whether the line holds only whole numbers, and as many as one of `widths`."""
        return len(self.cells) in widths and all(map(_COUNT.fullmatch, self.cells))

    def numeric_columns(self) -> tuple[int, ...]:
        return tuple(i for i, cell in enumerate(self.cells) if cell_number(cell) is not None)

    def names(self) -> list[str]:
        """Return the cells as the names of columns: "E (eV)" is one, even between spaces."""
        names: list[str] = []
        for cell in self.cells:
            if names and cell.startswith(("(", "[")):
                names[-1] += f" {cell}"
            else:
                names.append(cell)
        return names


@dataclass
class Table:
    """The lines of a file that hold anything, comments included."""

    path: Path
    separator: str
    lines: list[Line]
    _marks: dict[str, int] = field(default_factory=dict)  # decimal mark → first line with it

    def content(self) -> list[Line]:
        return [line for line in self.lines if not line.is_comment]

    @cached_property
    def packed(self) -> list[Line]:
        """The content without empty cells, for formats in which only the order of cells counts."""
        return [line.packed() if "" in line.cells else line for line in self.content()]

    def below_titles(self) -> list[Line]:
        """Return the packed lines from the first that starts with a number."""
        return list(dropwhile(lambda line: cell_number(line.cells[0]) is None, self.packed))

    def header(self) -> str:
        """Return the lines above the first that holds only numbers."""
        words = takewhile(
            lambda line: line.is_comment or len(line.numeric_columns()) < len(line.packed().cells),
            self.lines[:_SAMPLE],
        )
        return "\n".join(line.text() for line in words)

    def error(self, line: Line, cause: str) -> InputError:
        return error_at(self.path, line.number, cause)

    def number(self, line: Line, column: int, name: str) -> float:
        """Return a cell's finite number. `name` is for the error."""
        cell = line.cells[column] if column < len(line.cells) else ""
        value = cell_number(cell)
        if value is None or not math.isfinite(value):
            found = quote(cell) if cell else "empty"
            raise self.error(line, f"{name} must be a finite number, but is {found}")
        for mark in ".,":
            if mark in cell:
                self._marks.setdefault(mark, line.number)
        if len(self._marks) > 1:  # one of them may be a mark for thousands
            raise self.error(
                line,
                f"the file has both decimal points (line {self._marks['.']}) and decimal commas "
                f"(line {self._marks[',']}); use one kind, and no mark for thousands",
            )
        return value

    def whole(self, line: Line, column: int, name: str, low: int, high: int) -> int:
        """Return a cell's whole number, which must lie from `low` to `high`."""
        value = self.number(line, column, name)
        if not (value.is_integer() and low <= value <= high):
            raise self.error(line, f"{name} must be a whole number from {low} to {high}: {value:g}")
        return int(value)

    def numbers(self, lines: Sequence[Line]) -> Real:
        """Return the finite numbers in all cells of the lines, in one flat array."""
        cells = [cell for line in lines for cell in line.cells]
        if "," not in self._marks and _PLAIN_NUMBERS.fullmatch(" ".join(cells)):
            with suppress(ValueError):  # the slow way below names the line
                values = np.array(cells, float) + 0.0
                if np.isfinite(values).all():
                    return values
        columns = ((line, index) for line in lines for index in range(len(line.cells)))
        return np.array([self.number(line, i, f"column {i + 1}") for line, i in columns])

    def rows(self, lines: Sequence[Line], width: int, meaning: str) -> Real:
        """Return lines of `width` numbers each as an array. `meaning` is for the error."""
        for line in lines:
            if (found := len(line.cells)) != width:
                raise self.error(line, f"expected {width} numbers ({meaning}), found {found}")
        return self.numbers(lines).reshape(len(lines), width)


def read_table(path: Path, *, shown: bool = False) -> Table:
    """Split a file into cells, by the separator that makes the most sense of it.

    `shown` is as for `read_text`.
    """
    raw = read_text(path, MAX_BYTES, shown=shown).split("\n", MAX_LINES)
    if len(raw) > MAX_LINES:
        raise InputError(f"{path}: has too many lines: the limit is {MAX_LINES:,}")
    texts = []
    for number, text in enumerate(raw, 1):
        if len(text) > MAX_LINE_LENGTH:
            raise error_at(path, number, f"is too long: the limit is {MAX_LINE_LENGTH:,} letters")
        if comment := _COMMENT.match(text):
            texts.append((number, text[comment.end() :], True))
        elif text.strip() and not re.fullmatch(r"sep=.\s*", text):  # Excel's hint
            texts.append(
                (number, _REMARK.sub(r"\1", text) if set(text) & set("#!") else text, False)
            )
    content = [text for _, text, is_comment in texts if not is_comment]
    sample = content[:: len(content) // _SAMPLE + 1]
    separator = max(_SEPARATORS, key=lambda candidate: _merit(sample, candidate))
    lines = (Line(number, _split(text, separator), comment) for number, text, comment in texts)
    return Table(path, separator, [line for line in lines if line.cells])


def cell_number(cell: str) -> float | None:
    """Return the number in a cell, which may have a decimal comma, or None."""
    return None if cell.endswith(",") else to_number(cell.replace(",", "."))


def line_of_each_cell(lines: Sequence[Line]) -> Index:
    return np.array([line.number for line in lines for _ in line.cells], int)


def bare_name(name: str) -> str:
    """Return a column's name without its unit, as names are compared: "U (eV)" gives "u"."""
    return fold(_UNIT.sub("", name))


def _split(text: str, separator: str) -> tuple[str, ...]:
    if separator == " ":
        text = " ".join(text.split())
    if '"' in text:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    else:
        cells = text.split(separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return tuple(cells)


def _merit(sample: list[str], separator: str) -> tuple[int, int, int]:
    """Prefer many rows with two numbers, then few half-split cells, then an even width."""
    rows = garbled = 0
    widths = set()
    for text in sample:
        cells = _split(text, separator)
        words = [cell for cell in cells if cell_number(cell) is None]
        if len(cells) - len(words) > 1:
            rows += 1
            garbled += sum(bool(STARTS_AS_NUMBER.match(word)) for word in words)
            widths.add(len(cells) if separator == " " else text.count(separator))
    return rows, -garbled, -len(widths)
