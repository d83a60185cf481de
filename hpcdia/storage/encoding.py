"""Targets, tasks and rows as JSON, which gives back every float exactly."""

from __future__ import annotations

import json
import sys
from typing import Any

import numpy as np

from hpcdia._version import __version__
from hpcdia.scans.task import Rows, Target, Task

# Each finished target with its rows. As JSON they take a third of the memory, and the scheduling
# rank can pass them on at no cost.
Finished = dict[Target, str]
# The evaluations that a step has made so far, by the bytes of the request in hexadecimal.
Evaluations = dict[str, list[float]]

RELEASE = "release"  # the first key in the JSON of a target's rows: the hpcdia that computed them

_ALWAYS_WRITTEN = 7  # the fields that a target had in format 1
_DEFAULTS = tuple(Target("", 0))


def _plain(value: object) -> Any:
    if isinstance(value, (np.ndarray, np.generic)):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} cannot be stored in a checkpoint")


to_json = json.JSONEncoder(separators=(",", ":"), default=_plain).encode


def target_fields(target: Target) -> tuple[Any, ...]:
    """Return the fields of a target, without the trailing ones that have their default."""
    end = _ALWAYS_WRITTEN
    while target[end:] != _DEFAULTS[end:]:
        end += 1
    return target[:end]


def target_from(fields: list[Any]) -> Target:
    """Undo `target_fields`. The kind is interned, since all targets repeat a few of them."""
    kind, *others = [tuple(value) if type(value) is list else value for value in fields]
    return Target(sys.intern(kind), *others)  # type: ignore[arg-type]


def task_to_json(task: Task) -> str:
    return to_json({"targets": list(map(target_fields, task.targets)), "state": task.state})


def task_from_json(text: str) -> Task:
    fields = json.loads(text)
    return Task(tuple(map(target_from, fields["targets"])), fields["state"])


def rows_to_json(rows: Rows, release: str = __version__) -> str:
    """Return the rows of one target as they are stored. Missing values are left out."""
    tables = {
        table: [{name: value for name, value in row.items() if value is not None} for row in group]
        for table, group in rows.items()
    }
    return to_json({RELEASE: release, **tables})
