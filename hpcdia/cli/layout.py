"""Tables for the terminal."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from hpcdia.results.display import as_text, cell


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for line in as_text(header, rows):
        print(f"  {line}")


def print_fields(fields: dict[str, object]) -> None:
    width = max(map(len, fields))
    for name, value in fields.items():
        print(f"{name:{width}}  {cell(value)}")
