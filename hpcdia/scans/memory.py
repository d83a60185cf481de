"""Search state as plain JSON, for the tasks that a checkpoint keeps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hpcdia.search.branch import Branch, Narrows
from hpcdia.search.curvature import Curvature
from hpcdia.search.cusp import Cusp
from hpcdia.search.fold import End
from hpcdia.search.model import Model
from hpcdia.search.newton import Knot
from hpcdia.search.regime import Regime

Json = Any
_MODEL_FIELDS = ("sites", "T", "density", "mu", "U")


def store_knots(knots: Sequence[Knot], curved: int = -1) -> Json:
    """Neighbouring knots have much the same curvature, so only that of knot `curved` is kept."""
    curvature = knots[curved].curvature
    return {
        "places": [
            [float(k.control), float(k.order), float(k.slope), *k.x.tolist()] for k in knots
        ],
        "frame": curvature.frame.tolist(),
        "curvature": curvature.matrix.tolist(),
    }


def recall_knots(stored: Json) -> list[Knot]:
    curvature = Curvature(np.array(stored["frame"]), np.array(stored["curvature"]))
    return [Knot(np.array(x), c, q, slope, curvature) for c, q, slope, *x in stored["places"]]


def store_branch(branch: Branch) -> Json:
    knots, newest = branch.recent()
    return {
        "model": {name: getattr(branch.model, name) for name in _MODEL_FIELDS},
        "heading": branch.heading,
        "knots": store_knots(knots, newest),
        "narrows": _numbers(branch.narrows),
        "end": _numbers(branch.end),
        "stride": float(branch.stride),
    }


def recall_branch(stored: Json, like: Model) -> Branch:
    return Branch(
        replace(like, **stored["model"]),
        stored["heading"],
        recall_knots(stored["knots"]),
        stored["narrows"] and Narrows(*stored["narrows"]),
        stored["end"] and End(*stored["end"]),
        stored["stride"],
    )


def store_regime(regime: Regime) -> Json:
    return {"crossover": bool(regime.crossover), "narrows": _numbers(regime.narrows)}


def recall_regime(stored: Json) -> Regime:
    return Regime(stored["crossover"], stored["narrows"] and Narrows(*stored["narrows"]))


def store_cusp(cusp: Cusp) -> Json:
    return {
        "place": [cusp.T, cusp.control, cusp.slope],
        "errors": list(cusp.errors),
        "knot": store_knots([cusp.knot]),
        "opening": cusp.opening,
    }


def recall_cusp(stored: Json) -> Cusp:
    T, control, slope = stored["place"]
    (knot,) = recall_knots(stored["knot"])
    return Cusp(T, control, slope, tuple(stored["errors"]), knot, stored["opening"])


def _numbers(fields: Sequence[float | None] | None) -> Json:
    return fields and [None if value is None else float(value) for value in fields]
