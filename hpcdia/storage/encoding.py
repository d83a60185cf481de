"""Targets, tasks and rows as JSON, which gives back every float exactly."""

from __future__ import annotations

import json
from typing import Any

import numpy as np

from hpcdia.scans.task import Target, Task

# Each finished target with its rows. As JSON they take a third of the memory, and cost the rank
# that schedules nothing to pass on.
Finished = dict[Target, str]
# The evaluations that a step has made so far, by the bytes of the request in hexadecimal.
Evaluations = dict[str, list[float]]


def _plain(value: object) -> Any:
    if isinstance(value, (np.ndarray, np.generic)):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} cannot be stored in a checkpoint")


to_json = json.JSONEncoder(separators=(",", ":"), default=_plain).encode


def target_from(fields: list[Any]) -> Target:
    place, options, more = fields[:6], fields[6], fields[7:]
    return Target(*place, tuple(options), *more)  # type: ignore[call-arg, misc]


def task_to_json(task: Task) -> str:
    return to_json({"targets": task.targets, "state": task.state})


def task_from_json(text: str) -> Task:
    fields = json.loads(text)
    return Task(tuple(map(target_from, fields["targets"])), fields["state"])
