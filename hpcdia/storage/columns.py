"""Rows as arrays of fixed width, which is all that parallel HDF5 can write.

The arrays go by their paths in the result file. Those of consecutive targets can be joined end to
end, so each rank can pack its own share.
"""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hpcdia.model.limits import MAX_SITES
from hpcdia.scans.tables import TABLES, Column
from hpcdia.scans.task import Row, Rows

Arrays = dict[str, np.ndarray]

LIST_WIDTH = MAX_SITES - 1
_BATCH = 2000  # targets whose rows exist as Python objects at one time


def pack(texts: Sequence[str]) -> Arrays:
    """Return the arrays for some targets, given the rows of each as JSON."""
    starts = range(0, max(len(texts), 1), _BATCH)
    parts = [_pack([json.loads(text) for text in texts[at : at + _BATCH]]) for at in starts]
    return {path: np.concatenate([part.pop(path) for part in parts]) for path in list(parts[0])}


def unpack(arrays: Arrays, table: str) -> list[Row]:
    """Return the rows of a table, with None for every missing value."""
    names = [column.name for column in TABLES[table]]
    columns = [_values(arrays, table, column) for column in TABLES[table]]
    return [dict(zip(names, values)) for values in zip(*columns)]


def rows_by_target(arrays: Arrays, count: int) -> list[Rows]:
    """Undo `pack` for `count` targets."""
    targets: list[Rows] = [{} for _ in range(count)]
    for table in TABLES:
        rows = iter(unpack(arrays, table))
        for target, length in zip(targets, arrays.get(f"resume/rows/{table}", ())):
            if length:
                target[table] = [next(rows) for _ in range(length)]
    return targets


def row_count(arrays: Arrays, table: str) -> int:
    return int(np.sum(arrays.get(f"resume/rows/{table}", 0)))


def column_array(column: Column, values: Sequence[Any]) -> np.ndarray:
    """A missing value becomes NaN, or else 0, false or empty text."""
    if column.kind is float:
        return np.array(values, float)
    if column.kind is list:
        array = np.full((len(values), LIST_WIDTH), np.nan)
        for row, value in zip(array, values):
            if value:
                row[: len(value)] = value
        return array
    return np.array([value or column.kind() for value in values], column.kind)


def _pack(targets: list[Rows]) -> Arrays:
    arrays = {}
    for table, columns in TABLES.items():
        groups = [target.get(table, ()) for target in targets]
        arrays[f"resume/rows/{table}"] = np.array([len(group) for group in groups], np.int64)
        rows = [row for group in groups for row in group]
        for column in columns:
            path = f"{table}/{column.name}"
            values = [row.get(column.name) for row in rows]
            if column.kind is list:  # NaN fills the rows up, so it cannot stand inside one
                values = [None if v is None or not math.isfinite(sum(v)) else v for v in values]
            if column.kind is str:
                arrays[path] = np.array([(value or "").encode() for value in values], bytes)
            else:
                arrays[path] = column_array(column, values)
            if column.kind is not float:
                arrays[f"missing/{path}"] = np.array([value is None for value in values], bool)
    return arrays


def _values(arrays: Arrays, table: str, column: Column) -> list[Any]:
    path = f"{table}/{column.name}"
    if path not in arrays:  # the file is older than the column
        return [None] * row_count(arrays, table)
    array = arrays[path]
    missing = ~np.isfinite(array) if column.kind is float else arrays[f"missing/{path}"]
    values = array.tolist()
    if column.kind is str:
        values = [value.decode() for value in values]
    elif column.kind is list:
        values = [row[:length] for row, length in zip(values, np.isfinite(array).sum(axis=1))]
    return [None if absent else value for value, absent in zip(values, missing.tolist())]
