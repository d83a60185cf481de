"""Cuts of Ω through a stationary point, along each independent star parameter."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from hpcdia.arrays import Real
from hpcdia.potential.reference import Potential, Reference
from hpcdia.potential.requests import request
from hpcdia.scans.rows import place, reference_of
from hpcdia.scans.survey import Found
from hpcdia.scans.task import Rows, Target

_HEAD = 12  # numbers before the impurity's levels in a packed reference system


def landscape_rows(target: Target, found: Found) -> Rows:
    span, count = float(target.options[1]), int(target.options[2])
    model, reference = found.point.model, reference_of(found.point)
    centre, stationary = np.array(reference.pack()), found.point.sample.potential.omega
    rows = []
    for name, value, direction in _parameters(reference, model.symmetric):
        # A level near μ has no size of its own to take a fraction of.
        least = 0 if name.startswith("V") or model.symmetric else 0.1 * model.lattice.spread
        changes = span * max(abs(value), least) * np.linspace(-1, 1, count)
        moved = [Reference.unpack(centre + change * direction) for change in changes]
        answers = model.evaluate([request(model.route, one) for one in moved])
        for change, answer in zip(changes.tolist(), answers):
            omega = Potential.unpack(answer).omega
            cut = {"parameter": name, "value": value + change, "stationary_value": value}
            rows.append(
                {**place(target, found), **cut, "omega": omega, "omega_shift": omega - stationary}
            )
    return {"landscape": rows}


def _parameters(reference: Reference, symmetric: bool) -> Iterator[tuple[str, float, Real]]:
    """Yield the name, the value and the direction of each parameter. A pair ±ε moves as one."""
    bath = reference.baths[0]
    levels = len(bath.eps)
    every = np.eye(_HEAD + 2 + 4 * levels)[_HEAD:]
    level, axes = every[0] + every[1], every[2 : 2 + 2 * levels] + every[2 + 2 * levels :]
    eps, V = axes[:levels], axes[levels:]
    ascending = np.argsort(bath.eps).tolist()
    if not symmetric:
        yield "eps_c", float(reference.levels[0]) + float(reference.shifts[0]), level
    elif levels % 2:
        yield "V0", float(bath.V[levels // 2]), V[levels // 2]
    for number, one in enumerate(ascending[(levels + 1) // 2 :] if symmetric else ascending, 1):
        partner = levels - 1 - one
        yield f"V{number}", float(bath.V[one]), V[one] + symmetric * V[partner]
        yield f"eps{number}", float(bath.eps[one]), eps[one] - symmetric * eps[partner]
