"""A Mott insulator at T = 0, away from the middle of its gap."""

from __future__ import annotations

from hpcdia.continuation.fold import End
from hpcdia.impurity.bath import Bath
from hpcdia.phases.phase import Phase
from hpcdia.stationary.damped import relax
from hpcdia.stationary.newton import Point


def in_gap(insulator: Phase, control: float) -> Point | None:
    """At T = 0 nothing but μ moves in the insulator, and it lasts while μ is in its gap."""
    assert insulator.seed.electrons
    problem, start = insulator.problem, insulator.branch().points[0]
    change = problem.axis.sign * (control - start.control)
    baths = [ansatz.bath(start.x[span]) for _, ansatz, span in problem.parts]
    x = problem.parameters([(Bath(b.eps - change, b.V), level - change) for b, level in baths], 0.0)
    sample = problem.sample(x, control)
    if abs(abs(sample.slope) - insulator.seed.electrons) > 1e-11 or sample.details.Z.min() > 0:
        return None
    return relax(problem, x, control, start.hessian)


def gap_edge(insulator: Phase) -> End:
    """Return where μ leaves the gap, by bisection."""
    inside, outside = insulator.branch().points[0].control, insulator.limit
    for _ in range(28):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if in_gap(insulator, middle) else (inside, middle)
    return End(inside, abs(outside - inside) + 1e-6)
