"""The names of figures, which become those of their files."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count
from typing import Any

from hpcdia.plots.selection import Sketch
from hpcdia.scans.task import AUTO


def named(kind: str, sketches: Sequence[Sketch]) -> dict[str, Sketch]:
    """Name the first figure for its kind, and add to the others the settings that differ."""
    keys = dict.fromkeys(key for sketch in sketches for key in sketch.subject)
    varied = [
        key for key in keys if len({s.subject[key] for s in sketches if key in s.subject}) > 1
    ]
    found: dict[str, Sketch] = {}
    for sketch in sketches:
        values = {key: sketch.subject.get(key) for key in varied} if found else {}
        name = "-".join([kind, *(_word(key, v) for key, v in values.items() if v is not None)])
        numbered = (name if number == 1 else f"{name}-{number}" for number in count(1))
        found[next(candidate for candidate in numbered if candidate not in found)] = sketch
    return found


def _word(key: str, value: Any) -> str:
    if key == "sites" and value == AUTO:
        return "sites=auto"
    return value.replace(" ", "-") if isinstance(value, str) else f"{key}={value:.6g}"
