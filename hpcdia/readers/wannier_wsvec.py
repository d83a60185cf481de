"""Wannier90's seedname_wsvec.dat.

Below a title, each element of H(R) has a line R₁ R₂ R₃ m n, a line with a count, and so many lines
with a lattice vector T. The element belongs in equal parts to the vectors R + T.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from hpcdia.errors import InputError
from hpcdia.readers.text import quote, read_text
from hpcdia.readers.text_table import MAX_BYTES

Vector = tuple[int, ...]
Shifts = dict[Vector, list[Vector]]  # from (R₁, R₂, R₃, m, n), with m and n from 1, to each T

_MAX_BYTES = 4 * MAX_BYTES  # it has three lines or more for each line of the Hamiltonian
_WHOLE_NUMBERS = re.compile(r"(?:[-+]?[0-9]{1,4}(?:\s+|$))+")
_APPLIED = re.compile(r"write_ndegen_applied\s*=\s*\.?t", re.I)


def read_shifts(path: Path) -> Shifts | None:
    """Return None if the title says that the Hamiltonian was written with its shifts applied."""
    lines = [line.strip() for line in read_text(path, _MAX_BYTES).split("\n")]
    start = next((i for i, line in enumerate(lines) if _WHOLE_NUMBERS.fullmatch(line)), len(lines))
    if any(map(_APPLIED.search, lines[:start])):
        return None
    rows = (row for row in enumerate(lines[start:], start + 1) if row[1][:1] not in ("", "#"))
    shifts: Shifts = {}
    for row in rows:
        element = _numbers(path, row, 5, "R, m and n")
        if element in shifts:
            raise InputError(f"{path.name}, line {row[0]}: this element is listed twice")
        (count,) = _numbers(path, _next(path, rows), 1, "the number of shifts")
        if count < 1:
            raise InputError(f"{path.name}, line {row[0]}: this element needs at least one shift")
        shifts[element] = [_numbers(path, _next(path, rows), 3, "a shift") for _ in range(count)]
    return shifts


def _next(path: Path, rows: Iterator[tuple[int, str]]) -> tuple[int, str]:
    if (row := next(rows, None)) is None:
        raise InputError(f"{path.name} ends within the shifts of an element; is the file complete?")
    return row


def _numbers(path: Path, row: tuple[int, str], width: int, meaning: str) -> Vector:
    number, line = row
    if not _WHOLE_NUMBERS.fullmatch(line) or len(words := line.split()) != width:
        raise InputError(
            f"{path.name}, line {number}: expected {width} whole number{'s' if width > 1 else ''} "
            f"({meaning}), found {quote(line)}"
        )
    return tuple(map(int, words))
