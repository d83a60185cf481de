"""Small tables of values as aligned text or as HTML."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any


def filled_columns(names: Iterable[str], rows: Sequence[Mapping[str, object]]) -> list[str]:
    """Return the columns in which some row has a value."""
    return [name for name in names if any(row.get(name) is not None for row in rows)]


def cell(value: object) -> str:
    if value is None:
        return "-"
    if isinstance(value, list):
        return f"[{', '.join(map(cell, value))}]"
    return f"{value:.7g}" if isinstance(value, float) else str(value)


def measured(row: Mapping[str, Any], name: str) -> str:
    """Return a cell with its uncertainty in the last digits, as in 0.277(10), if it has one."""
    return _bracketed(row[name], row.get(f"{name}_uncertainty"))


def _bracketed(value: Any, uncertainty: Any) -> str:
    if value is None or not uncertainty:
        return cell(value)
    if isinstance(value, list):
        return f"[{', '.join(map(_bracketed, value, uncertainty))}]"
    decimals = max(-math.floor(math.log10(uncertainty / 3)), 0)
    last_digits = math.ceil(uncertainty * 10**decimals - 1e-9)
    return f"{round(value, decimals) + 0.0:.{decimals}f}({last_digits})"


def in_full(row: Mapping[str, Any], name: str, digits: int = 7) -> str:
    """Return a cell that a script can read, then any uncertainty, as in 0.2769123 +/- 0.0098.

    A number has `digits` significant digits, or more if its uncertainty is below the last of them.
    """
    value, uncertainty = row[name], row.get(f"{name}_uncertainty")
    if value is None or not uncertainty:
        return f"{value:.{digits}g}" if isinstance(value, float) else cell(value)
    return f"{_to_its_uncertainty(value, uncertainty, digits)} +/- {cell(uncertainty)}"


def _to_its_uncertainty(value: Any, uncertainty: Any, digits: int) -> str:
    if isinstance(value, list):
        texts = (_to_its_uncertainty(*pair, digits) for pair in zip(value, uncertainty))
        return f"[{', '.join(texts)}]"
    if value and uncertainty:
        digits = max(digits, math.ceil(math.log10(abs(value) / uncertainty)) + 1)
    return f"{value:.{digits}g}"


def as_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> list[str]:
    """Return lines of equal length, with as many columns as the header has."""
    lines = [list(header), *(list(map(cell, row)) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines)]
    return ["  ".join(text.rjust(width) for text, width in zip(line, widths)) for line in lines]


def as_html(header: Sequence[str], rows: Iterable[Sequence[object]], caption: str = "") -> str:
    def line(tag: str, values: Sequence[object]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell(value))}</{tag}>' for value in values)}</tr>"

    title = f"<caption>{escape(caption)}</caption>" if caption else ""
    body = "".join(line("td", row) for row in rows)
    return f"<table>{title}<thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"
