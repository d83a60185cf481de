"""Cuts of Ω through a stationary point, along each independent star parameter."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hpcdia.arrays import Real
from hpcdia.impurity.bath import Bath
from hpcdia.model.symmetry import FlavourClass
from hpcdia.phases.labels import Found
from hpcdia.potential.reference import Potential, Reference
from hpcdia.potential.requests import request
from hpcdia.scans.rows import place, reference_of
from hpcdia.scans.task import Rows, Target


def landscape_rows(target: Target, found: Found) -> Rows:
    span, count = float(target.options[1]), int(target.options[2])
    problem, reference = found.point.problem, reference_of(found.point)
    stationary, rows = found.point.sample.details.omega, []
    for members, *_ in problem.parts:
        owner = f" orbital {members.orbital}" * (problem.model.orbitals > 1)
        owner += (" up", " down")[members.first % 2] * problem.polarised
        for name, value, direction in _parameters(reference, members.first, problem.seeks_minima):
            # A level near μ has no size of its own to take a fraction of.
            least = 0 if name.startswith("V") or problem.seeks_minima else 0.1 * problem.unit
            changes = span * max(abs(value), least) * np.linspace(-1, 1, count)
            moved = [_moved(reference, members, change * direction) for change in changes]
            asked = [request(problem.route, one, None, target.t_prime) for one in moved]
            for change, answer in zip(changes.tolist(), problem.evaluate(asked)):
                omega = Potential.unpack(answer).omega
                cut = {
                    "parameter": name + owner,
                    "value": value + change,
                    "stationary_value": value,
                }
                rows.append(
                    {
                        **place(target, found),
                        **cut,
                        "omega": omega,
                        "omega_shift": omega - stationary,
                    }
                )
    return {"landscape": rows}


def _parameters(
    reference: Reference, flavour: int, symmetric: bool
) -> Iterator[tuple[str, float, Real]]:
    """Yield each parameter's name, value and direction in (level, ε, V). A pair ±ε moves as one."""
    bath = reference.baths[flavour]
    levels = len(bath.eps)
    level, *axes = np.eye(1 + 2 * levels)
    eps, V = axes[:levels], axes[levels:]
    ascending = np.argsort(bath.eps).tolist()
    if not symmetric:
        yield "eps_c", float(reference.levels[flavour] + reference.shifts[flavour]), level
    elif levels % 2:
        yield "V0", float(bath.V[levels // 2]), V[levels // 2]
    for number, one in enumerate(ascending[(levels + 1) // 2 :] if symmetric else ascending, 1):
        partner = levels - 1 - one
        yield f"V{number}", float(bath.V[one]), V[one] + symmetric * V[partner]
        yield f"eps{number}", float(bath.eps[one]), eps[one] - symmetric * eps[partner]


def _moved(reference: Reference, members: FlavourClass, change: Real) -> Reference:
    levels, baths = reference.levels.copy(), list(reference.baths)
    eps, V = change[1:].reshape(2, -1)
    for sense, flavours in ((1, members.flavours), (-1, members.mirrored)):
        for flavour in flavours:
            levels[flavour] += sense * change[0]
            baths[flavour] = Bath(baths[flavour].eps + sense * eps, baths[flavour].V + V)
    return replace(reference, levels=levels, baths=tuple(baths))
