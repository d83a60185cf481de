"""The Mott insulator of one band at T = 0, away from the middle of its gap."""

from __future__ import annotations

from hpcdia.continuation.fold import End
from hpcdia.impurity.bath import Bath
from hpcdia.phases.phase import Phase
from hpcdia.stationary.damped import relax
from hpcdia.stationary.newton import Point


def in_gap(insulator: Phase, control: float) -> Point | None:
    """At T = 0 nothing but μ moves in the insulator, and it lasts while μ is in its gap."""
    problem, start = insulator.problem, insulator.branch().points[0]
    change = problem.axis.sign * (control - start.control)
    bath, level = problem.parts[0].ansatz.bath(start.x)
    x = problem.parameters([(Bath(bath.eps - change, bath.V), level - change)], 0.0)
    sample = problem.sample(x, control)
    if abs(abs(sample.slope) - 1) > 1e-11 or sample.details.Z.max() > 0:
        return None
    return relax(problem, x, control, start.hessian)


def gap_edge(insulator: Phase) -> End:
    """Return where μ leaves the gap, by bisection."""
    inside, outside = insulator.branch().points[0].control, insulator.limit
    for _ in range(28):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if in_gap(insulator, middle) else (inside, middle)
    return End(inside, abs(outside - inside) + 1e-6)
