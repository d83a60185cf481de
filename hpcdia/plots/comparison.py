"""A user's file of other methods' points, to lay over the phase diagram."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from hpcdia.errors import InputError
from hpcdia.readers.text import fold, quote
from hpcdia.readers.text_table import STARTS_AS_NUMBER, Line, Table, bare_name, read_table

LINES = ("Uc1", "Uc", "Uc2")
MAX_POINTS = 10_000
MAX_METHODS = 30

_SYNONYMS = {"temperature": "T", "temp": "T", "β": "beta", "method": "label", "source": "label"}
_COLUMNS = {**{fold(name): name for name in ("U", "T", "beta", "label", "line")}, **_SYNONYMS}
_OTHER_LINES = ("critical", "neel", "")
_LINES = {**{fold(name): name for name in LINES}, **{name: name for name in _OTHER_LINES}}
_UNNAMED = {"U": 0, "T": 1, "label": 2}
_LARGEST = 1e30


class Point(NamedTuple):
    """`line` is Uc1, Uc, Uc2, critical, neel, or empty if the file does not say."""

    U: float
    T: float
    label: str
    line: str


def read_comparison(path: Path | str) -> list[Point]:
    """Read the columns U, T (or beta) and optionally label (or method) and line."""
    table = read_table(Path(path), shown=True)
    header, columns = _header(table)
    rows = [
        line
        for line in table.content()
        if line.number > header.number and line.cells != header.cells
    ]
    if not STARTS_AS_NUMBER.match(rows[0].cells[0]) and not rows[0].numeric_columns():
        del rows[0]  # the columns' units
    if len(rows) > MAX_POINTS:
        raise InputError(f"{path}: has too many points: the limit is {MAX_POINTS:,}")
    width = len(header.names()) or len(_UNNAMED)
    points = [_point(table, _fitted(table, row, columns, width), columns) for row in rows]
    if len({point.label for point in points}) > MAX_METHODS:
        raise InputError(f"{path}: has more than {MAX_METHODS} labels; give one for each method")
    return points


def _header(table: Table) -> tuple[Line, dict[str, int]]:
    """Return the line that names the columns, which may be a comment, and where each one is."""
    first = next((line for line in table.content() if len(line.numeric_columns()) > 1), None)
    if first is None:
        raise InputError(f"{table.path}: has no rows with two numbers, U and T")
    above = [line for line in table.lines if line.number < first.number]
    # Prefer a real header to a comment that mentions U and T.
    for line in sorted(above, key=lambda line: (line.is_comment, -line.number)):
        roles = _roles(line)
        if "U" in roles and {"T", "beta"} & set(roles):
            return line, _places(table, line, roles)
    # Take the columns by position only if the line above does not look like a header.
    for line in above[-1:]:
        fits = len(line.names()) == len(first.cells) or any(_roles(line))
        if (fits and not line.is_comment) or (len(line.cells) < 5 and any(_roles(line))):
            raise table.error(line, f"expected columns named U and T, found {line.quoted()}")
    if len(first.numeric_columns()) > 2:
        raise table.error(first, "has more than two numbers; name the columns, as in U,T,label")
    return Line(first.number - 1, ()), _UNNAMED


def _roles(line: Line) -> list[str]:
    return [_COLUMNS.get(bare_name(name), "") for name in line.names()]


def _places(table: Table, header: Line, roles: list[str]) -> dict[str, int]:
    for role in ("U", "T", "beta"):
        if roles.count(role) > 1:
            raise table.error(header, f"two columns are named {role}")
    return {role: roles.index(role) for role in roles if role}


def _fitted(table: Table, row: Line, columns: dict[str, int], width: int) -> Line:
    """Return a row no wider than the header. Between spaces, extra words belong to the label."""
    extra = len(row.cells) - width
    if extra <= 0:
        return row
    if table.separator != " " or "label" not in columns:
        raise table.error(
            row,
            f"expected {width} columns, found {len(row.cells)}; "
            f"a value that holds {table.separator!r} needs double quotes around it",
        )
    start, cells = columns["label"], row.cells
    end = start + extra + 1
    return row._replace(cells=(*cells[:start], " ".join(cells[start:end]), *cells[end:]))


def _point(table: Table, row: Line, columns: dict[str, int]) -> Point:
    def text(role: str) -> str:
        return (
            row.cells[columns[role]] if columns.get(role, len(row.cells)) < len(row.cells) else ""
        )

    name = "T" if "T" in columns else "beta"
    U, value = table.number(row, columns["U"], "U"), table.number(row, columns[name], name)
    if value < 0 or (name == "beta" and value < 1 / _LARGEST):
        raise table.error(row, f"{name} = {value:g} is not a temperature")
    if max(abs(U), value) > _LARGEST:
        raise table.error(row, f"U and {name} must be below {_LARGEST:g}")
    line = _LINES.get(fold(text("line")).replace("_", ""))
    if line is None:
        choices = ", ".join(filter(None, _LINES.values()))
        raise table.error(row, f"line must be one of {choices}, not {quote(text('line'))}")
    label = " ".join(text("label").split()) or table.path.stem
    return Point(U, value if name == "T" else 1 / value, label, line)
