"""Rows as arrays of fixed width, which is all that parallel HDF5 can write.

The arrays are keyed by their paths in the result file. Those of consecutive targets can be joined
end to end, once they are equally wide, so each rank can pack its own share.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from hpcdia.scans.tables import TABLES, Column, is_failure
from hpcdia.scans.task import Row, Rows
from hpcdia.storage.encoding import RELEASE

Arrays = dict[str, np.ndarray]

RELEASES = f"resume/{RELEASE}"  # for each target; format 1 lacks it

_LEAST_WIDTH = {"eps": 7, "V": 7}  # scripts that were written for format 1 may count on it
_BATCH = 2000  # targets whose rows exist as Python objects at one time


def pack(texts: Iterable[str]) -> Arrays:
    """Return the arrays for some targets, given the rows of each as JSON."""
    unread, parts = iter(texts), [_pack([])]
    while batch := json.loads(f"[{','.join(islice(unread, _BATCH))}]"):
        parts.append(_pack(batch))
    return {path: _join([part.pop(path) for part in parts]) for path in list(parts[0])}


def unpack(arrays: Arrays, table: str, rows: slice = slice(None)) -> list[Row]:
    """Return the rows of a table, with None for every missing value."""
    names = [column.name for column in TABLES[table]]
    count = len(range(row_count(arrays, table))[rows])
    columns = [_values(arrays, table, column, rows) or [None] * count for column in TABLES[table]]
    return [dict(zip(names, values)) for values in zip(*columns)]


def rows_by_target(arrays: Arrays, count: int) -> Iterator[Rows]:
    """Undo `pack` for `count` targets."""
    for start in range(0, count, _BATCH):
        targets: list[Rows] = [{} for _ in range(min(_BATCH, count - start))]
        for table in TABLES:
            lengths = rows_per_target(arrays, table)
            first, batch_lengths = lengths[:start].sum(), lengths[start : start + _BATCH]
            rows = iter(unpack(arrays, table, slice(first, first + batch_lengths.sum())))
            for target, length in zip(targets, batch_lengths.tolist()):
                if length:
                    target[table] = [next(rows) for _ in range(length)]
        yield from targets


def rows_per_target(arrays: Arrays, table: str) -> np.ndarray:
    """Return how many rows each target has. It is empty if the file is older than the table."""
    return arrays.get(f"resume/rows/{table}", np.zeros(0, np.int64))


def row_count(arrays: Arrays, table: str) -> int:
    return int(rows_per_target(arrays, table).sum())


def failed_rows(
    arrays: Arrays, table: str, has_failed: Callable[[str], bool] = is_failure
) -> np.ndarray:
    """Return the indices of the rows whose status is a failure."""
    statuses = arrays.get(f"{table}/status", np.zeros(0, bytes)).tolist()
    failures = {status for status in set(statuses) if has_failed(status.decode())}
    return np.flatnonzero([status in failures for status in statuses])


def failure_counts(arrays: Arrays) -> dict[str, int]:
    """Return the number of failed rows, for each table that has any."""
    return {table: count for table in TABLES if (count := len(failed_rows(arrays, table)))}


def column_array(column: Column, values: Sequence[Any]) -> np.ndarray:
    """A missing value becomes NaN, or else 0, false or empty text. NaN also pads short lists."""
    if column.kind is float:
        return np.array(values, float)
    if column.kind is list:
        lengths = _lengths(values)
        width = lengths.max(initial=_LEAST_WIDTH.get(column.name, 1))
        array = np.full((len(values), width), np.nan)
        numbers = np.array([number for value in values if value for number in value], float)
        array[np.arange(width) < lengths[:, None]] = numbers
        return array
    return np.array([value or column.kind() for value in values], column.kind)


def widened(array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Pad a column of lists with NaN, until each row has this shape."""
    if array.shape[1:] == shape:
        return array
    return np.pad(array, [(0, 0), (0, shape[0] - array.shape[1])], constant_values=np.nan)


def _join(parts: list[np.ndarray]) -> np.ndarray:
    widest = max(part.shape[1:] for part in parts)
    return np.concatenate([widened(part, widest) for part in parts])


def _pack(targets: list[dict[str, Any]]) -> Arrays:
    arrays = {RELEASES: _text_array([target.get(RELEASE) for target in targets])}
    for table, columns in TABLES.items():
        groups = [target.get(table, ()) for target in targets]
        arrays[f"resume/rows/{table}"] = np.array([len(group) for group in groups], np.int64)
        rows = [row for group in groups for row in group]
        for column in columns:
            path = f"{table}/{column.name}"
            values = [row.get(column.name) for row in rows]
            array = _text_array(values) if column.kind is str else column_array(column, values)
            arrays[path] = array
            if column.kind is float:
                continue
            missing = np.array([value is None for value in values], bool)
            if column.kind is list:  # NaN pads the rows, so it cannot stand inside one
                missing |= np.isfinite(array).sum(axis=1) < _lengths(values)
                array[missing] = np.nan
            arrays[f"missing/{path}"] = missing
    return arrays


def _lengths(lists: Sequence[Any]) -> np.ndarray:
    return np.array([len(value or ()) for value in lists], int)


def _text_array(values: Sequence[str | None]) -> np.ndarray:
    return np.array([(value or "").encode() for value in values], bytes)


def _values(arrays: Arrays, table: str, column: Column, rows: slice) -> list[Any] | None:
    """Return None if all values are missing."""
    path = f"{table}/{column.name}"
    if path not in arrays:  # the file is older than the column
        return None
    array = arrays[path][rows]
    missing = ~np.isfinite(array) if column.kind is float else arrays[f"missing/{path}"][rows]
    if missing.all():
        return None
    values = array.tolist()
    if column.kind is str:
        texts = {value: value.decode() for value in set(values)}
        values = [texts[value] for value in values]
    elif column.kind is list:
        lengths = np.isfinite(array).sum(axis=1).tolist()
        values = [row[:length] for row, length in zip(values, lengths)]
    if not missing.any():
        return values
    return [None if absent else value for value, absent in zip(values, missing.tolist())]
